"""The stages whose robust plans have an operation for each scenario."""

from hedgerow_stages.declarations.stage import SELECTION, Stage, unselected

STAGES = (
    Stage(
        "trust",
        "Trade nominal against worst-case cost",
        settings=("seed", "run.time_limit", "robust.first_stage"),
        reads=(SELECTION,),
        ignores=unselected,
    ),
    Stage(
        "adjustable",
        "Plan with operation that adapts",
        settings=("seed", "run.time_limit", "robust.first_stage"),
        reads=(SELECTION,),
        ignores=unselected,
    ),
)
