"""Tests every plan on the same fresh scenarios, and recommends one."""

import hashlib
from typing import Literal

import pandas as pd
from pydantic import Field

from hedgerow.arrays import Floats
from hedgerow.errors import listing, refuse, warn
from hedgerow.evaluation.comparison import REGRET_COLUMNS, Comparison, Trial, regret
from hedgerow.evaluation.given import read_designs
from hedgerow.evaluation.outcomes import by_row, evaluate_all
from hedgerow.evaluation.racing import race
from hedgerow.limits import require_sample_fits
from hedgerow.sampling.scenarios import scenario_columns
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.artifacts.plans import GIVEN, Plan, plan_hedging, plans_in
from hedgerow_stages.registry import SAMPLING, SOLVING, Stage, planners, register, stages, will_run
from hedgerow_stages.settings.section import Count, Distribution, File, Names, Sampler, Section, Share
from hedgerow_stages.stages.shared.model_outputs import ModelOutputs, Ratio
from hedgerow_stages.stages.shared.references import reference_distances
from hedgerow_stages.stages.shared.series import under_each_label
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Sizing, Work, halving

_RACED_VARIABLES = 10_000
_Drawn = dict[str, tuple[pd.DataFrame, Floats | None]]  # scenarios and weights, by distribution


class Evaluate(Section):
    """The out-of-sample test of every plan."""

    count: Count = Field(1000, description="Fresh scenarios for each distribution. All parameters vary.")
    distributions: tuple[Distribution, ...] = Field(
        ("uniform", "lognormal", "triangular"), min_length=1, description="The distributions to test under."
    )
    sampler: Sampler = Field("random", description="How the scenarios are drawn. Intervals assume random.")
    designs: File | None = Field(None, description="A table of your own designs, to test beside the others.")
    tail: float = Field(0.05, gt=0, le=1, description="The share of worst scenarios that CVaR averages.")
    criterion: Literal["mean", "cvar"] = Field(
        "mean", description="What regret is measured on: the mean or the CVaR of the total, penalty included."
    )
    max_shortfall_share: Share = Field(
        0.05, description="A recommended plan falls short or fails in at most this share of scenarios."
    )
    race: Literal["auto"] | bool = Field(
        "auto",
        description="Stop testing a plan once a reliable one has clearly beaten it. auto: in a model of "
        "10,000 variables or more.",
    )
    ratios: dict[str, Ratio] | None = Field(None, description="Ratios to report, by name.")
    profiles: dict[str, Names] | None = Field(
        None, description="Indexed outputs to plot along their index, by the plot's title."
    )


def validate(study: Study) -> None:
    _outputs(study)
    require_sample_fits(study.section(Evaluate).count, len(study.problem.parameters))
    _given(study)


def work(study: Study) -> Work:
    settings, known = study.section(Evaluate), stages()
    made = [known[name].work for name in planners() if will_run(study, known[name])]
    plans = sum(each(study).plans if each else 1 for each in made) + len(_given(study))
    trials = plans * len(set(study.source.distributions(settings.distributions)))
    count = study.source.count(settings.count, "evaluation")
    missed = [f"{100 * (1 - 0.05 ** (1 / each)):.2g}%" for each in (count / 2, count)]
    loss = "intervals are 41% wider, and a shortfall in {} of scenarios may go unseen, not {}.".format(
        *missed
    )
    halved = halving("evaluate.count", count, loss) if count == settings.count else ""
    halved = "" if study.source.counts_labels else halved  # intervals then count labels
    labels = sum(len(each.labels) for each in study.problem.parameters)
    operations = trials * count * (0.75 if _races(study) else 1) + plans * labels
    return Work(operations=operations, seconds=0.05 * trials, halved=halved)


def sizes(sizing: Sizing) -> dict[str, object]:
    one = {"distributions": ["uniform"]} if sizing.share < 0.5 else {}
    return {"count": sizing.of(1000, 10, power=0.5), **one}


