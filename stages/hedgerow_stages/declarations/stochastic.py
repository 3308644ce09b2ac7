"""The stages that plan on scenarios."""

from hedgerow_stages.declarations.stage import SAMPLING, SELECTION, Stage

_SETTINGS = (*SAMPLING, "run.time_limit", "saa.first_stage")

STAGES = (
    Stage("saa", "Plan for the expected cost", settings=_SETTINGS, reads=(SELECTION, "select/baseline.csv")),
    Stage("dro", "Plan for the worst nearby distribution", settings=_SETTINGS, reads=(SELECTION,)),
)
