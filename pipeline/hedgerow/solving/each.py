"""`solve_each`: the deterministic problem, solved for every scenario."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.model.problem import PARTS, Problem
from hedgerow.model.scenario_columns import scenario_columns
from hedgerow.solving.batch import batch_size
from hedgerow.solving.checkpoints import Arrays, key_of
from hedgerow.solving.chunks import run_chunks
from hedgerow.solving.execution import current
from hedgerow.solving.measuring import Chunk, solve_chunk
from hedgerow.solving.neighbours import is_large

_CHUNK_SCENARIOS, _LARGE_DESIGNS = 125, 16


def solve_each(
    problem: Problem, scenarios: pd.DataFrame, jobs: int = 1, *, relax: bool = False
) -> pd.DataFrame:
    """The best design for each scenario, as if it were known to come.

    The columns are `status`, `objective`, the first-stage variables and the outputs. The numbers of a
    scenario that is not optimal are NaN. `relax` drops integrality.
    """
    (solved,) = solve_in_chunks(problem, scenarios, [None], jobs, "Solving", relax)
    first_stage = dict(zip(problem.first_stage_names, solved["first_stage"].T, strict=True))
    outputs = zip(problem.outputs, solved["measures"].T[len(PARTS) :], strict=True)
    named = first_stage | {name: values for name, values in outputs if name not in first_stage}
    return result_table(
        {"status": solved["status"], "objective": solved["objective"]}, named.items(), scenarios.index
    )


def result_table(own: Arrays, named: Iterable[tuple[str, Floats]], index: pd.Index) -> pd.DataFrame:
    """`own` columns, then the model's. One of the model's with a name that is taken gets an underscore."""
    columns = dict(own)
    for name, values in named:
        while name in columns:
            name += "_"
        columns[name] = values
    return pd.DataFrame(columns, index=index)


def solve_in_chunks(
    problem: Problem,
    scenarios: pd.DataFrame,
    designs: Sequence[Floats | None],
    jobs: int,
    label: str,
    relax: bool = False,
) -> list[Arrays]:
    """For each design (None: leave it free), the joined results of `solve_chunk` on all the scenarios.

    Chunk borders do not depend on `jobs`, nor on the scenarios that follow, so neither changes a result.
    """
    parameters, values = scenario_columns(problem, scenarios)
    size, limit = chunk_size(problem, any(each is None for each in designs)), current().time_limit
    parts = [values[start : start + size] for start in range(0, max(len(values), 1), size)]
    chunks = [Chunk(parameters, part, design, relax, limit) for design in designs for part in parts]
    keys = None
    if current().checkpoints is not None:
        stems = [key_of("each", problem.digest, parameters, part, relax, limit) for part in parts]
        keys = [key_of(stem, design) for design in designs for stem in stems]
    sizes = [len(chunk.values) for chunk in chunks]
    results = run_chunks(solve_chunk, problem, chunks, jobs=jobs, label=label, sizes=sizes, keys=keys)
    groups = (results[start : start + len(parts)] for start in range(0, len(results), len(parts)))
    return [{name: np.concatenate([each[name] for each in group]) for name in group[0]} for group in groups]


def chunk_size(problem: Problem, designing: bool = False) -> int:
    """Fewer scenarios where each is slow to build, to operate or to design. A large model's take turns."""
    slow = problem.rebuilt or problem.integer_recourse.sum() > 20
    most = _CHUNK_SCENARIOS // 5 if slow else _CHUNK_SCENARIOS
    if is_large(len(problem.rows)) and not problem.rebuilt:
        return _LARGE_DESIGNS if designing else most
    return min(most, batch_size(problem))
