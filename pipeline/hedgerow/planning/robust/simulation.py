"""Simulates robust plans twice: with their operation free to adapt, and frozen."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from hedgerow.arrays import Floats
from hedgerow.errors import InputError
from hedgerow.evaluation.outcomes import OUTCOME_COLUMNS, evaluate_all
from hedgerow.evaluation.statistics import summarise
from hedgerow.model.coefficients import Coefficients
from hedgerow.model.formulas import Scalar, total
from hedgerow.model.linear import Linear
from hedgerow.model.problem import Problem
from hedgerow.model.symbolic import Symbolic
from hedgerow.planning.robust.plan import RobustDesign, shortfalls
from hedgerow.planning.robust.uncertain_rows import UncertainRows
from hedgerow.sampling.scenarios import scenario_array
from hedgerow.solving.batch import problem_units
from hedgerow.solving.tolerances import FEASIBILITY

FIGURES = (
    *("violation_free", "violation_frozen", "failed_share"),
    *("mean", "std", "cvar", "frozen_mean", "frozen_std"),
)
_SCENARIOS_AT_ONCE = 256


def evaluate_frozen(problem: Problem, design: RobustDesign, scenarios: pd.DataFrame) -> pd.DataFrame:
    """Keep every variable as planned, but for accounting variables, and see what each scenario breaks.

    This is the first test in section 3.2 of Moret et al. (2020); `evaluate`, which adapts the operation, is
    the second. A row a scenario: `total` is the objective, `violated` the number of protected rows that are
    broken, and `violation` the most by which one is, in its own units.
    """
    if not isinstance(design, RobustDesign) or tuple(design.solution.index) != problem.columns:
        raise InputError("design: expected what hedgerow.robust returned for this problem.")
    model, values = Symbolic.of(problem), design.solution.to_numpy()
    uncertain = UncertainRows(problem, model, design.protection, range(len(problem.parameters)))
    limits, units = [limit for _, limit in uncertain.protected()], problem_units(problem)
    functions = [uncertain.objective(), *(each.excess for each in limits)]
    slack = 10 * FEASIBILITY * np.r_[units.rows, units.columns][[each.number for each in limits]]
    atoms = model.tape.freeze()
    nominal = atoms.evaluate(problem.nominal[None])[:, 0]
    formulas = Coefficients.of([_at(function, values) for function in functions], nominal)
    array = scenario_array(problem, scenarios)
    chunks = np.array_split(array, 1 + len(array) // _SCENARIOS_AT_ONCE)
    parts = [_summary(formulas.at(atoms.evaluate(chunk)), problem.sign, slack) for chunk in chunks]
    return pd.concat(parts).set_axis(scenarios.index)


def _at(function: Linear, values: Floats) -> Scalar:
    return total(
        [function.constant, *(each * float(values[column]) for column, each in function.terms.items())]
    )


def _summary(functions: Floats, sign: float, slack: Floats) -> pd.DataFrame:
    excess = functions[:, 1:]
    broken = ~(excess <= slack)
    most = np.where(broken, excess, 0.0).max(axis=1, initial=0.0)
    return pd.DataFrame({"total": sign * functions[:, 0], "violated": broken.sum(axis=1), "violation": most})


def simulate(
    problem: Problem, designs: Mapping[str, RobustDesign], scenarios: pd.DataFrame, weights: Floats, jobs: int
) -> dict[str, dict[str, float]]:
    """The figures of each design. Costs include the penalty."""
    outcomes = evaluate_all(problem, list(designs.values()), scenarios, jobs, "Simulating")
    return {
        name: _free(problem, free, weights) | _frozen(problem, design, scenarios, weights)
        for (name, design), free in zip(designs.items(), outcomes, strict=True)
    }


def _free(problem: Problem, outcomes: pd.DataFrame, weights: Floats) -> dict[str, float]:
    summary = summarise(outcomes, weights, maximise=problem.maximise)
    violated = (outcomes["status"] != "optimal") | (outcomes["shortfall"] > 0)
    costs = {name: summary[f"total_{name}"] for name in ("mean", "std", "cvar")}
    return {"violation_free": _share(violated, weights), "failed_share": summary["failed_share"], **costs}


def _frozen(
    problem: Problem, design: RobustDesign, scenarios: pd.DataFrame, weights: Floats
) -> dict[str, float]:
    outcomes = evaluate_frozen(problem, design, scenarios)
    violated = (outcomes["violated"] > 0) | bool(shortfalls(problem, design))
    summary = summarise(outcomes.assign(status="optimal", **dict.fromkeys(OUTCOME_COLUMNS[2:], 0.0)), weights)
    return {
        "violation_frozen": _share(violated, weights),
        "frozen_mean": summary["mean"],
        "frozen_std": summary["std"],
    }


def _share(violated: pd.Series, weights: Floats) -> float:
    """Rounded, so that 10 of 500 is not above a tolerance of 0.02."""
    return round(float(weights @ violated.to_numpy()), 12)
