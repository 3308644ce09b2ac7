"""The deterministic plan."""

from pydantic import Field

from hedgerow.planning.deterministic import deterministic
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import Stage, register
from hedgerow_stages.settings.section import Section
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work


class Nominal(Section):
    """The deterministic plan."""

    time_limit: float | None = Field(
        None, gt=0, description="Seconds, after which the best design found is kept and marked."
    )


def work(study: Study) -> Work:
    return Work(plans=1)  # `check` has solved it


def run(study: Study, out: Output) -> None:
    design = deterministic(study.problem, time_limit=study.section(Nominal).time_limit)
    study.say(f"The nominal objective is {design.objective:,.8g}.")
    out.plans({"deterministic": design})


register(Stage("nominal", "Plan for the nominal values", run, Nominal, plans=True, work=work))
