"""The answer in plain words. The page, the terminal and a notebook all give these sentences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from hedgerow_stages.report import explanations
from hedgerow_stages.report.artifacts import DETERMINISTIC, Artifacts
from hedgerow_stages.report.methods import called, details_of, is_finished, method_of
from hedgerow_stages.report.numbers import counted, interval, number, percent, signed
from hedgerow_stages.report.series import is_on_ranges, not_covered, tested_labels
from hedgerow_stages.report.words import capital, series

_LARGE_REGRET, _NEAR = 0.01, 0.001
_PAGE_ONLY = ("The rule", "With penalties", "Other distributions")


@dataclass(frozen=True)
class Finding:
    """`text` stands alone in a terminal; the page adds `detail`. A `caution` is marked as one.

    The page's first screen has the cautions, and the findings that are `first`.
    """

    topic: str
    text: str
    detail: str = ""
    caution: bool = False
    first: bool = False


def findings(run: Artifacts) -> list[Finding]:
    makers = (
        _unfinished,
        _worth,
        _series,
        _shortfall,
        _failures,
        _target,
        _find_out,
        _when_it_fails,
        _choice,
        _ties,
        _inputs,
        _selection_regret,
        _selection_missed,
        _warnings,
    )
    return [finding for make in makers for finding in make(run)]


def findings_text(run: Artifacts) -> str:
    brief = (each for each in findings(run) if each.caution or each.topic not in _PAGE_ONLY)
    lines = [f"{headline(run)} {lede(run)}", *(f"- {each.text}" for each in brief)]
    return "\n".join([*lines, ""])


def lede(run: Artifacts) -> str:
    fails = _worst_failures(run, run.recommended)
    return f"It {method_of(run, run.recommended)}{f', and fails in {fails} of the scenarios' * bool(fails)}."


def failures_note(run: Artifacts) -> str:
    """For the caption of anything that shows the plans' means."""
    failing = [f"{plan} ({fails})" for plan in run.plans if (fails := _worst_failures(run, plan))]
    note = f" Left out are the scenarios in which a plan fails: {series(failing, 8)}." if failing else ""
    stopped = [f"{plan} ({run.under()['scenarios'][plan]:,})" for plan in run.ruled_out]
    return note + f" Ruled out early, so shown on fewer scenarios: {series(stopped, 8)}." * bool(stopped)


def _worst_failures(run: Artifacts, plan: str) -> str:
    """How often the plan fails, or nothing if it never does."""
    shares = {run.fails(plan, distribution) for distribution in run.distributions}
    return f"{'up to ' * (len(shares) > 1)}{percent(max(shares))}" if max(shares) else ""


def headline(run: Artifacts) -> str:
    if not run.recommendation["qualified"]:
        return f"No plan is reliable enough. The nearest is {called(run, run.recommended)}."
    if run.recommended == DETERMINISTIC:
        return "Keep the deterministic plan."
    return f"Choose {called(run, run.recommended)}."


def tested_on(run: Artifacts, distribution: str | None = None) -> str:
    distribution = distribution or run.distributions[0]
    count = int(run.under(distribution)["scenarios"].iloc[0])
    if run.exact:
        return f"all {counted(count, 'given scenario')}"
    if not run.settings.get("observed.table"):
        return counted(
            count, "fresh scenario" if distribution == "stated" else f"fresh {distribution} scenario"
        )
    observed = counted(count, f"{'held-out ' * bool(run.settings['observed.held_out'])}observed scenario")
    return (
        observed
        if distribution == "observed"
        else f"{observed}, with the other parameters drawn {distribution}"
    )


