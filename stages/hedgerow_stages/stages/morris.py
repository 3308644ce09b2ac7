"""Screens the parameters, and their groups, by elementary effects."""

from functools import partial
from typing import Annotated, Literal

import pandas as pd
from pydantic import AfterValidator, Field

from hedgerow.errors import SolveError, listing, warn
from hedgerow.limits import require_sample_fits
from hedgerow.model.parameters import Parameter
from hedgerow.screening.morris import Effects, morris
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import Stage, register
from hedgerow_stages.settings.section import Names, Section, Share
from hedgerow_stages.stages.shared.runs import named_targets
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, design_work

_AUTO_SOLVES = 2000


def _even(levels: int) -> int:
    if levels % 2:
        raise ValueError(f"an odd number favours some levels: use {levels + 1}")
    return levels


class Morris(Section):
    """Screening by elementary effects."""

    trajectories: Literal["auto", 0] | Annotated[int, Field(ge=2, le=100_000)] = Field(
        "auto",
        description="Each takes a solve a parameter. auto: as many as 2,000 solves allow, from 4 to 100. "
        "0 skips Morris.",
    )
    levels: Annotated[int, Field(ge=2, le=1000), AfterValidator(_even)] = Field(
        8, description="Grid points across each range. Must be even."
    )
    parameters: Names = Field((), description="Screen only these, with the others nominal. Empty: all.")
    groups: bool = Field(
        True, description="Also screen the groups of the uncertainty table, each moved as one."
    )
    relax: bool = Field(False, description="Solve the linear relaxation: quicker, but blind to integers.")
    fix_inert: bool = Field(False, description="Hold the inert parameters at nominal in the large sample.")
    inert_below: Share = Field(
        0.05, description="Inert means that μ* is at most this share of every target's standard deviation."
    )


def validate(study: Study) -> None:
    named_targets(study)
    count = len(_screened(study))
    require_sample_fits(_trajectories(study) * (count + 1), count, place="morris.trajectories")


def work(study: Study) -> Work:
    settings, picked = study.section(Morris), _screened(study)
    groups = len({one.group or one.name for one in picked})
    steps = len(picked) + 1 + (groups + 1) * (settings.groups and 1 < groups < len(picked))
    count = _trajectories(study)
    return design_work(count * steps, settings.relax) + Work(seconds=bool(count) + count * steps / 4000)


def sizes(sizing: Sizing) -> dict[str, object]:
    trajectories = min(_AUTO_SOLVES // (len(sizing.problem.parameters) + 1), 100) * sizing.share
    return {"trajectories": 0 if sizing.slopes or trajectories < 2 else int(trajectories)}


def run(study: Study, out: Output) -> None:
    settings, inert = study.section(Morris), []
    try:
        if settings.trajectories:
            effects = _screen(study, out)
            inert = effects.inert(settings.inert_below) if settings.fix_inert else []
    except SolveError as error:
        warn(f"{error} The study goes on without those effects.")
    if settings.fix_inert:
        study.say(f"{len(inert)} inert parameters will stay nominal in the sample.")
    out.table("inert.csv", pd.DataFrame({"parameter": pd.Series(inert, dtype=str)}))


def _screened(study: Study) -> list[Parameter]:
    picked = study.problem.pick(study.section(Morris).parameters or None, "morris.parameters")
    return [study.problem.parameters[index] for index in picked]


def _trajectories(study: Study) -> int:
    count = study.section(Morris).trajectories
    return min(max(_AUTO_SOLVES // (len(_screened(study)) + 1), 4), 100) if count == "auto" else count


def _screen(study: Study, out: Output) -> Effects:
    settings, picked = study.section(Morris), _screened(study)
    screen = partial(
        morris,
        study.problem,
        trajectories=_trajectories(study),
        levels=settings.levels,
        seed=study.settings.seed,
        jobs=study.jobs,
        parameters=settings.parameters or None,
        relax=settings.relax,
    )
    targets = named_targets(study)
    effects = screen(targets)
    out.table("effects.csv", _by_target(effects))
    out.table("ranking.csv", effects.table)
    summary = {"trajectories": effects.trajectories, "failed": effects.failed}
    out.json("summary.json", {**summary, "levels": settings.levels, "relax": settings.relax})
    study.say(f"{effects.trajectories} trajectories. Strongest: {listing(effects.table['parameter'][:5])}.")
    groups = {one.group or one.name for one in picked}
    if settings.groups and 1 < len(groups) < len(picked):
        out.table("groups.csv", _by_target(screen(targets or list(effects.mu_star), by="group")))
    return effects


def _by_target(effects: Effects) -> pd.DataFrame:
    statistics = {name: getattr(effects, name).T.stack() for name in ("mu_star", "interval", "mu", "sigma")}
    table = pd.DataFrame(statistics).rename_axis(["target", effects.mu_star.index.name]).reset_index()
    return table.assign(spread=table["target"].map(effects.spread))


register(
    Stage(
        "morris",
        "Screen by elementary effects",
        run,
        Morris,
        settings=("seed", "targets", "run.time_limit"),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
