"""What a report says of a study's series."""

from hedgerow.planning.robust.budgets import uncovered_note
from hedgerow.sampling.series import for_test, labels_in
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.words import series


def tested_labels(run: Artifacts) -> str:
    """Sentences on which labels the test drew, and what its intervals count. Empty without a series."""
    problem, sentences = for_test(run.problem), []
    held = {int(block.parameters[0]) for block in run.problem.held_out}
    for at, block in problem.series.items():
        name, labels = run.words.label(problem.parameter_names[at]), labels_in(problem, block)
        sentences.append(
            f"For {name}, the test uses {series(labels, 8)}, which no plan has seen."
            if at in held
            else f"For {name}, none of the {len(labels)} series is held out: plans are tested on those that "
            "they were made for."
        )
    if sentences and (run.settings.get("observed.held_out") or held):
        sentences.append("Intervals count these series, not the scenarios drawn from them.")
    return " ".join(sentences)


def not_covered(run: Artifacts) -> str:
    """What the robust plans leave out, if the study has any."""
    return uncovered_note(run.problem) if any(is_on_ranges(run, plan) for plan in run.plans) else ""


def is_on_ranges(run: Artifacts, plan: str) -> bool:
    return run.plans[plan]["stage"] in ("robust", "decide", "trust", "adjustable")
