"""What is worth finding out before the design is fixed, when the plans fail, and what reliability costs."""

from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from hedgerow.arrays import Floats
from hedgerow.deciding.discovery import discover
from hedgerow.deciding.information import FEWEST, leading, learnt_together, value_of_information
from hedgerow.deciding.samples import Sample
from hedgerow.deciding.targets import falls_short
from hedgerow.errors import SolveError, warn
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.evaluation.statistics import summarise
from hedgerow.solving.each import solve_each
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SAMPLING, SELECTION, Stage, register
from hedgerow_stages.settings.section import Count, Names, Section
from hedgerow_stages.stages.shared.scenario_plans import scenario_count, solver_options
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, halving, plan_work

_MOST_SCENARIOS, _FRONTIER = 500, 4
_WORST = 0.1  # the share of scenarios past the limit on cost, unless one is set
_FAILURES = ("design", "kind", "limit", "scenarios", "share", "reason")
_RULES = ("design", "kind", "rule", "coverage", "density", "joint_coverage", "parameter", "above", "below")


class Explain(Section):
    """What is worth finding out first, and when the deterministic and the recommended plan fail."""

    enabled: bool = Field(True, description="Whether to explain these.")
    parameters: Names = Field(
        (), description="The parameters or groups whose value of information is found. Left empty, the `top`."
    )
    top: Annotated[int, Field(ge=0)] | Literal["auto"] = Field(
        "auto",
        description="How many leading parameters to value, if the saa stage is on. "
        "`auto`: 4, or 2 if the operation has integers.",
    )
    parts: Annotated[int, Field(ge=2, le=100)] | Literal["auto"] = Field(
        "auto",
        description="Plans for each, on half of saa.scenarios. More tighten its value. `auto`: as `top`.",
    )
    scenarios: Count | Literal["auto"] = Field(
        "auto", description="To make and test those plans on. `auto`: evaluate.count, up to 500."
    )
    limit: float | None = Field(
        None,
        description="Rules tell when the objective, without penalty, is worse than this. "
        "By default, when it is in each plan's worst tenth.",
    )


