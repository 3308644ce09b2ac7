"""The deviations of a robust counterpart: where each parameter may move, and what that adds to a function."""

from __future__ import annotations

import math
from collections import ChainMap, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hedgerow import limits
from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import listing
from hedgerow.model.formulas import Atoms, terms_of
from hedgerow.model.linear import Linear
from hedgerow.model.problem import Problem
from hedgerow.planning.robust.budgets import BudgetSet, values_at
from hedgerow.planning.robust.protection import Unguardable
from hedgerow.solving.tolerances import ROUNDING

# Between nominal and each end, a nonlinear coefficient is searched for a peak in this many steps.
# In a product the positions kept multiply, so there are fewer.
STEPS, STEPS_IN_A_PRODUCT = 32, 4


class Move(NamedTuple):
    """A parameter leaves nominal, at the cost of one unit of budget or, if `partial`, of its fraction."""

    position: float
    partial: bool


@dataclass(frozen=True, eq=False)
class Cluster:
    """The terms of a function in which `parameters` act together, such as annuity × investment cost.

    They are `atoms · weights · x[columns]`. The column after the problem's last stands for the number 1.
    """

    parameters: tuple[int, ...]
    atoms: tuple[int, ...]
    columns: Ints
    weights: Floats


class Expander:
    """Splits functions into clusters and evaluates those. Parameters that are not `free` stay nominal."""

    def __init__(self, problem: Problem, atoms: Atoms, free: frozenset[int]) -> None:
        self.problem = problem
        self.atoms = atoms
        self.supports = [support & free for support in atoms.supports]
        self.nominal = atoms.evaluate(problem.nominal[None])[:, 0]
        self._certain = {atom: self.nominal[atom] for atom, own in enumerate(self.supports) if not own}
        # The sign that a column's bounds give it; 0 where it may have either.
        self.signs = np.append(np.where(problem.lower.nominal >= 0, 1, -1 * (problem.upper.nominal <= 0)), 1)
        self._changes: dict[tuple[object, ...], Floats] = {}  # rows of one family hold the same atoms

    def split(self, function: Linear) -> tuple[dict[int, float], list[Cluster]]:
        """The nominal coefficient of each column, and a cluster for each largest set of joint parameters."""
        nominal = {}
        uses: dict[int, dict[int, float]] = defaultdict(dict)
        for column, coefficient in (*function.terms.items(), (len(self.problem.columns), function.constant)):
            terms = terms_of(coefficient)
            nominal[column] = sum(weight * self.nominal[atom] for atom, weight in terms.items())
            for atom, weight in terms.items():
                if self.supports[atom]:
                    uses[atom][column] = weight
        return nominal, [
            _cluster(support, atoms, uses) for support, atoms in self._grouped(list(uses)).items()
        ]

    def changes(self, cluster: Cluster, positions: Mapping[int, Floats], name: str) -> Floats:
        """Coefficients less their nominal values, by each parameter's `positions`, then by column."""
        axes = [positions[each] for each in cluster.parameters]
        key = (cluster.atoms, *(axis.tobytes() for axis in axes))
        if key not in self._changes:
            self._changes[key] = self._atom_changes(cluster, axes, name)
        return self._changes[key] @ cluster.weights

    def _atom_changes(self, cluster: Cluster, positions: list[Floats], name: str) -> Floats:
        problem, shape = self.problem, [len(axis) for axis in positions]
        names = listing(problem.parameter_names[each] for each in cluster.parameters)
        if math.prod(shape) > limits.GRID_POINTS:
            raise Unguardable(
                f"{name} has a coefficient in which {names} act together, in more than "
                f"{limits.GRID_POINTS:,} combinations. Name fewer `parameters`, or make them one parameter."
            )
        axes = zip(cluster.parameters, np.ix_(*positions), strict=True)
        known = ChainMap({1 + each: values_at(problem, axis, each) for each, axis in axes}, self._certain)
        values = np.empty((*shape, len(cluster.atoms)))
        with np.errstate(all="ignore"):
            for place, atom in enumerate(cluster.atoms):
                values[..., place] = self.atoms.value(atom, known) - self.nominal[atom]
        if not np.isfinite(values).all():
            raise Unguardable(
                f"{name} has a coefficient that is undefined somewhere in the range of {names}. "
                "Look for a division by zero, and narrow the range."
            )
        return values

    def is_linear(self, cluster: Cluster) -> bool:
        """Whether the cluster is plainly proportional to one parameter."""
        return len(cluster.parameters) == 1 and all(map(self._is_linear, cluster.atoms))

    def _is_linear(self, atom: int) -> bool:
        if atom <= self.atoms.parameters or not self.supports[atom]:
            return True
        function, arguments = self.atoms.operation(atom)
        moving = [terms for terms in arguments if any(self.supports[each] for each in terms)]
        return function == "multiply" and len(moving) == 1 and all(map(self._is_linear, moving[0]))

    def _grouped(self, atoms: list[int]) -> dict[frozenset[int], list[int]]:
        groups: dict[frozenset[int], list[int]] = {}
        holding: dict[int, list[frozenset[int]]] = defaultdict(list)
        for atom in sorted(atoms, key=lambda atom: -len(self.supports[atom])):
            support = self.supports[atom]
            home = next((each for each in holding[min(support)] if support <= each), support)
            if home not in groups:
                for parameter in home:
                    holding[parameter].append(home)
            groups.setdefault(home, []).append(atom)
        return groups


