"""Compiles the model, looks for its traps, solves the nominal case, and explains it all."""

import pandas as pd

from hedgerow.diagnosis.guard import guard
from hedgerow.diagnosis.magnitudes import magnitudes, scaling_faults
from hedgerow.diagnosis.structure import landings, sizes
from hedgerow.diagnosis.undefined import undefined_formulas
from hedgerow.errors import listing, refuse, warn
from hedgerow.model.names import family
from hedgerow.model.problem import Problem
from hedgerow.model.storage import problem_to_bytes
from hedgerow.planning.deterministic import deterministic
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import Stage, register
from hedgerow_stages.stages.shared.series import for_planning
from hedgerow_stages.study.model_source import source_of
from hedgerow_stages.study.study import Study
from hedgerow_stages.terminal import columns
from hedgerow_stages.work import Work

_MOST_SHOWN = 20


def run(study: Study, out: Output) -> None:
    source = source_of(study)
    problem = source.problem
    if store := getattr(source, "store", None):  # what later stages need of the model besides the problem
        store(out, study.say)
    refuse([*_missing_parts(problem), *undefined_formulas(problem)], "the model")
    if source.route:
        study.say(source.route + "\n")
    tables = {"sizes": sizes(problem), "parameters": landings(problem), "magnitudes": magnitudes(problem)}
    study.say(columns(tables["sizes"]) + "\n")
    study.say(_where_they_land(tables["parameters"]) + "\n")
    study.say(columns(tables["magnitudes"][["kind", "smallest", "largest"]]) + "\n")
    for fault in scaling_faults(problem):
        warn(fault)
    nominal = deterministic(problem, time_limit=study.settings.nominal.time_limit)
    study.say(f"Nominal objective: {nominal.objective:,.8g} ({nominal.status})")
    if agreed := guard(source, nominal, seed=study.settings.seed):
        study.say(
            f"The model's own framework gives the same results in {agreed} scenario{'s' * (agreed > 1)}."
        )
    out.bytes("problem.npz", problem_to_bytes(for_planning(study, problem)))
    for name, table in tables.items():
        out.table(f"{name}.csv", table)


def _missing_parts(problem: Problem) -> list[str]:
    faults = []
    if not problem.first_stage.any():
        variables = listing(dict.fromkeys(map(family, problem.columns)), 20)
        faults.append(f"it has no first stage. Under model.first_stage, name some of {variables}.")
    if not problem.parameters:
        faults.append("no parameter is uncertain. Give the uncertainty table a row for each that is.")
    return faults


def _where_they_land(parameters: pd.DataFrame) -> str:
    """A line a parameter if they are few, else a line for each Param's entries that land alike."""
    shown = parameters[["parameter", "stage", "lands_in"]].replace({"lands_in": {"": "nothing"}})
    if len(shown) > _MOST_SHOWN:
        alike = shown.groupby(
            [shown["parameter"].map(family).rename("family"), "stage", "lands_in"], sort=False
        )
        shown = alike["parameter"].agg(parameter="first", count="size").reset_index()
        shown["parameter"] = shown["parameter"].where(shown["count"] == 1, shown["family"])
        shown = shown[["parameter", "count", "stage", "lands_in"]]
    rest = "\n... and more in check/parameters.csv" if len(shown) > _MOST_SHOWN else ""
    return columns(shown[:_MOST_SHOWN]) + rest


register(
    Stage(
        "check",
        "Compile the model and explain it",
        run,
        settings=("model", "smps", "nominal.time_limit"),
        work=lambda study: Work(cold=1, operations=10),
    )
)