def _sizes_of(study: Study) -> tuple[int, int, int, int]:
    """The parameters to value, the parts of each, the scenarios in all, and those of each plan."""
    settings, problem, saa = study.section(Explain), study.problem, study.settings.saa
    usual = 2 if problem.integer_recourse.any() else 4
    top = min(usual if settings.top == "auto" else settings.top, len(problem.parameters)) * saa.enabled
    count = min(study.settings.evaluate.count, _MOST_SCENARIOS)
    return (
        len(_named(study)) or top,
        usual if settings.parts == "auto" else settings.parts,
        count if settings.scenarios == "auto" else settings.scenarios,
        max(scenario_count(study, saa) // 2, 2),
    )


def _named(study: Study) -> dict[str, list[str]]:
    names = study.problem.parameter_names
    return learnt_together(study.problem, study.section(Explain).parameters, names, "explain.parameters")


def validate(study: Study) -> None:
    study.source.require_fits("explain.scenarios", _sizes_of(study)[2])


def work(study: Study) -> Work:
    (top, parts, count, planned), target = _sizes_of(study), study.settings.reliable
    frontier = 0 if target.share is target.mean is None else _FRONTIER
    total = Work(
        seconds=1, operations=frontier * study.source.count(study.settings.evaluate.count, "evaluation")
    )
    if not top:
        return total
    count = study.source.count(count, "validation")
    loss = halving("explain.scenarios", count, "the values of information get intervals 1.4 times as wide.")
    plans = (top * parts + 1) * plan_work(min(planned, count))
    return total + plans + Work(designs=count, operations=(top + 1) * count, halved=loss)


def sizes(sizing: Sizing) -> dict[str, object]:
    """The scenarios follow those of saa and evaluate."""
    return {"top": 0} if sizing.lean else {"top": 2, "parts": 2} if sizing.share < 0.5 else {}


def run(study: Study, out: Output) -> None:
    settings = study.settings.evaluate
    distribution = study.source.distributions(settings.distributions)[0]
    scenarios, weights = study.scenarios(settings.count, "evaluation", distribution, sampler=settings.sampler)
    _failure_rules(study, out, scenarios, distribution)
    if study.stored("reliable").has("frontier_designs.csv"):
        out.table("frontier.csv", _frontier(study, scenarios, weights))
    try:
        _information(study, out, distribution)
    except SolveError as error:
        warn(f"The value of information was not found. {error}")


def _failure_rules(study: Study, out: Output, scenarios: pd.DataFrame, distribution: str) -> None:
    """From the evaluation's own outcomes, with no new solve."""
    stored, failures, rules = study.stored("evaluate"), [], []
    tested = stored.table("outcomes.parquet")
    tested = tested[
        (tested["distribution"] == distribution) & tested["status"].isin(["optimal", "infeasible"])
    ]
    for plan in dict.fromkeys([stored.json("recommendation.json")["design"], "deterministic"]):
        for kind, limit, rows in _ways_to_fail(study, tested[tested["design"] == plan]):
            fails, weights = rows["fails"].to_numpy(), rows["weight"].to_numpy()
            found, reason = discover(
                scenarios.loc[rows["scenario"]], fails, weights, seed=study.settings.seed
            )
            failures.append((plan, kind, limit, len(rows), np.average(fails, weights=weights), reason))
            rules += [
                (plan, kind, number, *rule[1:4], each.parameter, each.above, each.below, label)
                for number, rule in enumerate(found.itertuples(index=False), 1)
                for each in rule.conditions
                for label in each.labels or [""]
            ]
    table = pd.DataFrame(rules, columns=[*_RULES, "label"]).replace([-np.inf, np.inf], np.nan)
    out.table("failures.csv", pd.DataFrame(failures, columns=_FAILURES))
    out.table("rules.csv", table)
    if rules:
        out.table("scenarios.parquet", scenarios[list(table["parameter"].unique())])


def _ways_to_fail(study: Study, outcomes: pd.DataFrame) -> Iterator[tuple[str, float, pd.DataFrame]]:
    if outcomes["weight"].sum():
        yield "shortfall", np.nan, outcomes.assign(fails=falls_short(outcomes))
    if (solved := outcomes.dropna(subset="total"))["weight"].sum():
        sign, limit = study.problem.sign, study.section(Explain).limit
        cost = sign * (solved["total"] - solved["penalty"])
        if limit is None:
            limit = sign * np.quantile(cost, 1 - _WORST, weights=solved["weight"], method="inverted_cdf")
        yield "objective", limit, solved.assign(fails=cost > sign * limit + 1e-7 * abs(limit))


def _frontier(study: Study, scenarios: pd.DataFrame, weights: Floats | None) -> pd.DataFrame:
    """The designs that the search for the target tested, on the scenarios that every plan met."""
    points = study.stored("reliable").table("frontier_designs.csv").groupby("point")
    designs = [rows.set_index("variable")["value"] for _, rows in points]
    outcomes = evaluate_all(study.problem, designs, scenarios, study.jobs, "The cost of reliability")
    figures = pd.DataFrame([summarise(each, weights, maximise=study.problem.maximise) for each in outcomes])
    return figures[["mean", "shortfall_share", "shortfall_mean", "failed_share"]].rename_axis("point")


def _information(study: Study, out: Output, distribution: str) -> None:
    (top, parts, count, planned), problem = _sizes_of(study), study.problem
    if not top:
        return
    scenarios, weights = study.scenarios(count, "validation", distribution)
    if weights is None and not problem.series:  # the solve stage has left the best design for each of these
        scenarios, _ = study.scenarios(count, "screening", distribution)
    sample = Sample.of(problem, scenarios, weights, study.source.is_exact(scenarios, weights))
    if len(sample) < FEWEST and not sample.exact:
        study.say(f"{len(sample)} scenarios are too few for the value of information.")
        return
    if not (groups := _named(study)):
        movers = leading(problem, sample, solve_each(problem, sample.table, study.jobs))
        both = dict.fromkeys(filter(None, chain.from_iterable(zip_longest(movers, study.selected))))
        groups = {name: [name] for name in list(both)[:top]}
    options: dict[str, Any] = {"parts": parts, "planned": planned, "seed": study.settings.seed}
    options |= solver_options(study, study.settings.saa)
    values = value_of_information(
        problem, scenarios, weights, parameters=groups, exact=sample.exact, **options
    )
    out.table("information.csv", values)


_SAA = ("enabled", "scenarios", "gap", "method", "time_limit")
_EVALUATE = ("count", "distributions", "sampler")
register(
    Stage(
        "explain",
        "Find what is worth knowing, and when the plans fail",
        run,
        Explain,
        settings=(
            *SAMPLING,
            "run.time_limit",
            *(f"saa.{key}" for key in _SAA),
            *(f"evaluate.{key}" for key in _EVALUATE),
        ),
        reads=(SELECTION, "reliable", "evaluate/outcomes.parquet", "evaluate/recommendation.json"),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
