"""The cheapest plan that meets a reliability target."""

from dataclasses import replace

from pydantic import Field

from hedgerow.deciding.reliability import meet_target, require_shortfall
from hedgerow.deciding.samples import Sample
from hedgerow.deciding.targets import Target
from hedgerow.errors import InputError, SolveError, warn
from hedgerow.model.problem import Problem
from hedgerow.sampling.scenarios import scenario_weights
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import Stage, register
from hedgerow_stages.settings.section import Count, Section, Share
from hedgerow_stages.stages.shared.scenario_plans import (
    LIKE_SAA,
    faced,
    require_plannable,
    scenario_count,
    solver_options,
)
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work, halving, plan_work

_PRICES = 4  # that a search usually tries


class Reliable(Section):
    """The cheapest plan, without penalty, that meets a target on shortfall. It is made if one is set."""

    share: Share | None = Field(None, description="The most scenarios that may fall short, such as 0.01.")
    mean: float | None = Field(None, ge=0, description="Or the largest mean shortfall.")
    scenarios: Count = Field(
        2000,
        description="Half of these shape the plan, and half confirm it. A share needs 6 / share at least.",
    )


def _target(study: Study) -> Target | None:
    settings = study.section(Reliable)
    if settings.share is not None and settings.mean is not None:
        raise InputError("reliable: share and mean are both set. Set one of them to null.")
    return None if settings.share is settings.mean is None else Target.of(settings.share, settings.mean)


def validate(study: Study) -> None:
    if target := _target(study):
        require_shortfall(study.problem, f"reliable.{target.kind}")
        require_plannable(study, "saa")
        study.source.require_fits("reliable.scenarios", study.section(Reliable).scenarios)


def work(study: Study) -> Work:
    if not _target(study):
        return Work()
    count = study.source.count(study.section(Reliable).scenarios, "validation")
    planned = min(scenario_count(study, study.settings.saa), count)
    loss = halving("reliable.scenarios", count, "the plan keeps about 1.4 times the margin from its target.")
    return _PRICES * (plan_work(planned) + Work(operations=count)) + Work(plans=1, halved=loss)


def run(study: Study, out: Output) -> None:
    if (target := _target(study)) is None:
        return
    problem, saa = study.problem, study.settings.saa
    distribution = study.source.distributions(saa.distributions)[0]
    scenarios, weights = study.scenarios(study.section(Reliable).scenarios, "validation", distribution)
    sample = Sample.of(problem, scenarios, weights, study.source.is_exact(scenarios, weights))
    sample = replace(sample, counts_labels=study.source.counts_labels)

    def facing(part: Sample) -> tuple[Problem, Sample]:
        given = faced(study, problem.parameter_names, part.table, part.weights, distribution)
        return given.problem, Sample(given.scenarios, scenario_weights(*given[1:]), part.exact)

    planned, solver = scenario_count(study, saa), solver_options(study, saa)
    found = {"kind": target.kind, "limit": target.limit, "distribution": distribution}
    try:
        plan = meet_target(problem, sample, target, planned, study.settings.seed, solver, facing)
    except SolveError as error:
        warn(str(error))
        out.json("target.json", found | {"confirmed": False, "caveat": str(error)})
        return
    description = f"is the cheapest that was found with {target.described(target.limit)} at most"
    out.plans({"reliable": plan}, {"reliable": {"description": description, "caveat": plan.caveat}})
    out.table("frontier.csv", plan.frontier.rename_axis("point"))
    out.table(
        "frontier_designs.csv", plan.designs.stack().rename_axis(["point", "variable"]).to_frame("value")
    )
    figures = {"estimate": plan.estimate, "upper": plan.upper, "exact": sample.exact}
    out.json("target.json", found | figures | {"confirmed": plan.confirmed, "caveat": plan.caveat})
    study.say(repr(plan).partition("\n")[0])


register(
    Stage(
        "reliable",
        "Plan for a reliability target",
        run,
        Reliable,
        settings=LIKE_SAA,
        validate=validate,
        plans=True,
        work=work,
        sizes=lambda sizing: {"scenarios": sizing.of(2000, 200, power=0.5)},
    )
)
