"""Quantile functions: they turn uniform numbers into values of one parameter.

A new one is also named in `DISTRIBUTIONS`, and in the stages' `Distribution`.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from hedgerow.arrays import Floats
from hedgerow.model.parameters import SPAN, Parameter


def quantiles(parameter: Parameter, distribution: str, levels: Floats) -> Floats:
    low, nominal, high = parameter.low, parameter.nominal, parameter.high
    if parameter.deviation is not None:
        return nominal + parameter.deviation * ndtri(levels)
    if low == high:
        return np.full_like(levels, nominal)
    return np.clip(_QUANTILES[parameter.distribution or distribution](low, nominal, high, levels), low, high)


def _uniform(low: float, nominal: float, high: float, levels: Floats) -> Floats:
    return low + (high - low) * levels


def _triangular(low: float, nominal: float, high: float, levels: Floats) -> Floats:
    width = high - low
    rising = low + np.sqrt(levels * width * (nominal - low))
    falling = high - np.sqrt((1 - levels) * width * (high - nominal))
    return np.where(levels < (nominal - low) / width, rising, falling)


def _normal(low: float, centre: float, high: float, levels: Floats) -> Floats:
    if centre < (low + high) / 2:  # ndtr is accurate in the left tail, so keep the range there
        return -_normal(-high, -centre, -low, 1 - levels)
    deviation = (high - low) / SPAN
    below, above = ndtr((low - centre) / deviation), ndtr((high - centre) / deviation)
    return centre + deviation * ndtri(below + (above - below) * levels)


def _lognormal(low: float, nominal: float, high: float, levels: Floats) -> Floats:
    """Truncated, with its median at `nominal`. Uniform where the range is symmetric or ends at `nominal`."""
    from scipy.optimize import brentq

    down, up = nominal - low, high - nominal
    if abs(up - down) <= 1e-6 * (high - low) or min(down, up) <= 0.01 * (high - low):
        return _uniform(low, nominal, high, levels)
    if high < 0 or (low <= 0 and down > up):
        return -_lognormal(-high, -nominal, -low, 1 - levels)
    # A range that holds zero has no logarithm: shift it so that its logarithm is symmetric about the nominal.
    shift = 0.0 if low > 0 else nominal - down * up / (up - down)
    start, middle, end = np.log([low - shift, nominal - shift, high - shift])
    half, reach = np.array([0.5]), 4 * (end - start)

    def median_error(centre: float) -> float:
        return float(_normal(start, centre, end, half)[0] - middle)

    if median_error(start - reach) * median_error(end + reach) > 0:
        return _uniform(low, nominal, high, levels)
    centre = brentq(median_error, start - reach, end + reach, xtol=1e-14)
    return shift + np.exp(_normal(start, centre, end, levels))


_QUANTILES = {"uniform": _uniform, "triangular": _triangular, "normal": _normal, "lognormal": _lognormal}
