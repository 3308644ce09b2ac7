"""The stages that make budgeted robust plans."""

from hedgerow_stages.declarations.stage import SAMPLING, SELECTION, Stage, unselected

_PLANNING = ("robust.first_stage", "robust.protect", "robust.pool", "robust.gap", "robust.time_limit")

STAGES = (
    Stage("robust", "Plan under budgets of uncertainty", reads=(SELECTION,), ignores=unselected),
    Stage(
        "decide",
        "First feasibility, then optimality",
        settings=(*_PLANNING, *SAMPLING, "run.time_limit"),
        reads=(SELECTION,),
        ignores=unselected,
    ),
)
