"""The stages that find which parameters matter."""

from hedgerow_stages.declarations.stage import SAMPLING, SOLVING, Stage

_SAA = ("scenarios", "distributions", "sampler", "gap", "method", "time_limit", "first_stage")
_RUNS = ("sample", "solve")

STAGES = (
    Stage("morris", "Screen by elementary effects", settings=("seed", "targets", "run.time_limit")),
    Stage("sample", "Draw the screening scenarios", settings=SAMPLING, reads=("morris/inert.csv",)),
    Stage("solve", "Design for each scenario", settings=SOLVING, reads=("sample",)),
    Stage(
        "stress",
        "Run the nominal design in other scenarios",
        settings=(*SAMPLING, *SOLVING),
        reads=("nominal/designs.csv",),
    ),
    Stage("tune", "Tune the boosted trees", settings=("seed", "targets"), reads=(*_RUNS, "stress")),
    Stage("rank", "Rank the parameters", settings=("seed", "targets"), reads=(*_RUNS, "stress", "tune")),
    Stage("surrogate", "Fit the surrogates", settings=("seed", "targets"), reads=(*_RUNS, "tune")),
    Stage(
        "select",
        "Select the parameters to hedge",
        settings=(*SAMPLING, "run.time_limit", *(f"saa.{key}" for key in _SAA)),
        reads=("morris", "rank"),
    ),
)
