"""Numbers as a reader wants them: no more digits than they carry."""

import math

from hedgerow.model.parameters import Parameter

MISSING = "–"


def decimals(scale: float, digits: int = 4) -> int:
    """The decimal places that show `scale` to so many significant digits."""
    if not math.isfinite(scale) or scale == 0:
        return 0
    return min(max(digits - 1 - math.floor(math.log10(abs(scale))), 0), 12)


def fixed(value: float, places: int) -> str:
    return f"{value:z,.{places}f}" if math.isfinite(value) else MISSING


def number(value: float, digits: int = 4) -> str:
    if math.isfinite(value) and value and not 1e-5 <= abs(value) < 1e13:
        return f"{value:.{digits - 1}g}"
    text = fixed(value, decimals(value, digits))
    return text.rstrip("0").rstrip(".") if "." in text else text


def interval(value: float, half_width: float) -> str:
    return " ± ".join(figure_and_error(value, half_width))


def figure_and_error(value: float, half_width: float) -> list[str]:
    """Both cut at the half-width's second digit. An exact value stands alone."""
    if not half_width > 1e-9 * max(abs(value), 1):
        return [number(value, 5)]
    unit, mark = (1e6, "M") if 1e5 <= half_width < math.inf and math.isfinite(value) else (1, "")
    return [fixed(each / unit, decimals(half_width / unit, 2)) + mark for each in (value, half_width)]


def percent(share: float) -> str:
    """A share that is neither 0 nor 1 is never rounded to either."""
    if not math.isfinite(share):
        return MISSING
    size = round(100 * abs(share), 7)
    if 0 < size < 0.01 and share > 0:
        return "<0.01%"
    if 99.9 < size < 100 and share > 0:
        return ">99.9%"
    return f"{number(math.copysign(size, share), 2 if size < 10 else 3)}%"


def regret_share(share: float, regret: float, half_width: float) -> str:
    return "≈ 0" if regret and abs(regret) <= half_width else percent(share)


def range_of(parameter: Parameter) -> str:
    if parameter.labels:
        return f"{len(parameter.labels):,} series"
    return f"{number(parameter.low)} to {number(parameter.high)}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def signed(value: float, half_width: float = 0.0) -> str:
    parts = figure_and_error(round(value, 9), round(half_width, 9))
    return "+" * bool(value > 0 and parts[0].strip("0.M")) + " ± ".join(parts)
