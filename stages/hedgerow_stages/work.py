"""How a stage states its cost, and what it is told when it must be smaller."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hedgerow.model.problem import Problem

UNITS = (
    "cold",
    "designs",
    "relaxations",
    "operations",
    "robust",
    "planning",
    "planned",
    "fitting",
    "seconds",
)


@dataclass(frozen=True)
class Work:
    """A stage's work, counted in UNITS. Works add, and scale by a number."""

    cold: float = 0  # design solves from nothing
    designs: float = 0  # design solves in a sample
    relaxations: float = 0  # the same, of the linear relaxation
    operations: float = 0  # solves with the design fixed
    robust: float = 0  # robust counterparts
    planning: float = 0  # SAA solves
    planned: float = 0  # and the scenarios in all of them
    fitting: float = 0  # seconds of other work, which the workers share
    seconds: float = 0  # seconds of other work, which they do not
    plans: int = 0  # how many plans it hands to the evaluation
    halved: str = ""  # what half its size would cost in precision

    def __add__(self, other: Work) -> Work:
        sums = {name: getattr(self, name) + getattr(other, name) for name in (*UNITS, "plans")}
        return Work(**sums, halved=self.halved or other.halved)

    def __mul__(self, factor: float) -> Work:
        return replace(self, **{name: getattr(self, name) * factor for name in UNITS})

    __rmul__ = __mul__


def design_work(count: float, relax: bool) -> Work:
    return Work(relaxations=count) if relax else Work(designs=count)


def plan_work(scenarios: float) -> Work:
    """One SAA plan."""
    return Work(planning=1, planned=scenarios)


def halving(key: str, count: int, loss: str) -> str:
    """For `Work.halved`."""
    return f"{key} {count // 2:,}, not {count:,}: {loss}"


@dataclass(frozen=True)
class Sizing:
    """The `share` of its default effort that a stage may spend."""

    problem: Problem
    share: float
    slopes: bool = False  # no other screening runs
    lean: bool = False  # keep only what the plans and their test need

    def of(self, default: int, least: int, power: float = 1.0) -> int:
        """A size, to two digits. A `power` under 1 spares one that is worth more than its time."""
        size = default * self.share**power
        return max(int(round(size, min(1 - math.floor(math.log10(size)), 0))), least)

    @property
    def scenarios(self) -> int:
        """How many to plan on."""
        branches = self.problem.integer_recourse.any()
        return self.of(10, 2, power=0.5) if branches else self.of(200, 3)
