"""Which parameters each number depends on, by group testing.

A number that stays as it is while a group of parameters moves depends on none of them. A few groups leave
each number few suspects, and parameters that are never suspects of one number then share a build.
"""

from typing import NamedTuple

import numpy as np

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.reading.probing.probes import Probes

_LAST_BITS = 1e-13


class Group(NamedTuple):
    """The numbers that depend on just these parameters."""

    parameters: tuple[int, ...]
    keys: Ints


def find_groups(probes: Probes) -> list[Group]:
    points, ledger, random = probes.points, probes.ledger, np.random.default_rng(0)
    keys = ledger.moving(probes.inner)
    usual = ledger.usual(keys)
    kinds, suspects = np.zeros(len(keys), np.int64), points.free[None]  # the suspects of each kind of number
    width, spent, settled = 4, 0, not (len(keys) and points.free.any())
    while not settled:
        most, colours = suspects.sum(axis=1).max(), colouring(suspects, random)
        count = colours.max() + 1
        settled = count <= 2 * width or spent + width > points.free.sum() / 2
        tests = [
            (colours >= 0) & (colours % (count if settled else width) == k)
            for k in range(count if settled else width)
        ]
        builds = probes.build([points.moved(test, points.level(1)) for test in tests])
        for test, build in zip(tests, builds, strict=True):
            changed = differs(ledger.at(keys, [build])[0], usual)
            present = np.bincount(split := 2 * kinds + changed) > 0
            kinds, (parents, moved) = (np.cumsum(present) - 1)[split], np.divmod(np.flatnonzero(present), 2)
            suspects = suspects[parents] & (~test | (moved == 1)[:, None])
        spent += width
        width *= 2 if suspects.sum(axis=1).max() > 0.6 * most else 1
    distinct, merged = np.unique(suspects, axis=0, return_inverse=True)
    order = np.argsort(kinds := merged.ravel()[kinds], kind="stable")
    members = np.split(keys[order], np.cumsum(np.bincount(kinds, minlength=len(distinct)))[:-1])
    groups = (
        Group(tuple(np.flatnonzero(row).tolist()), each) for row, each in zip(distinct, members, strict=True)
    )
    return sorted(
        (each for each in groups if each.parameters and len(each.keys)), key=lambda each: len(each[0])
    )


def colouring(sets: Mask, random: np.random.Generator | None = None) -> Ints:
    """A colour for each parameter in the sets, and -1 for the others. No set holds a colour twice."""
    held = sets.astype(np.float32)
    meets, colours = held.T @ held > 0, np.full(sets.shape[1], -1)
    members = np.flatnonzero(sets.any(axis=0))
    for parameter in members if random is None else random.permutation(members):
        taken = np.zeros(len(colours) + 1, bool)
        taken[colours[meets[parameter]]] = True
        colours[parameter] = taken.argmin()
    return colours


def differs(values: Floats, others: Floats) -> Mask:
    """By more than the order of a sum can explain."""
    return ~np.isclose(values, others, rtol=_LAST_BITS, atol=0)
