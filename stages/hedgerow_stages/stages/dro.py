"""Wasserstein DRO plans for each reference and radius, what each fears, and the choice among them."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Annotated, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from hedgerow import limits
from hedgerow.errors import InputError, warn
from hedgerow.planning.stochastic.ambiguity import grid_support, norm_weights, smallest_radius
from hedgerow.planning.stochastic.dro import dro_sweep, pooled
from hedgerow.planning.stochastic.facing import PlannerInput
from hedgerow.planning.stochastic.methods import StochasticDesign
from hedgerow.planning.stochastic.radius import (
    cross_validate_radius,
    design_distances,
    mean_shifts,
    worst_regret,
)
from hedgerow.sampling.samplers import generator
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SELECTION, register
from hedgerow_stages.stages.shared.scenario_plans import (
    Distributions,
    OnScenarios,
    ScenarioPlanner,
    hedged,
    listed,
    planning,
    require_plannable,
    scenario_count,
    solver_options,
    write_plans,
)
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, plan_work

_RADIUS = re.compile(r"min(\+(\d+\.?\d*|\.\d+)(e-?\d+)?)?")


def _radius(value: object) -> object:
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= 1:
        return float(value)
    if isinstance(value, str) and _RADIUS.fullmatch(text := value.replace(" ", "")):
        return text
    raise ValueError("a radius is a number from 0 to 1, `min`, or `min+` and a number, such as min+0.02")


_Radius = Annotated[float | str, BeforeValidator(_radius)]


class Dro(OnScenarios):
    """Plans with the best worst-case mean over nearby distributions."""

    radii: Annotated[tuple[_Radius, ...], BeforeValidator(listed)] = Field(
        ("min", "min+0.02", "min+0.1"),
        min_length=1,
        max_length=100,
        description="Radii from 0 to 1. `min` is the smallest at which every reference reaches the support.",
    )
    support: Literal["scenarios", "grid"] = Field(
        "scenarios",
        description="Where probability may move: the references' scenarios, or a grid of low, nominal "
        "and high values.",
    )
    grid_parameters: int = Field(
        5, ge=1, le=9, description="How many of the strongest parameters span the grid. The others are drawn."
    )
    norm: dict[str, Annotated[float, Field(ge=0, allow_inf_nan=False)]] = Field(
        {},
        description="Parameters with weights. Only these then vary, all span the grid, and the distance is "
        "Σ weight · absolute difference. Empty: the mean difference as a share of the range.",
    )
    validation: int = Field(
        200,
        ge=0,
        le=10_000_000,
        description="Scenarios from each candidate to choose the radius on; 0: no choice.",
    )
    candidates: Distributions = Field(
        ("uniform", "lognormal", "triangular"),
        description="The distributions that might be true. The plan with the least worst regret is chosen.",
    )
    folds: int = Field(
        5, ge=2, le=100, description="Folds of the cross-validation that chooses on observed data."
    )


@dataclass(frozen=True)
class _Ball:
    """All that defines the ambiguity sets but their radii. At `smallest`, none is empty."""

    references: dict[str, PlannerInput]
    support: pd.DataFrame
    ambiguous: Iterable[str]
    smallest: float


Names = dict[tuple[str, float], str]  # each reference and radius: its plan's name


def validate(study: Study) -> None:
    settings, source, parameters = study.section(Dro), study.source, study.problem.parameters
    require_plannable(study, "dro")
    source.require_fits("dro.validation", settings.validation)
    count, grid = source.planning_count(scenario_count(study, settings)), settings.support == "grid"
    points = count * len(set(source.distributions(settings.distributions)))
    norm = norm_weights(study.problem, settings.norm, "dro.norm")
    if grid:
        points = 3 ** (len(norm) or min(settings.grid_parameters, len(parameters)))
    discrete = any(each.distribution == "discrete" for each in parameters)
    try:
        limits.require_transport_fits(count, points, "dro.scenarios")
    except InputError as fault:
        if not (discrete or (grid and settings.parameters == "selected" and not norm)):
            raise
        warn(f"Unless few parameters are selected, the dro stage will refuse this. {fault}")
    if grid and 0 in settings.radii and not (discrete or source.observed):
        raise InputError("dro.radii: no sample lies on the grid, so 0 is too small. Write min.")


def work(study: Study) -> Work:
    """A further radius or reference shares cuts, and costs about half a plan."""
    settings, source = study.section(Dro), study.source
    count = source.planning_count(scenario_count(study, settings))
    references = len(source.distributions(settings.distributions))
    points = count * references
    if settings.support == "grid":
        points = 3 ** min(settings.grid_parameters, len(study.problem.parameters))
    plans = references * len(settings.radii)
    sweep = (1 + plans) / 2 * (plan_work(points) + Work(seconds=2e-5 * count * points))
    choice = Work(operations=plans * settings.validation * len(source.distributions(settings.candidates)))
    if source.observed and settings.validation:
        choice = min(settings.folds, count) * sweep
    return sweep + choice + Work(plans=plans)


def sizes(sizing: Sizing) -> dict[str, object]:
    if sizing.lean:  # the evaluation chooses between the radii
        few = {"parameters": "all", "radii": ["min+0.02", "min+0.1"], "validation": 0}
        return {"scenarios": sizing.scenarios, **few}
    return {"scenarios": sizing.scenarios, "validation": sizing.of(200, 40)}


def run(study: Study, out: Output) -> None:
    settings, ball = study.section(Dro), _ball(study)
    radii, options = _radii(settings.radii, ball.smallest), solver_options(study, settings)
    sweep = dro_sweep(
        study.problem, ball.references, radii, ball.support, ambiguous=ball.ambiguous, **options
    )
    names = {(reference, radius): f"dro-{reference}-{radii[radius]}" for reference, radius in sweep}
    plans = {names[key]: design for key, design in sweep.items()}
    chosen = _choose(study, out, ball, names, plans) if settings.validation else None
    common = {"smallest_radius": ball.smallest, "support": len(ball.support)}
    details = {
        name: {"distribution": reference, "radius": radius, **common, "chosen": name == chosen}
        for (reference, radius), name in names.items()
    }
    write_plans(study, out, plans, details)
    out.table("support.parquet", ball.support)
    worst = {name: plan.scenarios.query("probability > 0") for name, plan in plans.items()}
    out.table("worst.csv", pd.concat(worst, names=["design", "point"]))
    fears = {
        name: mean_shifts(study.problem, plans[name], *ball.references[reference][1:], ball.support)
        for (reference, _), name in names.items()
    }
    out.table("fears.csv", pd.concat(fears, names=["design", "parameter"]))
    if len(ball.references) > 1:
        out.table("distances.csv", design_distances(study.problem, sweep))


def _ball(study: Study) -> _Ball:
    settings, problem = study.section(Dro), study.problem
    norm = norm_weights(problem, settings.norm, "dro.norm")
    references = {
        name: planning(
            study, settings, norm or hedged(study, settings), scenario_count(study, settings), name
        )
        for name in study.source.distributions(settings.distributions)
    }
    parameters = list(next(iter(references.values())).scenarios)
    if settings.support == "grid":
        ambiguous = parameters[: len(norm) or settings.grid_parameters]
        support = _grid(study, parameters, ambiguous, next(iter(references)))
    else:
        ambiguous, support = parameters, pooled(problem, [table for _, table, _ in references.values()])
    measure = norm or ambiguous
    smallest = max(
        smallest_radius(problem, table, support, weights, ambiguous=measure)
        for _, table, weights in references.values()
    )
    study.say(f"{len(support):,} support points, {len(ambiguous)} ambiguous parameters, min {smallest:.4f}.")
    return _Ball(references, support.reset_index(drop=True), measure, smallest)


def _grid(study: Study, parameters: list[str], ambiguous: list[str], distribution: str) -> pd.DataFrame:
    """The grid on the strongest parameters. Each point has its own draw of the others."""
    grid = grid_support(study.problem, ambiguous)
    if not (others := parameters[len(ambiguous) :]):
        return grid
    draws, weights = study.scenarios(len(grid), "planning", distribution, parameters=others, sampler="lhs")
    if weights is not None:
        draws = draws.iloc[generator(study.settings.seed, "grid").choice(len(draws), len(grid), p=weights)]
    return grid.join(draws.reset_index(drop=True))


def _radii(given: tuple[float | str, ...], smallest: float) -> dict[float, str]:
    """Each radius, with its name in a plan's."""
    radii: dict[float, str] = {}
    for each in given:
        radius = smallest + float(each[3:] or 0) if isinstance(each, str) else each
        if radius < smallest - 1e-9:
            raise InputError(
                f"dro.radii: {radius:g} is below the smallest radius, {smallest:.6f}, at which the "
                "references reach the grid. Raise it, or count from the smallest, as in [min, min+0.02]."
            )
        radii.setdefault(radius, each if isinstance(each, str) else f"{each:g}")
    return radii