def _choice(run: Artifacts) -> Iterator[Finding]:
    rule, count = run.recommendation, len({*run.plans} - {*run.yardsticks} | {run.recommended})
    fault = "fall short or fail" if run.problem.shortfall.any() else "fail"
    limit = f"{fault} in at most {percent(rule['max_shortfall_share'])} of scenarios"
    measure = f"{'mean' if rule['criterion'] == 'mean' else 'worst-tail'} {run.words.objective}"
    best = f"has the best {measure}"
    if len(run.distributions) > 1:
        either = series(run.distributions, word="or")
        best = f"stays closest to the best {measure} whether the distribution is {either}"
    if count == 1:
        why = "It is the only plan to choose from."
    elif rule["qualified"]:
        among = (
            "those that fail least" if any(_worst_failures(run, plan) for plan in run.reliable) else "them"
        )
        why = f"Of the {count} plans tested, keep those that {limit}. Among {among}, this one {best}."
    else:
        why = f"A plan should {limit}. None of the {count} tested does, and this one misses by least."
    yield Finding("The rule", why, caution=not rule["qualified"])


def _unfinished(run: Artifacts) -> Iterator[Finding]:
    details = details_of(run, run.recommended)
    if not is_finished(details) and details["method"] != "reliable":  # whose target says so
        gap = percent(details.get("gap", math.nan))
        text = f"Its solve ended with the status {details['status']}, and a gap of {gap}."
        yield Finding("Not proven", text, details.get("caveat", ""), caution=True)


def _worth(run: Artifacts) -> Iterator[Finding]:
    """Real cost comes first: a saving that is all avoided penalty is not cash."""
    words, row = run.words, run.under().loc[run.recommended]
    if not math.isfinite(row["mean"]):
        return
    penalised, rival = run.summary["penalty"].any(), run.recommended != DETERMINISTIC
    mean = words.amount(interval(run.settled(row["mean"]), row["half_width"]))
    less = f", less the {percent(row['failed_share'])} in which it fails" * bool(row["failed_share"])
    what = f"{words.objective} without penalties" if penalised else words.objective
    text = f"Its mean {what} is {mean}, over {tested_on(run)}{less}."
    if rival:
        text += f" {_against_deterministic(run, explanations.real_difference(run, *run.rivals))}"
    yield Finding(capital(words.objective), text)
    if penalised:
        total = words.amount(interval(row["total_mean"], row["total_half_width"]))
        text = f"With the model's penalty for {words.shortfall}, it is {total}{less}."
        if rival:
            text += f" {_against_deterministic(run, run.against(DETERMINISTIC).loc[run.recommended])}"
        yield Finding("With penalties", text, "Plans are chosen on this.")
    if rival and (text := _elsewhere(run)):
        yield Finding("Other distributions", text)


def _against_deterministic(run: Artifacts, gap: pd.Series) -> str:
    if not gap["pairs"]:
        return "The deterministic plan works in none of the same scenarios, so the two cannot be compared."
    lead = f"In the {counted(gap['pairs'], 'scenario')} where both work, it" if gap["left_out"] else "That"
    size = run.words.amount(interval(abs(gap["mean"]), gap["half_width"]))
    if not gap["distinct"]:
        return f"{lead} cannot be told from the deterministic plan's: they differ by {size}."
    side = "higher" if gap["mean"] > 0 else "lower"
    return f"{lead} is {size}{_share(gap['share'])} {side} than the deterministic plan's."


def _target(run: Artifacts) -> Iterator[Finding]:
    if found := run.json("reliable/target.json"):
        yield Finding("Your target", *explanations.target_sentences(run), not found["confirmed"], first=True)


def _find_out(run: Artifacts) -> Iterator[Finding]:
    if len(run.table("explain/information.csv")):
        yield Finding("Find out first", *explanations.information_sentences(run), first=True)


def _when_it_fails(run: Artifacts) -> Iterator[Finding]:
    if run.recommended in set(run.table("explain/failures.csv").get("design", ())):
        yield Finding("When it fails", *explanations.failure_sentences(run), first=True)


