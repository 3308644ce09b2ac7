"""Operates the nominal design in other scenarios, to find what makes it costly or short."""

from pydantic import Field

from hedgerow.evaluation.outcomes import evaluate
from hedgerow.sampling.scenarios import scenario_weights
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import SAMPLING, SOLVING, Stage, register
from hedgerow_stages.settings.section import Distribution, Runs, Section
from hedgerow_stages.stages.shared.runs import write_runs
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work


class Stress(Section):
    """What makes the nominal design costly or short."""

    count: Runs = Field(2000, description="Scenarios in which the nominal design is operated.")
    distribution: Distribution = Field("uniform", description="How parameters spread over their ranges.")


def validate(study: Study) -> None:
    study.source.require_fits("stress.count", study.section(Stress).count)


def work(study: Study) -> Work:
    return Work(operations=study.section(Stress).count)


def sizes(sizing: Sizing) -> dict[str, object]:
    return {} if sizing.slopes else {"count": sizing.of(2000, 50)}


def run(study: Study, out: Output) -> None:
    settings, design = study.section(Stress), study.stored("nominal").design("deterministic")
    scenarios, weights = study.scenarios(settings.count, "stress", settings.distribution)
    outcomes = evaluate(study.problem, design, scenarios, jobs=study.jobs)

    # A scenario that the design cannot serve is what this stage looks for, and no failure of the solver.
    infeasible = outcomes["status"] == "infeasible"
    study.require_solved(outcomes[~infeasible], "The stress run")
    served = scenario_weights(scenarios, weights) @ (outcomes["shortfall"] <= 0)
    study.say(f"The nominal design serves {served:.1%} of {len(outcomes):,} scenarios in full.")
    write_runs(out, scenarios, weights)
    out.table("outcomes.parquet", outcomes)


register(
    Stage(
        "stress",
        "Run the nominal design in other scenarios",
        run,
        Stress,
        settings=(*SAMPLING, *SOLVING),
        follows="sample",
        reads=("nominal/designs.csv",),
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
