"""What Hedgerow raises and warns."""

import difflib
import math
import numbers
import warnings
from collections.abc import Iterable, Sequence
from importlib import import_module
from typing import Any


class InputError(ValueError):
    """Bad input. The message names the place, the cause and the likely mend."""


class SolveError(RuntimeError):
    """A solve could not give what was asked."""


class HedgerowWarning(UserWarning):
    """A result stands, with a caveat that the user should read."""


def warn(message: str) -> None:
    warnings.warn(message, HedgerowWarning, stacklevel=3)


def extra(module: str, name: str) -> Any:
    """A module that only the extra of this name installs."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"{error.name} is not installed. Install Hedgerow with its '{name}' extra."
        ) from None


def refuse(faults: Sequence[str], place: str = "", most: int = 30) -> None:
    """Raise one InputError that lists all the faults of one input, if it has any."""
    if not faults:
        return
    lead = f"{place}: " if place else ""
    if len(faults) == 1:
        raise InputError(lead + faults[0])
    lines = [f"  - {fault}" for fault in faults[:most]]
    if len(faults) > most:
        lines.append(f"  ... and {len(faults) - most} more")
    raise InputError("\n".join([f"{lead}{len(faults)} problems", *lines]))


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, led by a space, or nothing."""
    folded = {str(candidate).casefold(): candidate for candidate in known if str(candidate) != str(name)}
    nearest = difflib.get_close_matches(str(name).casefold(), folded, n=1, cutoff=0.6)
    return f" Did you mean '{folded[nearest[0]]}'?" if nearest else ""


def listing(names: Iterable[object], most: int = 8) -> str:
    """The first few names, and a count of the rest."""
    words = [str(name) for name in names]
    rest = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + rest


def require_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if value not in choices:
        raise InputError(
            f"{name}: '{value}' is not one of {', '.join(choices)}.{suggest(str(value), choices)}"
        )


def require_count(name: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name}: expected an integer of at least {least}, not {value!r}.")


def require_number(name: str, value: object, least: float = 0.0, most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not least <= float(value) <= most:
        span = f"of at least {least:g}" if most == math.inf else f"from {least:g} to {most:g}"
        raise InputError(f"{name}: expected a number {span}, not {value!r}.")
