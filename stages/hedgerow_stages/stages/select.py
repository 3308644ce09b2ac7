"""Selects the parameters that plans hedge."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import pandas as pd
from pydantic import Field

from hedgerow.errors import InputError, SolveError, listing, warn
from hedgerow.sampling.scenarios import scenario_weights
from hedgerow.screening.agreement import agreement
from hedgerow.screening.growth import grow
from hedgerow.screening.regret import Validator
from hedgerow.screening.selection import baseline, kept_and_dropped, select
from hedgerow.screening.slopes import failures, ranked_by, why_no_slopes
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import Stage, register
from hedgerow_stages.settings.section import Count, Distribution, Names, Repeats, Section, Share
from hedgerow_stages.stages.shared.scenario_plans import (
    LIKE_SAA,
    planning,
    require_plannable,
    scenario_count,
    solver_options,
)
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, plan_work

_STAGES = {"xgboost": "rank", "morris": "morris", "slopes": "slopes"}
_TITLES = {"xgboost": "design", "morris": "Morris", "slopes": "design slopes"}


class Regret(Section):
    enabled: bool = Field(
        False, description="Trace the regret against the number kept: one SAA plan for each."
    )
    limit: Share | None = Field(
        None,
        description="Trace it, and keep the fewest whose regret is under this share of the cost, not `top`.",
    )
    most: Repeats = Field(15, description="The largest number kept to try.")
    scenarios: Count = Field(100, description="Scenarios for each plan of the trace.")
    validation: Count = Field(
        1000, description="Other scenarios on which plans are compared, here and for select.tolerance."
    )
    distribution: Distribution = Field("uniform", description="The distribution of the trace's scenarios.")


class Select(Section):
    """The parameters that plans hedge."""

    method: Literal["xgboost", "morris", "slopes"] = Field(
        "xgboost",
        description="Which ranking of the design solves drives the selection, beside the stress run's. "
        "slopes takes the fewest solves.",
    )
    top: Literal["auto"] | Count = Field(
        "auto",
        description="How many to pick. auto: the clear leaders of the rankings, then more until the "
        "tolerance is met.",
    )
    tolerance: Share | None = Field(
        0.001,
        description="auto adds parameters until its SAA plan is within this share of the plan on everything, "
        "and fails no more often. null: no test.",
    )
    threshold: Share = Field(
        0.01, description="The least share of one ranking's score that auto starts with."
    )
    keep: Names = Field((), description="Parameters to add to the picks.")
    drop: Names = Field((), description="Parameters never to pick.")
    first_stage: bool = Field(
        False, description="Also pick first-stage parameters, which robust plans can guard against."
    )
    regret: Regret = Field(Regret(), description="What it costs to hedge only the selection.")


def validate(study: Study) -> None:
    settings = study.section(Select)
    kept, dropped = kept_and_dropped(study.problem, settings.keep, settings.drop)
    if not kept and len(dropped) == len(study.problem.parameters):
        raise InputError("select.drop names every parameter. Drop fewer.")
    traced = settings.regret.enabled or settings.regret.limit is not None
    if traced:
        study.source.require_fits("select.regret.scenarios", settings.regret.scenarios)
    if traced or (settings.top == "auto" and settings.tolerance is not None):
        study.source.require_fits("select.regret.validation", settings.regret.validation)
        require_plannable(study, "saa")
    trees, slopes = study.settings.sample.enabled, study.settings.slopes.enabled
    lacking = {
        "xgboost": "" if trees else "sample.enabled is false.",
        "morris": "" if study.settings.morris.trajectories else "morris.trajectories is 0.",
        "slopes": why_no_slopes(study.problem) if slopes else "slopes.enabled is false.",
    }
    if reason := lacking[settings.method]:
        others = listing(method for method in lacking if not lacking[method])
        mend = f"Change that, or use one of: {others}." if others else "Change that."
        raise InputError(f"select.method is {settings.method}, which cannot run: {reason} {mend}")


def work(study: Study) -> Work:
    settings, total = study.section(Select), Work(seconds=0.1)
    regret, parameters = settings.regret, len(study.problem.parameters)
    tested = Work(operations=study.source.count(regret.validation, "validation"))
    if regret.enabled or regret.limit is not None:
        total += (1 + min(regret.most, parameters)) * (plan_work(regret.scenarios) + tested)
    if settings.top == "auto" and settings.tolerance is not None and regret.limit is None:
        # The plan on everything, and the selection's. The saa stage reuses both, and counts them.
        total += 2 * tested + 0.5 * plan_work(scenario_count(study, study.settings.saa))
    return total


def sizes(sizing: Sizing) -> dict[str, object]:
    """Where scenarios are few, a test could tell nothing, and the plans on scenarios hedge everything."""
    method = {"method": "slopes"} if sizing.slopes else {}
    test = {"tolerance": None} if sizing.lean else {"regret": {"validation": sizing.of(1000, 100)}}
    return {**method, **test}


def run(study: Study, out: Output) -> None:
    settings, stored = study.section(Select), {method: study.stored(_STAGES[method]) for method in _STAGES}
    tables = {method: each.table("ranking.csv") for method, each in stored.items() if each.has("ranking.csv")}
    if len(tables) > 1:
        out.table("agreement.csv", agreement(tables))
    if settings.method not in tables:
        raise InputError(f"select.method is {settings.method}, which gave no ranking. Use another.")
    rankings = _rankings(study, tables[settings.method])
    choose = partial(
        select,
        study.problem,
        rankings,
        keep=settings.keep,
        drop=settings.drop,
        first_stage=settings.first_stage,
        threshold=settings.threshold,
    )
    top = _trace(study, out, choose) if settings.regret.enabled or settings.regret.limit is not None else None
    selection = choose(top=top or settings.top)
    if not top and settings.top == "auto" and settings.tolerance is not None:
        selection = _grown(study, out, selection, settings.tolerance)
    out.table("selection.csv", selection)
    if "xgboost" in tables:
        out.table("baseline.csv", baseline(study.problem, stored["xgboost"].table("importance.csv")))
    else:
        design = next(iter(rankings.values()))
        out.table("baseline.csv", baseline(study.problem, design, by=f"the {settings.method} score"))
    study.say(f"Selected {len(selection)}: {listing(selection['parameter'], 15)}.")


def _rankings(study: Study, design: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The method's ranking of the design solves, then a ranking at the nominal design if there is one.

    A slope that is the same in every design solve is a cost that no design avoids, so their spread counts.
    """
    method, trees, slopes = study.section(Select).method, study.stored("rank"), study.stored("slopes")
    rankings = {_TITLES[method]: ranked_by(design, "sigma") if method == "slopes" else design}
    if method != "slopes" and trees.has("stress_ranking.csv"):
        return rankings | {"stress": trees.table("stress_ranking.csv")}
    if not slopes.has("stress_ranking.csv"):
        return rankings
    for prefix, what in (("", "best"), ("stress_", "nominal"))[method != "slopes" :]:
        if note := failures(slopes.table(f"{prefix}status.parquet")["status"]):
            warn(f"For the {what} design, {note} Slopes cannot show which parameters cause that.")
    return rankings | {"stress slopes": slopes.table("stress_ranking.csv")}


