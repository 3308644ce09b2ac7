"""Sizes past which Hedgerow refuses at once, before it takes the memory."""

from hedgerow.errors import InputError

SCENARIOS = 10_000_000
SCENARIO_CELLS = 500_000_000
SOBOL_PARAMETERS = 21_201
TRANSPORT_PAIRS = 30_000_000
GRID_POINTS = 3**9
LISTED_SCENARIOS = 100_000
FILE_BYTES = 1_000_000_000
SETTINGS_BYTES = 1_000_000
SETTINGS_DEPTH = 30


def require_within(size: float, limit: float, what: str, mend: str) -> None:
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else f"about 10^{len(str(int(size))) - 1}"
        raise InputError(f"{what}: {shown} is past the limit of {limit:,.0f}. {mend}")


def require_sample_fits(count: int, parameters: int, sampler: str = "random", place: str = "") -> None:
    lead, cells = f"{place}: " * bool(place), count * parameters
    require_within(count, SCENARIOS, f"{lead}Scenarios in one sample", "Draw fewer.")
    mend = f"They would take {cells * 8 / 1e9:,.1f} GB. Draw fewer scenarios."
    require_within(cells, SCENARIO_CELLS, f"{lead}Values in one sample", mend)
    if sampler == "sobol":
        require_within(parameters, SOBOL_PARAMETERS, f"{lead}Parameters in a Sobol sample", "Use 'lhs'.")


def require_transport_fits(scenarios: int, points: int, place: str = "") -> None:
    what = f"{place}: " * bool(place) + "Pairs of a scenario and a support point"
    mend = "Use fewer scenarios (see reduce_scenarios), or a smaller support."
    require_within(scenarios * points, TRANSPORT_PAIRS, what, mend)
