"""The test's figures, as tables."""

from functools import partial

from hedgerow_stages.report.answer import tested_on
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.blocks import Row, Table
from hedgerow_stages.report.numbers import decimals, fixed, interval, percent, regret_share, signed
from hedgerow_stages.report.words import capital


def score_table(run: Artifacts, distribution: str) -> Table:
    table, words = run.under(distribution), run.words
    gaps = run.against(run.recommended, distribution)
    # The mean of a plan that was ruled out is over other scenarios, so its paired difference places it.
    means = table["total_mean"].mask(
        table.index.isin(list(run.ruled_out)), table["total_mean"][run.recommended] + gaps["mean"]
    )
    order = (run.problem.sign * means).sort_values(kind="stable").index
    places = decimals(table["total_mean"].abs().max(), 5 if run.exact else 4)
    amount = partial(fixed, places=places)
    slack = run.problem.shortfall.any()
    columns = {
        f"Mean {words.objective}": table["total_mean"].map(amount),
        "Against the chosen": gaps.apply(
            lambda gap: signed(gap["mean"], gap["half_width"]) if gap.name != run.recommended else "", axis=1
        ),
        f"Worst {percent(run.settings['evaluate.tail'])}": table["total_cvar"].map(amount),
        "First stage": table["first_stage"].map(amount),
        "Operation": table["recourse"].map(amount),
        **({"Penalty": table["penalty"].map(amount)} if slack else {}),
        **({capital(words.shortfall): table["shortfall_share"].map(percent)} if slack else {}),
        **({"Fails": table["failed_share"].map(percent)} if table["failed_share"].any() else {}),
        **({"Scenarios": table["scenarios"].map("{:,}".format)} if run.ruled_out else {}),
    }
    rows = [
        (run.keys[plan], *(column[plan] for column in columns.values()), _verdict(run, plan))
        for plan in order
    ]
    unit = f", in {words.unit()}" if words.unit() else ""
    caption = f"On {tested_on(run, distribution)}{unit}, best first. The mean is the sum of first stage"
    caption += ", operation and penalty." if slack else " and operation."
    caption += "" if run.exact else " Differences are paired by scenario, with their 95% interval."
    if table["failed_share"].any():
        caption += " A mean leaves out the plan's own failures, and a difference those of both plans."
    if run.ruled_out:
        caption += (
            " A plan that was ruled out met only the first scenarios, so its own figures cannot be set beside"
            " the others'. Its difference can, and has a wider interval."
        )
    first = distribution == run.distributions[0]
    title = "Every plan, tested" if first else f"The same under the {distribution} distribution"
    return Table(
        title,
        caption,
        ("Plan", *columns, ""),
        rows,
        (0, len(columns) + 1),
        folded=not first,
        marked=run.recommended,
    )


def _verdict(run: Artifacts, plan: str) -> str:
    if plan in run.yardsticks:
        return "yardstick"
    if plan in run.ruled_out:
        return "ruled out"
    if plan == run.recommended:
        return "recommended" if run.recommendation["qualified"] else "nearest"
    if plan in run.recommendation["tied"]:
        return "same design" if plan in run.twins else "tied"
    return "" if plan in run.reliable else "unreliable"


def selection_regret_table(run: Artifacts) -> Table:
    hedges = {"selection": "The selected parameters", "baseline": "The five that move the design most"}
    table, yardstick = run.table("evaluate/regret.csv"), run.hedging("all")
    rows = list(table.itertuples())
    columns: dict[str, Row] = {
        "Plan": [run.keys[row.design] for row in rows],
        "Hedges": [hedges[row.selection] for row in rows],
        "Tested under": list(table["distribution"]),
        run.words.with_unit("Regret"): [interval(run.settled(row.regret), row.half_width) for row in rows],
        "Share": [regret_share(row.regret_share, row.regret, row.half_width) for row in rows],
    }
    caption = (
        f"The loss against the yardstick {yardstick}, which hedges every parameter. "
        "A share of ≈ 0 cannot be told from zero."
    )
    if run.problem.shortfall.any():
        columns[capital(run.words.shortfall)] = [percent(row.shortfall_share) for row in rows]
    if table["left_out"].any():
        columns["Fails"] = [percent(run.fails(row.design, row.distribution)) for row in rows]
        columns["Yardstick fails"] = [percent(run.fails(yardstick, row.distribution)) for row in rows]
        caption += " Regret is taken where both work, so a plan that fails more is worse than it shows."
    return Table.of("Selection regret", caption, columns, text=(0, 1, 2))
