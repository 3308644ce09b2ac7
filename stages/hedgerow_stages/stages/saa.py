"""SAA plans, their yardsticks, the optimality gap, and the value of planning on scenarios."""

from dataclasses import asdict
from typing import Any, Literal, NamedTuple

import pandas as pd
from pydantic import Field

from hedgerow.planning.stochastic.facing import PlannerInput
from hedgerow.planning.stochastic.methods import StochasticDesign
from hedgerow.planning.stochastic.optimality import GapEstimate, estimate_gap, saa_to_gap
from hedgerow.planning.stochastic.saa import saa
from hedgerow.planning.stochastic.value import stochastic_value
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SELECTION, register
from hedgerow_stages.settings.section import Count, Section, Share
from hedgerow_stages.stages.shared.scenario_plans import (
    OnScenarios,
    ScenarioPlanner,
    hedged,
    planning,
    require_plannable,
    scenario_count,
    solver_options,
    write_plans,
)
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, halving, plan_work


class Optimality(Section):
    enabled: bool = Field(
        True,
        description="Whether to estimate the gap of saa-all (else of the first plan), if it is on a sample.",
    )
    replications: int = Field(5, ge=2, le=1000, description="Independent samples to solve.")
    scenarios: Count | None = Field(
        None, description="Scenarios in each; by default, and under a `target`, as many as the plan has."
    )
    evaluation: int = Field(
        1000, ge=2, le=10_000_000, description="Fresh scenarios on which the plan is priced."
    )
    confidence: float = Field(0.95, ge=0.5, le=0.999999, description="The confidence level.")
    target: Share | None = Field(None, description="Double saa.scenarios until the gap is under this share.")
    most_scenarios: Count = Field(3200, description="Where that doubling stops.")


class Saa(OnScenarios):
    """Plans with the best mean over scenarios."""

    first_stage: Literal["hedged", "nominal"] = Field(
        "hedged",
        description="In every SAA and DRO plan, whatever is selected. `hedged`: first-stage costs are at "
        "their expectation, and first-stage limits hold over the whole range. `nominal`: both are nominal.",
    )
    yardsticks: bool = Field(
        True,
        description="Whether to plan also on all the parameters, and on the baseline selection.",
    )
    cvar_weight: Share = Field(
        0.0, description="Above 0, add a plan that gives CVaR this weight against the mean."
    )
    cvar_level: float = Field(
        0.95, ge=0, lt=1, description="CVaR is the mean of the outcomes past this quantile."
    )
    value: bool = Field(True, description="Whether to work out EV, EEV, VSS, wait-and-see and EVPI.")
    optimality: Optimality = Field(Optimality(), description="The Mak, Morton and Wood optimality gap.")


class _Recipe(NamedTuple):
    distribution: str
    parameters: tuple[str, ...]
    cvar_weight: float = 0.0


_YARDSTICKS = {"saa-all": "all", "saa-baseline": "baseline"}


def validate(study: Study) -> None:
    require_plannable(study, "saa")
    if (gap := study.section(Saa).optimality).enabled:
        size = "scenarios" if gap.target is None else "most_scenarios"
        for key in (size, "evaluation"):
            study.source.require_fits(f"saa.optimality.{key}", getattr(gap, key) or 1)


def work(study: Study) -> Work:
    settings = study.section(Saa)
    count, gap = study.source.planning_count(scenario_count(study, settings)), settings.optimality
    plans = len(study.source.distributions(settings.distributions)) + bool(settings.cvar_weight)
    plans += 2 * settings.yardsticks
    loss = "a plan loses about twice as much to the luck of its sample."
    total = plans * plan_work(count) + Work(plans=plans, halved=halving("saa.scenarios", count, loss))
    if gap.enabled and not study.source.observed:
        size = gap.scenarios or count
        total += gap.replications * (plan_work(size) + Work(operations=size)) + Work(
            operations=gap.evaluation
        )
    return total + settings.value * Work(cold=1, designs=count, operations=count)


