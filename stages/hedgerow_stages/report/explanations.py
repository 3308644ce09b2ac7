"""Sentences on the reliability target, on what to find out first, and on when a plan fails."""

import math
from typing import NamedTuple

import pandas as pd

from hedgerow.deciding.discovery import Condition
from hedgerow.deciding.targets import Target
from hedgerow.evaluation.comparison import difference, short_share
from hedgerow_stages.report.artifacts import DETERMINISTIC, Artifacts
from hedgerow_stages.report.numbers import counted, figure_and_error, interval, number, percent
from hedgerow_stages.report.words import capital, series


class Rule(NamedTuple):
    text: str
    coverage: float
    density: float
    conditions: list[Condition]


def real_difference(run: Artifacts, plan: str, other: str) -> pd.Series:
    """The plan's objective less the other's, without penalty, in the scenarios that both met."""
    ours, theirs = run.outcomes(plan).align(run.outcomes(other), "inner", axis=0)
    real = [each.assign(total=each["total"] - each["penalty"], penalty=0.0) for each in (ours, theirs)]
    return pd.Series(difference(real[0], real[1], ours["weight"].to_numpy(), run.exact))


def side_of(run: Artifacts, gap: pd.Series) -> str:
    """As in: its cost is ... than another's."""
    size = run.words.amount(interval(abs(gap["mean"]), gap["half_width"]))
    return f"{size} {'higher' if gap['mean'] > 0 else 'lower'}"


def target_sentences(run: Artifacts) -> tuple[str, str]:
    found, words = run.json("reliable/target.json"), run.words
    target, plan = Target(found["kind"], found["limit"]), "reliable"
    aim = f"{words.shortfall} in at most {percent(target.limit)} of scenarios"
    if target.kind == "mean":
        aim = f"a mean {words.shortfall} of at most {words.amount(number(target.limit), 'shortfall')}"
    if plan not in run.plans or run.plans[plan]["stage"] != "reliable":
        return f"No plan was found with {aim}.", found["caveat"]
    text = f"The cheapest plan found with {aim} ({plan})"
    rival = DETERMINISTIC if run.recommended == plan else run.recommended
    if (gap := real_difference(run, plan, rival))["pairs"]:
        whose = "the deterministic plan's" if rival == DETERMINISTIC else "this plan's"
        text += f" has a real {words.objective} {side_of(run, gap)} than {whose}"
        text += ", where both work." if gap["left_out"] else "."
    else:
        text += f" fails in {percent(run.fails(plan))} of the scenarios."
    if not found["confirmed"]:
        return f"{text} The target is not confirmed.", found["caveat"]
    table = run.under()
    level = (short_share(table) if target.kind == "share" else table["shortfall_mean"])[plan]
    how = "It meets the target" + " with 95% confidence" * (not found["exact"])
    if found["distribution"] != run.distributions[0]:
        how += f" under the {found['distribution']} distribution"
    return text, f"{how}. The test gave {target.shown(level)}."


def information_sentences(run: Artifacts) -> tuple[str, str]:
    table, words = run.table("explain/information.csv"), run.words
    clear = table[table["value"] > table["half_width"]]
    first = (clear if len(clear) else table).iloc[0]
    whole = words.amount(figure_and_error(first["evpi"], first["evpi_half_width"])[0])
    left = f", less {counted(int(first['left_out']), 'scenario')} with a failure" * bool(first["left_out"])
    if not math.isfinite(first["evpi"]):
        return "No value of information was found, as the plans fail in every scenario that was tried.", ""
    if clear.empty:
        valued = series([words.label(name) for name in table["parameter"]], word="or")
        return f"No clear gain comes from learning {valued}. Knowing everything is worth {whole}{left}.", ""
    worth = words.amount(interval(first["value"], first["half_width"]))
    text = f"Knowing “{words.label(first['parameter'])}” before you build is worth at least {worth}{left}."
    return (
        text,
        f"Knowing everything is worth {whole}{', penalties included' * bool(run.summary['penalty'].any())}.",
    )


def rules_of(run: Artifacts, plan: str, kind: str) -> list[Rule]:
    table, words, rules = run.table("explain/rules.csv"), run.words, []
    for _, rows in table[(table["design"] == plan) & (table["kind"] == kind)].groupby("rule"):
        conditions = [
            Condition(
                str(name),
                own["above"].fillna(-math.inf).iloc[0],
                own["below"].fillna(math.inf).iloc[0],
                tuple(label for label in own["label"] if isinstance(label, str) and label),
            )
            for name, own in rows.groupby("parameter", sort=False)
        ]
        texts = (each.text(words.label(each.parameter), words.unit(each.parameter)) for each in conditions)
        rules.append(Rule(" and ".join(texts), rows["coverage"].iloc[0], rows["density"].iloc[0], conditions))
    return rules


def failure_name(run: Artifacts, row: pd.Series) -> str:
    """What counts as failing, in a row of explain/failures.csv."""
    words, fails = run.words, run.fails(row["design"])
    if row["kind"] == "objective":
        limit = f"{'below' if run.problem.maximise else 'above'} {words.amount(number(row['limit']))}"
        return f"{capital(words.objective)} {limit}{', where it works' * bool(fails)}"
    if not run.problem.shortfall.any():
        return "No feasible operation"
    return capital(words.shortfall) + " or no operation" * bool(fails)


def failure_sentences(run: Artifacts) -> tuple[str, str]:
    """On the recommended plan, and on the deterministic one."""
    text = _failure_sentence(run, run.recommended, "shortfall")
    text = text or f"It never {'fell short' if run.problem.shortfall.any() else 'failed'} in the test."
    if rules_of(run, run.recommended, "objective"):
        text += f" {_failure_sentence(run, run.recommended, 'objective')}"
    rules = rules_of(run, DETERMINISTIC, "shortfall") if run.recommended != DETERMINISTIC else []
    return text, f"The deterministic plan tends to fail with “{rules[0].text}”." if rules else ""


def _failure_sentence(run: Artifacts, plan: str, kind: str) -> str:
    """The plan's first rule, or why it has none. Empty if it never fails in this way."""
    table = run.table("explain/failures.csv")
    rows = table[(table["design"] == plan) & (table["kind"] == kind) & (table["share"] > 0)]
    if rows.empty:
        return ""
    row = rows.iloc[0]
    if not (rules := rules_of(run, plan, kind)):
        reason = row["reason"].partition(". ")[0].rstrip(".")  # the table of rules has the advice
        return f"{failure_name(run, row)}: {reason[:1].lower()}{reason[1:]}."
    coverage, density = (percent(round(share, 2)) for share in (rules[0].coverage, rules[0].density))
    likely = f"{density} likely with “{rules[0].text}”"
    return f"{failure_name(run, row)}: {likely}, which covers {coverage} of cases."
