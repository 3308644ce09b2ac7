"""Operates the nominal design in other scenarios, to find what makes it costly or short."""

from hedgerow.evaluation.outcomes import evaluate
from hedgerow.sampling.scenarios import scenario_weights
from hedgerow_stages.output import Output
from hedgerow_stages.runs import write_runs
from hedgerow_stages.study import Study


def validate(study: Study) -> None:
    study.source.require_fits("stress.count", study.settings.stress.count)


def run(study: Study, out: Output) -> None:
    settings, designs = study.settings.stress, study.stored("nominal").table("designs.csv")
    design = designs[designs["design"] == "deterministic"].set_index("variable")["value"]
    scenarios, weights = study.scenarios(settings.count, "stress", settings.distribution)
    outcomes = evaluate(study.problem, design, scenarios, jobs=study.jobs)

    # A scenario that the design cannot serve is what this stage looks for, and no failure of the solver.
    infeasible = outcomes["status"] == "infeasible"
    study.require_solved(outcomes[~infeasible], "The stress run")
    served = scenario_weights(scenarios, weights) @ (outcomes["shortfall"] <= 0)
    study.say(f"The nominal design serves {served:.1%} of {len(outcomes):,} scenarios in full.")
    write_runs(out, scenarios, weights)
    out.table("outcomes.parquet", outcomes)