def _validator(study: Study, count: int, distribution: str) -> Validator:
    """It plans as the saa stage does, so that the plan which it tests is the one that the user gets."""
    saa = study.settings.saa
    scenarios, weights = study.scenarios(study.section(Select).regret.validation, "validation", distribution)
    return Validator(
        study.problem,
        lambda names: planning(study, saa, names, count, distribution),
        scenarios,
        scenario_weights(scenarios, weights),
        solver_options(study, saa),
        study.source.is_exact(scenarios, weights),
    )


def _grown(study: Study, out: Output, selection: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    saa = study.settings.saa
    validator = _validator(study, scenario_count(study, saa), saa.distributions[0])
    met, verdict = True, "The selection leaves out no parameter that a plan can hedge."
    try:
        if validator.left_out(selection["parameter"]):
            grown = grow(validator, selection, tolerance, study.section(Select).drop)
            selection, met, verdict = grown.table, grown.within_tolerance, grown.verdict
            out.table("rounds.csv", grown.rounds)
    except SolveError as error:
        met, verdict = False, f"The selection could not be tested against the plan on everything. {error}"
        warn(verdict)
    study.say(verdict)
    out.json("verdict.json", {"tolerance": tolerance, "within_tolerance": met, "verdict": verdict})
    return selection


def _trace(study: Study, out: Output, choose: Callable[..., pd.DataFrame]) -> int | None:
    """Write the regret trace, and return the `top` that the limit asks for, if there is a limit."""
    settings = study.section(Select).regret
    tops = {tuple(choose(top=top)["parameter"]): top for top in range(settings.most, 0, -1)}
    selections = sorted(tops, key=len)
    trace = _validator(study, settings.scenarios, settings.distribution).trace(selections, settings.limit)
    out.table("regret.csv", trace)
    if settings.limit is None:
        return None
    if not trace["within_limit"].iloc[-1]:
        warn(
            f"No selection of up to {len(selections[-1])} parameters has a regret under "
            f"{settings.limit:.2%}, so the largest is kept. Raise select.regret.most, or its scenarios."
        )
    return tops[selections[len(trace) - 1]]


register(
    Stage(
        "select",
        "Select the parameters to hedge",
        run,
        Select,
        settings=LIKE_SAA,
        reads=tuple(_STAGES.values()),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
