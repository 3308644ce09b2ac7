"""Screens the parameters, and their groups, by elementary effects."""

from functools import partial

import pandas as pd

from hedgerow.errors import SolveError, listing, warn
from hedgerow.limits import require_sample_fits
from hedgerow.model.names import Names
from hedgerow.model.parameters import Parameter
from hedgerow.screening.morris import Effects, morris
from hedgerow_stages.output import Output
from hedgerow_stages.study import Study
from hedgerow_stages.targets import named_targets

_AUTO_SOLVES = 2000


def validate(study: Study) -> None:
    named_targets(study)
    count = len(_screened(study))
    require_sample_fits(_trajectories(study) * (count + 1), count, place="morris.trajectories")


def run(study: Study, out: Output) -> None:
    settings, inert = study.settings.morris, []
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
    names = study.problem.parameter_names
    picked = Names(names).pick(study.settings.morris.parameters or names, "morris.parameters", "parameter")
    return [study.problem.parameters[index] for index in picked]


def _trajectories(study: Study) -> int:
    count = study.settings.morris.trajectories
    return min(max(_AUTO_SOLVES // (len(_screened(study)) + 1), 4), 100) if count == "auto" else count


def _screen(study: Study, out: Output) -> Effects:
    settings, picked = study.settings.morris, _screened(study)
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