def run(study: Study, out: Output) -> None:
    settings = study.section(Evaluate)
    outputs = _outputs(study)
    plans, designs = _plans(study)
    drawn = {
        name: study.scenarios(settings.count, "evaluation", name, sampler=settings.sampler)
        for name in study.source.distributions(settings.distributions)
    }
    trials, ruled_out = _trials(study, plans, designs, drawn)
    comparison = Comparison(trials, study.problem.maximise, settings.tail, f"total_{settings.criterion}")
    yardsticks = [name for name, plan in plans.items() if plan["role"] == "yardstick"]
    choice = comparison.recommend(settings.max_shortfall_share, yardsticks)
    rivals = dict.fromkeys(["deterministic", choice.design])

    values = [(name, plans[name]["stage"], *entry) for name in plans for entry in designs[name].items()]
    out.table("plans.csv", pd.DataFrame([{"design": name, **plan} for name, plan in plans.items()]))
    out.table("designs.csv", pd.DataFrame(values, columns=["design", "stage", "variable", "value"]))
    out.table("summary.csv", comparison.summary)
    out.table("differences.csv", pd.concat(comparison.differences(rival) for rival in rivals))
    out.table("regret.csv", _selection_regret(comparison, plans))
    out.table("distances.csv", reference_distances(study.problem, plans, designs, comparison))
    out.table("outcomes.parquet", outputs.outcomes(trials))
    out.table("outputs.csv", outputs.means(trials))
    out.table("profiles.csv", outputs.profiles(next(iter(trials.values())), list(rivals)))
    if study.problem.series:
        out.table("series.csv", under_each_label(study, designs))
    out.json("scenarios.json", {name: _digest(study, *each) for name, each in drawn.items()})
    rule = {"criterion": settings.criterion, "max_shortfall_share": settings.max_shortfall_share}
    chosen = {"design": choice.design, "qualified": choice.qualified, "tied": choice.tied}
    chosen |= {"ruled_out": ruled_out}
    out.json("recommendation.json", chosen | rule | {"maximise": study.problem.maximise})


def _outputs(study: Study) -> ModelOutputs:
    settings = study.section(Evaluate)
    return ModelOutputs.of(study.problem, settings.ratios or {}, settings.profiles or {})


def _plans(study: Study) -> tuple[dict[str, Plan], dict[str, pd.Series]]:
    """Every plan, and its design."""
    plans, designs = dict[str, Plan](), {}
    for stage in planners():
        if (stored := study.stored(stage)).has("designs.csv"):
            for name, plan in plans_in(stored.table("plans.csv")).items():
                plans[name] = {"stage": stage, "role": "candidate", **plan}
                designs[name] = stored.design(name)
    if own := _given(study):
        file = str(study.section(Evaluate).designs)
        refuse(
            [
                f"the name '{name}' is taken by one of the study's plans. Rename it."
                for name in own
                if name in designs
            ],
            file,
        )
        plans, designs = plans | dict.fromkeys(own, GIVEN), designs | own
    return plans, designs


def _given(study: Study) -> dict[str, pd.Series]:
    if (file := study.section(Evaluate).designs) is None:
        return {}
    table = study.table(
        "evaluate.designs", lambda: pd.DataFrame(read_designs(study.problem, study.path(file)))
    )
    return {str(name): design for name, design in table.items()}


def _races(study: Study) -> bool:
    settings = study.section(Evaluate)
    wanted = len(study.problem.columns) >= _RACED_VARIABLES if settings.race == "auto" else settings.race
    return wanted and settings.criterion == "mean"