def _elsewhere(run: Artifacts) -> str:
    gains = {name: run.improvement(name) for name in run.distributions[1:]}
    parts = [
        f"{interval(abs(gain['mean']), gain['half_width'])} {_side(run, gain)} under {name}{_where(gain)}"
        for name, gain in gains.items()
        if gain["pairs"]
    ]
    lead = f"Against the deterministic plan's, its mean {run.words.objective}"
    return (
        f"{lead}{' with penalties' * bool(run.summary['penalty'].any())} is {series(parts)}." if parts else ""
    )


def _where(gap: pd.Series) -> str:
    return " where both work" * bool(gap["left_out"])


def _share(share: float) -> str:
    """A share of an objective that is near zero would mislead."""
    return f" ({percent(abs(share))})" if abs(share) < 1 else ""


def _side(run: Artifacts, gain: pd.Series) -> str:
    return "higher" if (gain["mean"] > 0) == run.problem.maximise else "lower"


def mostly_short(run: Artifacts) -> bool:
    """Then how much is unmet says more than how often, as where a year always has an hour of shedding."""
    return bool((run.under().loc[run.rivals, "shortfall_share"] > 0.5).all())


def _shortfall(run: Artifacts) -> Iterator[Finding]:
    shares = run.under()["shortfall_share"]
    if not run.problem.shortfall.any() or not math.isfinite(shares[run.recommended]):
        return
    text = f"{capital(run.words.shortfall)} occurs in {_often(shares[run.recommended])} of the scenarios"
    if run.fails(run.recommended):
        text += " in which it works"
    if run.recommended != DETERMINISTIC and math.isfinite(shares[DETERMINISTIC]):
        text += f", against {_often(shares[DETERMINISTIC])} with the deterministic plan"
        text += " where that works" * bool(run.fails(DETERMINISTIC))
    if mostly_short(run):
        means = [number(amount, 3) for amount in run.under().loc[run.rivals, "shortfall_mean"]]
        text += f". Its mean is {run.words.amount(means[0], 'shortfall')}"
        text += f", against {means[-1]}" * (run.recommended != DETERMINISTIC)
    own = run.summary[run.summary["design"] == run.recommended].set_index("distribution")
    worst, details = own["shortfall_share"].idxmax(), []
    if own.loc[worst, "shortfall_share"] > shares[run.recommended]:
        details.append(f"Under {worst} it occurs in {percent(own.loc[worst, 'shortfall_share'])}.")
    if (largest := own["shortfall_max"].max()) > 0:
        details.append(f"The largest in any scenario is {run.words.amount(number(largest, 3), 'shortfall')}.")
    yield Finding("Reliability", f"{text}.", " ".join(details))


def _often(share: float) -> str:
    return percent(share) if share else "none"


def _failures(run: Artifacts) -> Iterator[Finding]:
    ours, theirs = (_worst_failures(run, plan) for plan in (run.recommended, DETERMINISTIC))
    text = "It can be operated in every scenario tested."
    if ours:
        text = f"It has no solved operation in {ours} of the scenarios."
    if theirs and run.recommended != DETERMINISTIC:
        text += f" The deterministic plan fails in {theirs}."
    if ours or theirs:
        yield Finding(
            "Failures", text, "A plan's mean leaves out the scenarios in which it fails.", bool(ours)
        )
    elif not run.problem.shortfall.any():
        yield Finding("Reliability", text)


def _ties(run: Artifacts) -> Iterator[Finding]:
    close = [plan for plan in run.recommendation["tied"] if plan not in run.twins]
    same = f"The same design comes from {series(run.twins, 3)}." if run.twins else ""
    if close:
        advice = (
            f"They are level on mean {run.words.objective}, so choose among them on other grounds. {same}"
        )
        yield Finding("Close calls", f"The test cannot tell it from {series(close, 3)}.", advice.rstrip())
    elif near := _near(run):
        yield Finding(
            "Close calls", f"Within {percent(_NEAR)} of it, and reliable too: {series(near, 3)}.", same
        )
    elif same:
        yield Finding("Agreement", same)


