"""SAA plans, their yardsticks, the optimality gap, and the value of planning on scenarios."""

from dataclasses import asdict
from typing import Any, NamedTuple

import pandas as pd

from hedgerow.planning.stochastic.facing import PlannerInput
from hedgerow.planning.stochastic.methods import StochasticDesign
from hedgerow.planning.stochastic.optimality import GapEstimate, estimate_gap, saa_to_gap
from hedgerow.planning.stochastic.saa import saa
from hedgerow.planning.stochastic.value import stochastic_value
from hedgerow_stages.output import Output
from hedgerow_stages.scenario_plans import (
    hedged,
    planning,
    require_plannable,
    scenario_count,
    solver_options,
    write_plans,
)
from hedgerow_stages.study import Study


class _Recipe(NamedTuple):
    distribution: str
    parameters: tuple[str, ...]
    cvar_weight: float = 0.0


_YARDSTICKS = {"saa-all": "all", "saa-baseline": "baseline"}


def validate(study: Study) -> None:
    require_plannable(study, "saa")
    if (gap := study.settings.saa.optimality).enabled:
        size = "scenarios" if gap.target is None else "most_scenarios"
        for key in (size, "evaluation"):
            study.source.require_fits(f"saa.optimality.{key}", getattr(gap, key) or 1)


def run(study: Study, out: Output) -> None:
    settings, recipes = study.settings.saa, _recipes(study)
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
    settings = study.settings.saa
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
    return planning(study, study.settings.saa, recipe.parameters, count, recipe.distribution)


def _sampling(study: Study, given: PlannerInput) -> dict[str, Any]:
    settings = study.settings.saa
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
        "hedges": _YARDSTICKS.get(name, "all" if study.settings.saa.parameters == "all" else "selection"),
        "distribution": recipe.distribution,
        "cvar_weight": recipe.cvar_weight,
        "parameters": len(recipe.parameters),
        "scenarios": len(plan.scenarios),
    }
