"""Traces the TRusT curves. The designs of the one nearest to ω = 1 become plans."""

from typing import Annotated, Literal

import pandas as pd
from pydantic import Field

from hedgerow.planning.trust.curve import trust
from hedgerow.planning.trust.extremes import exceeded_sides
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import register
from hedgerow_stages.settings.section import Section, Share
from hedgerow_stages.stages.shared.robust_plans import RangePlanner, varying
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work


class Trust(Section):
    """Trades nominal against worst-case cost, serving every demand."""

    enabled: bool = Field(False, description="Whether to trace the curve.")
    points: int = Field(5, ge=2, le=200, description="The most designs on one curve.")
    omegas: tuple[Annotated[float, Field(ge=0, le=1000)], ...] = Field(
        (0.5, 1.0, 1.5),
        min_length=1,
        max_length=50,
        description="Factors on the demands' ranges, each with a curve. The curve nearest to 1 is evaluated.",
    )
    parameters: Literal["selected", "all"] = Field(
        "all", description="Which parameters vary. With selected, the others stay nominal."
    )
    exceed: dict[str, Literal[">=", "<="]] = Field(
        {}, description="Equalities that hold on one side only at the harshest demands, as in balance: '>='."
    )
    checks: int = Field(
        200,
        ge=0,
        le=100_000,
        description="Random demands in range that each design must serve. 0 is the paper's method alone.",
    )
    gap: Share = Field(1e-4, description="The relative gap at which each solve stops.")
    time_limit: float | None = Field(None, gt=0, description="Seconds for each point, with its checks.")


def validate(study: Study) -> None:
    exceeded_sides(study.problem, study.section(Trust).exceed, "trust.exceed")


def work(study: Study) -> Work:
    """Each solve holds three operations, and each design takes two."""
    settings = study.section(Trust)
    designs = settings.points * len(settings.omegas)
    return Work(robust=6 * designs, operations=settings.checks * designs, plans=settings.points)


def run(study: Study, out: Output) -> None:
    settings = study.section(Trust)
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


register(
    RangePlanner(
        "trust",
        "Trade nominal against worst-case cost",
        run,
        Trust,
        settings=("seed", "run.time_limit", "robust.first_stage"),
        validate=validate,
        work=work,
    )
)