def _near(run: Artifacts) -> list[str]:
    """The reliable plans whose difference is real, but too small to matter."""
    gaps = pd.concat(
        [run.against(run.recommended, name)["share"].abs() for name in run.distributions], axis=1
    )
    others = [plan for plan in run.reliable if plan not in (run.recommended, *run.twins, *run.yardsticks)]
    others = [plan for plan in others if _worst_failures(run, plan) == _worst_failures(run, run.recommended)]
    return [plan for plan in others if gaps.loc[plan].max() < _NEAR]


def _series(run: Artifacts) -> Iterator[Finding]:
    if text := tested_labels(run):
        unseen = len(run.problem.held_out) == len(run.problem.series)
        yield Finding("Series", text, caution=not unseen and bool(run.settings.get("observed.held_out")))
    if text := not_covered(run):
        yield Finding("Not covered", text, caution=is_on_ranges(run, run.recommended))


def _inputs(run: Artifacts) -> Iterator[Finding]:
    if not run.has("select/selection.csv"):
        return
    total, labels = len(run.problem.parameters), [run.words.label(name) for name in run.selected]
    text = f"The selection holds {len(labels) or 'none'} of {counted(total, 'uncertain parameter')}"
    early = {each.name for each in run.problem.parameters if each.stage == "first"} - set(run.selected)
    leaders = (row.parameter for row in run.table("rank/ranking.csv").itertuples() if row.selected)
    known = [run.words.label(name) for name in leaders if name in early]
    detail = f"Also influential, but known when you decide: {series(known, 3)}." if known else ""
    yield Finding(
        "What matters", f"{text}. Strongest first: {series(labels)}." if labels else f"{text}.", detail
    )


def _selection_regret(run: Artifacts) -> Iterator[Finding]:
    if (row := run.selection_regret) is None:
        return
    yardstick = run.hedging("all")
    ours, theirs = (run.fails(plan, row["distribution"]) for plan in (row["design"], yardstick))
    text = f"Hedging only the selection {_regret_verdict(run, row)}."
    if row["left_out"]:
        text = (
            f"The plan on the selection fails in {_often(ours)} of the scenarios, against {_often(theirs)} "
            "when every parameter is hedged."
        )
        if math.isfinite(row["regret"]):
            size = run.words.amount(signed(run.problem.sign * row["regret"], row["half_width"]))
            text += f" Where both work, its mean {run.words.objective} differs by {size}."
    detail = f"This sets {row['design']} against the yardstick {yardstick}, on the same scenarios."
    misses = ours > theirs + _NEAR or (
        row["regret"] > row["half_width"] and row["regret_share"] > _LARGE_REGRET
    )
    if misses and run.json("select/verdict.json").get("within_tolerance", True):
        more = (
            "lower select.tolerance" if run.settings.get("select.top") == "auto" else "set select.top to auto"
        )
        text += f" The selection misses something: {more}, or add to select.keep."
    yield Finding("Selection regret", text, detail, misses)


def _regret_verdict(run: Artifacts, row: pd.Series) -> str:
    size, other = run.words.amount(interval(abs(row["regret"]), row["half_width"])), "hedging every parameter"
    if abs(row["regret_share"]) <= 1e-7:
        return f"does as well as {other}"
    if not abs(row["regret"]) > row["half_width"]:
        return f"cannot be told from {other}: the difference is {size}"
    return (
        f"does {size}{_share(row['regret_share'])} {'worse' if row['regret'] > 0 else 'better'} than {other}"
    )


def _selection_missed(run: Artifacts) -> Iterator[Finding]:
    if (found := run.json("select/verdict.json")) and not found["within_tolerance"]:
        yield Finding("Selection not enough", found["verdict"], caution=True)


def _warnings(run: Artifacts) -> Iterator[Finding]:
    if run.stale:
        yield Finding("Out of date", f"Out of date: {series(run.stale)}. Run the study again.", caution=True)
    if run.warnings:
        text = f"The run raised {counted(len(run.warnings), 'warning')}, listed at the end of the report."
        yield Finding("Warnings", text, caution=True)