def _trials(
    study: Study, plans: dict[str, Plan], designs: dict[str, pd.Series], drawn: _Drawn
) -> tuple[dict[str, Trial], dict[str, str]]:
    """The outcomes under each distribution, and for each plan that was ruled out the one that beat it."""
    settings, ruled_out = study.section(Evaluate), dict[str, str]()

    def solve(distribution: str, names: list[str], rows: slice) -> list[pd.DataFrame]:
        scenarios, label = drawn[distribution][0].iloc[rows], f"Evaluating, {distribution}"
        tables = evaluate_all(study.problem, [designs[name] for name in names], scenarios, study.jobs, label)
        return tables if study.source.counts_labels else list(map(by_row, tables))

    # Only of an unweighted sample are the first rows a sample too.
    if _races(study) and all(weights is None for _, weights in drawn.values()):
        yardsticks = [name for name, plan in plans.items() if plan["role"] == "yardstick"]
        own = [name for name, plan in plans.items() if plan["role"] == "given"]
        regretted = filter(None, [plan_hedging(plans, "all") and plan_hedging(plans, "selection")])
        outcomes, ruled_out = race(
            solve,
            list(plans),
            list(drawn),
            len(next(iter(drawn.values()))[0]),
            sign=study.problem.sign,
            most_short=settings.max_shortfall_share,
            kept=["deterministic", *yardsticks, *own, *regretted],
            yardsticks=yardsticks,
        )
    else:
        if settings.race is True:
            warn("evaluate.race needs the criterion mean and equally likely scenarios, so no plan is raced.")
        outcomes = {
            each: dict(zip(plans, solve(each, list(plans), slice(None)), strict=True)) for each in drawn
        }
    for name, winner in ruled_out.items():
        study.say(f"{winner} ruled out {name} after {len(next(iter(outcomes.values()))[name]):,} scenarios.")
    trials = {}
    for distribution, (scenarios, weights) in drawn.items():
        _tell_failures(study, outcomes[distribution], distribution)
        trials[distribution] = Trial(
            outcomes[distribution], weights, study.source.is_exact(scenarios, weights)
        )
    return trials, ruled_out


def _tell_failures(study: Study, outcomes: dict[str, pd.DataFrame], distribution: str) -> None:
    infeasible, rows = [], max(map(len, outcomes.values()))
    for name, table in outcomes.items():
        # Having no feasible operation is a finding about the plan. Any other failure is one of the solve.
        if count := (stuck := table["status"] == "infeasible").sum():
            infeasible.append(f"{name} in {count:,}" + f" of its {len(table):,}" * (len(table) < rows))
        study.require_solved(
            table.assign(status=table["status"].mask(stuck, "optimal")), f"{name} under {distribution}"
        )
    if infeasible:
        warn(
            f"Of {rows:,} {distribution} scenarios, some leave a plan no feasible operation: "
            f"{listing(infeasible)}. Its costs are over the others."
        )


def _digest(study: Study, scenarios: pd.DataFrame, weights: Floats | None) -> str:
    values = scenario_columns(study.problem, scenarios)[1]
    digest = hashlib.sha256(repr(list(scenarios)).encode() + values.tobytes())
    digest.update(b"" if weights is None else weights.tobytes())
    return digest.hexdigest()


def _selection_regret(comparison: Comparison, plans: dict[str, Plan]) -> pd.DataFrame:
    """How the plans on the selection and on the baseline do against the plan on everything."""
    yardstick, selected, baseline = (plan_hedging(plans, what) for what in ("all", "selection", "baseline"))
    if not (yardstick and selected):
        return pd.DataFrame(columns=["selection", "design", "distribution", *REGRET_COLUMNS])
    own_first = sorted(
        comparison.trials.items(), key=lambda each: each[0] != plans[selected].get("distribution")
    )
    return pd.DataFrame(
        {"selection": what, "design": name, "distribution": distribution}
        | regret(trial.outcomes[name], trial.outcomes[yardstick], comparison.sign, trial.weights, trial.exact)
        for distribution, trial in own_first
        for what, name in (("selection", selected), ("baseline", baseline))
        if name
    )


register(
    Stage(
        "evaluate",
        "Test every plan on fresh scenarios",
        run,
        Evaluate,
        settings=(*SAMPLING, *SOLVING),
        reads=planners,
        validate=validate,
        work=work,
        sizes=sizes,
    )
)
