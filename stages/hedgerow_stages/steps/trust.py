"""Traces the TRusT curves. The designs of the one nearest to ω = 1 become plans."""

import pandas as pd

from hedgerow.planning.trust.curve import trust
from hedgerow.planning.trust.extremes import exceeded_sides
from hedgerow_stages.output import Output
from hedgerow_stages.robust_plans import varying
from hedgerow_stages.study import Study


def validate(study: Study) -> None:
    exceeded_sides(study.problem, study.settings.trust.exceed, "trust.exceed")


def run(study: Study, out: Output) -> None:
    settings = study.settings.trust
    curve = trust(
        study.problem,
        parameters=varying(study, settings.parameters),
        seed=study.settings.seed,
        jobs=study.jobs,
        **settings.model_dump(exclude={"enabled", "parameters"}),
    )
    omega = min(curve.table["omega"], key=lambda omega: abs(omega - 1))
    table = curve.table.assign(evaluated=curve.table["omega"] == omega)
    values = pd.concat({name: design.values for name, design in curve.designs.items()}, names=["design"])
    plans = table.loc[table["evaluated"], ["worst_case", "kink", "secure"]]
    out.table("curve.csv", table)
    out.table("curve_designs.csv", values.to_frame())
    out.table("extremes.csv", curve.extremes)
    out.plans({name: curve.designs[name] for name in plans.index}, details=plans.to_dict("index"))
    for name, point in table[table["evaluated"]].iterrows():
        kink = ", a kink" if point["kink"] else ""
        study.say(
            f"{name}: {point['nominal']:,.6g} nominal, {point['worst_case']:,.6g} in the worst case{kink}"
        )