def _choose(
    study: Study, out: Output, ball: _Ball, names: Names, plans: dict[str, StochasticDesign]
) -> str | None:
    settings = study.section(Dro)
    if study.source.observed is None:
        candidates = study.source.distributions(settings.candidates)
        validation = {name: _validation(study, name) for name in candidates}
        table = worst_regret(study.problem, plans, validation, study.jobs)
    elif all(len(scenarios) > 1 for _, scenarios, _ in ball.references.values()):
        table = _cross_validation(study, ball, names)
    else:
        return None
    out.table("choice.csv", table)
    chosen = str(table.loc[table["chosen"], "design"].iloc[0])
    study.say(f"Chosen on validation: {chosen}.")
    return chosen


def _validation(study: Study, distribution: str) -> PlannerInput:
    settings, names = study.section(Dro), study.problem.parameter_names
    if study.settings.saa.first_stage == "nominal":  # the plans are still tested on every parameter
        return PlannerInput(study.problem, *study.scenarios(settings.validation, "validation", distribution))
    return planning(study, settings, names, settings.validation, distribution, "validation")


def _cross_validation(study: Study, ball: _Ball, names: Names) -> pd.DataFrame:
    settings = study.section(Dro)
    reference, (problem, scenarios, weights) = next(iter(ball.references.items()))
    table = cross_validate_radius(
        problem,
        scenarios,
        [radius for _, radius in names],
        weights,
        ball.support if settings.support == "grid" else None,
        folds=min(settings.folds, len(scenarios)),
        seed=study.settings.seed,
        ambiguous=ball.ambiguous,
        **solver_options(study, settings),
    )
    table.insert(0, "design", [names[reference, radius] for radius in table.pop("radius")])
    table.insert(1, "distribution", "cross-validation")
    table.insert(5, "worst_regret", table["regret"])
    return table


register(
    ScenarioPlanner(
        "dro",
        "Plan for the worst nearby distribution",
        run,
        Dro,
        reads=(SELECTION,),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