def sizes(sizing: Sizing) -> dict[str, object]:
    if sizing.lean:
        alone = {"parameters": "all", "yardsticks": False, "value": False, "optimality": {"enabled": False}}
        return {"scenarios": sizing.scenarios, **alone}
    gap = {"scenarios": max(sizing.scenarios // 4, 2), "evaluation": sizing.of(1000, 100)}
    return {"scenarios": sizing.scenarios, "optimality": gap}


def run(study: Study, out: Output) -> None:
    settings, recipes = study.section(Saa), _recipes(study)
    count, (lead, first) = scenario_count(study, settings), next(iter(recipes.items()))
    given, target = _given(study, first, count), settings.optimality.target
    tested, sampling = settings.optimality.enabled and given.weights is None, _sampling(study, given)
    solved: dict[_Recipe, StochasticDesign] = {}
    estimates: list[GapEstimate] = []
    if tested and target is not None:
        most = max(settings.optimality.most_scenarios, count)
        solved[first], estimates = saa_to_gap(
            given.problem, target, count=count, most=most, sampler=settings.sampler, **sampling
        )
        given = _given(study, first, count := estimates[-1].scenarios)
    for name, recipe in recipes.items():
        if recipe not in solved:
            study.say(f"Planning {name}, with {len(recipe.parameters)} uncertain parameters.")
            solved[recipe] = saa(
                *(given if recipe == first else _given(study, recipe, count)),
                start=solved.get(first),
                cvar_weight=recipe.cvar_weight,
                cvar_level=settings.cvar_level,
                **solver_options(study, settings),
            )
    details = {name: _details(study, name, recipe, solved[recipe]) for name, recipe in recipes.items()}
    write_plans(study, out, {name: solved[recipe] for name, recipe in recipes.items()}, details)

    if tested:
        size = settings.optimality.scenarios or count
        estimates = estimates or [estimate_gap(given.problem, solved[first], size, **sampling)]
        out.table("gap.csv", pd.DataFrame([{"design": lead} | asdict(each) for each in estimates]))
        study.say(f"{lead}, with {len(first.parameters)} uncertain parameters: {estimates[-1]!r}")
    if settings.value:
        value = stochastic_value(*given, design=solved[first], jobs=study.jobs)
        out.table("value.csv", pd.DataFrame([{"design": lead} | value.figures()]))
        if value.ev_design is not None:
            out.table("ev_design.csv", value.ev_design.values.to_frame())
        study.say(f"{lead}: {value!r}")


def _recipes(study: Study) -> dict[str, _Recipe]:
    """The yardstick comes first: the others start from it, and it does not change with the selection."""
    settings = study.section(Saa)
    distributions = study.source.distributions(settings.distributions)
    faced = [
        parameter.name
        for parameter in study.problem.parameters
        if settings.first_stage == "hedged" or parameter.stage == "second"
    ]

    def recipe(parameters: list[str], distribution: str = distributions[0]) -> _Recipe:
        chosen = set(parameters)
        return _Recipe(distribution, tuple(name for name in faced if name in chosen))

    selected = hedged(study, settings)
    recipes = {f"saa-{each}": recipe(selected, each) for each in distributions}
    if settings.yardsticks:
        baseline = list(study.stored("select").table("baseline.csv")["parameter"])
        recipes = {"saa-all": recipe(faced), **recipes, "saa-baseline": recipe(baseline)}
    if settings.cvar_weight:
        recipes["saa-cvar"] = recipe(selected)._replace(cvar_weight=settings.cvar_weight)
    return recipes


def _given(study: Study, recipe: _Recipe, count: int) -> PlannerInput:
    return planning(study, study.section(Saa), recipe.parameters, count, recipe.distribution)


def _sampling(study: Study, given: PlannerInput) -> dict[str, Any]:
    settings = study.section(Saa)
    return {
        "distribution": settings.distributions[0],
        "seed": study.settings.seed,
        "parameters": list(given.scenarios),
        **settings.optimality.model_dump(include={"replications", "evaluation", "confidence"}),
        **solver_options(study, settings),
    }


def _details(study: Study, name: str, recipe: _Recipe, plan: StochasticDesign) -> dict[str, Any]:
    return {
        "role": "yardstick" if name in _YARDSTICKS else "candidate",
        "hedges": _YARDSTICKS.get(name, "all" if study.section(Saa).parameters == "all" else "selection"),
        "distribution": recipe.distribution,
        "cvar_weight": recipe.cvar_weight,
        "parameters": len(recipe.parameters),
        "scenarios": len(plan.scenarios),
    }


register(
    ScenarioPlanner(
        "saa",
        "Plan for the expected cost",
        run,
        Saa,
        reads=(SELECTION, "select/baseline.csv"),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