def _cluster(support: frozenset[int], atoms: list[int], uses: dict[int, dict[int, float]]) -> Cluster:
    columns = sorted({column for atom in atoms for column in uses[atom]})
    weights = np.array([[uses[atom].get(column, 0.0) for column in columns] for atom in atoms])
    return Cluster(tuple(sorted(support)), tuple(atoms), np.array(columns), weights)


def harmful_moves(
    expander: Expander, clusters: list[Cluster], budgets: BudgetSet, name: str
) -> dict[int, list[Move]]:
    """For each parameter, its ends and its peaks inside the range, less those that never do harm."""
    homes = defaultdict(list)
    for cluster in clusters:
        for parameter in cluster.parameters:
            homes[parameter].append(cluster)
    moves = {}
    for allowance in budgets.allowances:
        for parameter in allowance.parameters:
            moves[parameter] = [
                Move(position, partial)
                for reach, partial in ((min(allowance.floor, 1), False), (allowance.fraction, True))
                if reach
                for position in (-reach, reach, *_peaks(expander, homes[parameter], parameter, reach, name))
            ]
    return _without_harmless(expander, clusters, moves, name)


def positions_of(moves: list[Move]) -> Floats:
    """Nominal, then the position of each move."""
    return np.array([0.0, *(move.position for move in moves)])


def _without_harmless(
    expander: Expander, clusters: list[Cluster], moves: dict[int, list[Move]], name: str
) -> dict[int, list[Move]]:
    """Drop each move that does no harm wherever the other parameters are, given the signs of the columns."""
    positions = {parameter: positions_of(each) for parameter, each in moves.items()}
    harmful = {parameter: np.zeros(len(each), bool) for parameter, each in moves.items()}
    for cluster in clusters:
        changes = expander.changes(cluster, positions, name)
        noise = ROUNDING * np.abs(changes).reshape(-1, len(cluster.columns)).max(axis=0)
        for axis, parameter in enumerate(cluster.parameters):
            along = np.moveaxis(changes, axis, 0)
            harm = _harm(along[1:] - along[0], expander.signs[cluster.columns]) > noise
            harmful[parameter] |= harm.reshape(len(harm), -1).any(axis=1)
    return {
        parameter: [move for move, kept in zip(each, harmful[parameter], strict=True) if kept]
        for parameter, each in moves.items()
    }


def _peaks(
    expander: Expander, clusters: list[Cluster], parameter: int, reach: float, name: str
) -> list[float]:
    """Positions short of ±`reach` where, with the other parameters nominal, the function may peak."""
    if all(map(expander.is_linear, clusters)):
        return []
    steps = STEPS if all(len(each.parameters) == 1 for each in clusters) else STEPS_IN_A_PRODUCT
    line = reach * np.linspace(-1, 1, 2 * steps + 1)
    positions = defaultdict(lambda: np.zeros(1), {parameter: line})
    columns, places = np.unique(np.concatenate([each.columns for each in clusters]), return_inverse=True)
    parts = [expander.changes(each, positions, name).reshape(len(line), -1) for each in clusters]
    changes = np.zeros((len(line), len(columns)))
    np.add.at(changes.T, places, np.hstack(parts).T)
    signs = expander.signs[columns]
    # A column of either sign counts twice, once with each.
    harm = np.hstack([changes[:, signs >= 0], -changes[:, signs <= 0]])
    noise = ROUNDING * np.abs(harm).max(axis=0)
    harm -= noise
    covered = _under_chord(harm, harm[0] + noise) | _under_chord(harm, harm[-1] + noise)
    peaks: list[int] = []
    for step in sorted(np.flatnonzero(~covered).tolist(), key=lambda step: -harm[step].sum()):
        if not (harm[step] <= harm[peaks] + noise).all(axis=1).any():
            peaks.append(step)
    return line[sorted(peaks)].tolist()


def _under_chord(harm: Floats, end: Floats) -> Mask:
    """The rows of `harm` that lie under some blend of no harm and the harm at `end`."""
    shares = np.divide(harm, end, out=np.zeros_like(harm), where=end != 0)
    least = shares[:, end > 0].max(axis=1, initial=0.0)
    most = shares[:, end < 0].min(axis=1, initial=1.0)
    return (least <= most) & (harm[:, end == 0] <= 0).all(axis=1)


def _harm(changes: Floats, signs: Ints) -> Floats:
    return np.where(signs == 0, np.abs(changes), changes * signs)
