"""Tests every plan on the same fresh scenarios, and recommends one."""

import hashlib

import pandas as pd

from hedgerow.errors import listing, refuse, warn
from hedgerow.evaluation.comparison import Comparison, Trial
from hedgerow.evaluation.given import read_designs
from hedgerow.evaluation.outcomes import evaluate_all
from hedgerow.limits import require_sample_fits
from hedgerow.model.parameters import DISTRIBUTIONS
from hedgerow_stages.declarations.evaluation import PLANNERS
from hedgerow_stages.model_outputs import ModelOutputs
from hedgerow_stages.output import Output
from hedgerow_stages.study import Study

YARDSTICK, BASELINE = "saa-all", "saa-baseline"
_DISTRIBUTIONS = (*DISTRIBUTIONS, "observed", "stated")


def validate(study: Study) -> None:
    ModelOutputs.of(study.problem, study.settings.evaluate)
    require_sample_fits(study.settings.evaluate.count, len(study.problem.parameters))
    _given(study)


def run(study: Study, out: Output) -> None:
    settings = study.settings.evaluate
    outputs = ModelOutputs.of(study.problem, settings)
    designs, stages = _designs(study)
    trials, digests = {}, {}
    for distribution in dict.fromkeys(study.source.distributions(settings.distributions)):
        trials[distribution], digests[distribution] = _trial(study, designs, distribution)
    comparison = Comparison(trials, study.problem.maximise, settings.tail, f"total_{settings.criterion}")
    choice = comparison.recommend(settings.max_shortfall_share)
    rivals = dict.fromkeys(["deterministic", choice.design])

    values = [(name, stages[name], *entry) for name, design in designs.items() for entry in design.items()]
    out.table("designs.csv", pd.DataFrame(values, columns=["design", "stage", "variable", "value"]))
    out.table("summary.csv", comparison.summary)
    out.table("differences.csv", pd.concat(comparison.differences(rival) for rival in rivals))
    out.table("regret.csv", _selection_regret(comparison))
    out.table("outcomes.parquet", outputs.outcomes(trials))
    out.table("outputs.csv", outputs.means(trials))
    out.table("profiles.csv", outputs.profiles(next(iter(trials.values())), list(rivals)))
    out.json("scenarios.json", digests)
    rule = {"criterion": settings.criterion, "max_shortfall_share": settings.max_shortfall_share}
    chosen = {"design": choice.design, "qualified": choice.qualified, "tied": choice.tied}
    out.json("recommendation.json", chosen | rule | {"maximise": study.problem.maximise})


def _designs(study: Study) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Every plan's design, and the stage that made it."""
    designs, stages = {}, {}
    for stage in PLANNERS:
        if (stored := study.stored(stage)).has("designs.csv"):
            table = stored.table("designs.csv")
            for name in stored.table("plans.csv")["design"]:
                designs[name] = table[table["design"] == name].set_index("variable")["value"]
                stages[name] = stage
    if own := _given(study):
        file = str(study.settings.evaluate.designs)
        refuse(
            [
                f"the name '{name}' is taken by one of the study's plans. Rename it."
                for name in own
                if name in designs
            ],
            file,
        )
        designs, stages = designs | own, stages | dict.fromkeys(own, "given")
    return designs, stages


def _given(study: Study) -> dict[str, pd.Series]:
    if (file := study.settings.evaluate.designs) is None:
        return {}
    table = study.table(
        "evaluate.designs", lambda: pd.DataFrame(read_designs(study.problem, study.path(file)))
    )
    return {str(name): design for name, design in table.items()}


def _trial(study: Study, designs: dict[str, pd.Series], distribution: str) -> tuple[Trial, str]:
    """The outcomes under one distribution, and a hash of its scenarios."""
    settings = study.settings.evaluate
    scenarios, weights = study.scenarios(settings.count, "evaluation", distribution, sampler=settings.sampler)
    tables = evaluate_all(
        study.problem, list(designs.values()), scenarios, study.jobs, f"Evaluating, {distribution}"
    )
    outcomes = dict(zip(designs, tables, strict=True))
    infeasible = {}
    for name, table in outcomes.items():
        # Having no feasible operation is a finding about the plan. Any other failure is one of the solve.
        if count := (stuck := table["status"] == "infeasible").sum():
            infeasible[name] = count
        study.require_solved(
            table.assign(status=table["status"].mask(stuck, "optimal")), f"{name} under {distribution}"
        )
    if infeasible:
        counts = listing(f"{name} in {count:,}" for name, count in infeasible.items())
        warn(
            f"Of {len(scenarios):,} {distribution} scenarios, some leave a plan no feasible operation: "
            f"{counts}. Its costs are over the others."
        )
    digest = hashlib.sha256(repr(list(scenarios)).encode() + scenarios.to_numpy().tobytes())
    digest.update(b"" if weights is None else weights.tobytes())
    return Trial(outcomes, weights, exact=study.source.is_exact(scenarios, weights)), digest.hexdigest()


def _selection_regret(comparison: Comparison) -> pd.DataFrame:
    """How much worse the plans on the selection and on the baseline do than the plan on everything."""
    columns = [
        "selection",
        "design",
        "distribution",
        "regret",
        "half_width",
        "regret_share",
        "shortfall_share",
        "left_out",
    ]
    names = list(comparison.summary["design"].unique())
    planned = [name for name in names if name.removeprefix("saa-") in _DISTRIBUTIONS]
    if YARDSTICK not in names or not planned:
        return pd.DataFrame(columns=columns)
    table = comparison.differences(YARDSTICK).merge(
        comparison.summary[["design", "distribution", "shortfall_share"]]
    )
    table["selection"] = table["design"].map({planned[0]: "selection", BASELINE: "baseline"})
    table[["regret", "regret_share"]] = comparison.sign * table[["mean", "share"]] + 0.0
    elsewhere = "saa-" + table["distribution"] != planned[0]
    table = table.assign(elsewhere=elsewhere).dropna(subset="selection")
    return table.sort_values(["elsewhere", "selection"], ascending=[True, False], kind="stable")[columns]
