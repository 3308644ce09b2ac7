"""What the saa and dro stages share."""

from collections.abc import Iterable, Mapping
from functools import partial
from typing import Annotated, Any, Literal

import pandas as pd
from pydantic import BeforeValidator, Field

from hedgerow.arrays import Floats
from hedgerow.model.parameters import DISTRIBUTIONS
from hedgerow.planning.stochastic.facing import PlannerInput, planner_input
from hedgerow.planning.stochastic.methods import StochasticDesign, require_method
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SAMPLING, Stage
from hedgerow_stages.settings.section import Count, Distribution, Sampler, Section, Share
from hedgerow_stages.study.study import Study

_READ = (*SAMPLING, "run.time_limit")
_SAA = ("scenarios", "distributions", "sampler", "gap", "method", "time_limit", "first_stage")
LIKE_SAA = (*_READ, *(f"saa.{key}" for key in _SAA))  # what a stage reads that plans as saa does
ScenarioPlanner = partial(Stage, settings=(*_READ, "saa.first_stage"), plans=True)


def listed(value: object) -> object:
    return (value,) if isinstance(value, str | int | float) else value


Distributions = Annotated[tuple[Distribution, ...], BeforeValidator(listed), Field(min_length=1)]


class OnScenarios(Section):
    enabled: bool = Field(True, description="Whether to make these plans.")
    parameters: Literal["selected", "all"] = Field(
        "selected", description="Which parameters the scenarios vary: the selection, or `all`."
    )
    scenarios: Count | Literal["auto"] = Field(
        "auto", description="Scenarios to plan on. `auto`: 200, or 10 if the operation has integers."
    )
    distributions: Distributions = Field(("uniform",), description="Plan under each of these distributions.")
    sampler: Sampler = Field("random", description="How the scenarios are drawn.")
    gap: Share = Field(1e-4, description="The relative gap, on those scenarios, at which a plan is finished.")
    method: Literal["auto", "extensive", "benders", "ngbd"] = Field(
        "auto",
        description="`auto`: the extensive form if it is small, else Benders decomposition. If the operation "
        "has integers, NGBD takes Benders' place, but only for a discrete design.",
    )
    time_limit: float | None = Field(
        300.0, gt=0, description="Seconds for each plan, after which the best so far is kept with its gap."
    )


def scenario_count(study: Study, settings: OnScenarios) -> int:
    if settings.scenarios != "auto":
        return settings.scenarios
    problem = study.problem
    return 10 if problem.integer_recourse.any() and not study.source.observed else 200


def require_plannable(study: Study, section: str) -> None:
    settings = getattr(study.settings, section)
    study.source.require_fits(f"{section}.scenarios", scenario_count(study, settings), settings.sampler)
    require_method(study.problem, settings.method, f"{section}.method")


def hedged(study: Study, settings: OnScenarios) -> list[str]:
    """The parameters to plan on, the strongest of the selection first."""
    every = study.problem.parameter_names if settings.parameters == "all" else []
    return list(dict.fromkeys([*study.selected, *every]))


def planning(
    study: Study,
    settings: OnScenarios,
    parameters: Iterable[str],
    count: int,
    distribution: str,
    stream: str = "planning",
) -> PlannerInput:
    """What a planner is given to hedge these parameters: `saa(*planning(...))`."""
    drawn = study.scenarios(count, stream, distribution, sampler=settings.sampler)
    return faced(study, parameters, *drawn, distribution)


def faced(
    study: Study,
    parameters: Iterable[str],
    scenarios: pd.DataFrame,
    weights: Floats | None,
    distribution: str,
) -> PlannerInput:
    return planner_input(
        study.problem,
        parameters,
        scenarios,
        weights,
        first_stage=study.settings.saa.first_stage,
        distribution=distribution if distribution in DISTRIBUTIONS else "uniform",
        observed=study.source.observed[0] if study.source.observed else None,
    )


def solver_options(study: Study, settings: OnScenarios) -> dict[str, Any]:
    return settings.model_dump(include={"gap", "method", "time_limit"}) | {"jobs": study.jobs}


def write_plans(
    study: Study, out: Output, plans: Mapping[str, StochasticDesign], details: Mapping[str, dict[str, Any]]
) -> None:
    work = {
        name: {
            "algorithm": plan.algorithm,
            "rounds": len(plan.history),
            "solves": plan.history["solves"].iloc[-1],
        }
        for name, plan in plans.items()
    }
    out.plans(plans, {name: details[name] | work[name] for name in plans})
    out.table(
        "history.csv", pd.concat({name: plan.history for name, plan in plans.items()}, names=["design"])
    )
    for name, plan in plans.items():
        study.say(f"{name}: {plan.objective:,.7g}, gap {plan.gap:.1e}")
