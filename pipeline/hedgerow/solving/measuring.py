"""What a worker does with a chunk of scenarios: solve them, and keep only the figures to report."""

from dataclasses import dataclass

import numpy as np

from hedgerow.arrays import Floats, Ints
from hedgerow.model.problem import Problem
from hedgerow.solving.batch import Batch, in_batches, summed
from hedgerow.solving.checkpoints import Arrays
from hedgerow.solving.memory import Memory
from hedgerow.solving.narrowing import operation
from hedgerow.solving.warm import solve_batch


@dataclass(frozen=True, eq=False)
class Chunk:
    """`values` (scenario × given parameter) for the `parameters`; the others stay nominal."""

    parameters: Ints
    values: Floats
    design: Floats | None
    relax: bool
    time_limit: float | None


def solve_chunk(problem: Problem, chunk: Chunk) -> Arrays:
    """Each scenario's status and objective, its measures, and its first stage unless that was given."""
    scenarios = problem.completed(chunk.parameters, chunk.values)
    problem, memory = problem.over(scenarios), Memory()
    parts = [_solved(problem, chunk, each, memory) for each in in_batches(problem, scenarios)]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _solved(problem: Problem, chunk: Chunk, scenarios: Floats, memory: Memory) -> Arrays:
    if chunk.design is None:
        batch, columns = Batch.of(problem, scenarios), np.ones(len(problem.columns), bool)
    else:
        batch, columns = operation(problem, chunk.design, scenarios)
    solved = solve_batch(
        batch.relaxed() if chunk.relax else batch, time_limit=chunk.time_limit, memory=memory
    )
    values = np.zeros((len(scenarios), len(columns)), order="F")
    values[:, columns] = solved.values
    return {
        "status": solved.status,
        "objective": problem.sign * solved.objective + 0.0,
        "measures": measures(problem, scenarios, values) + 0 * solved.objective[:, None],
        "first_stage": values[:, problem.first_stage & (chunk.design is None)] + 0.0,
    }


def measures(problem: Problem, scenarios: Floats, values: Floats) -> Floats:
    """Scenario × measure, as `Problem.measures` lists them."""
    functions = problem.measures
    terms = functions.entries.at(problem.atoms.evaluate(scenarios))
    terms *= np.column_stack([values, np.ones(len(values))])[:, functions.columns]
    return summed(terms, functions.rows, len(functions.starts) - 1)
