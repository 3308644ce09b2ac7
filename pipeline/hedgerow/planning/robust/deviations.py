"""How a function's coefficients change as its parameters move, found from their formulas."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from hedgerow import limits
from hedgerow.arrays import Floats, Ints
from hedgerow.errors import listing
from hedgerow.model.formulas import FUNCTIONS, Atoms, row_terms, terms_of
from hedgerow.model.linear import Linear
from hedgerow.model.problem import Problem
from hedgerow.planning.robust.budgets import values_at
from hedgerow.planning.robust.protection import Unguardable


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
        known = {1 + each: values_at(problem, axis, each) for each, axis in axes}
        values = np.empty((*shape, len(cluster.atoms)))
        with np.errstate(all="ignore"):
            for place, atom in enumerate(cluster.atoms):
                values[..., place] = self._value(atom, known) - self.nominal[atom]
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
        function, arguments = self._operation(atom)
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

    def _value(self, atom: int, known: dict[int, Any]) -> Any:
        if not self.supports[atom]:
            return self.nominal[atom]
        if atom not in known:
            function, arguments = self._operation(atom)
            sums = (sum(w * self._value(each, known) for each, w in terms.items()) for terms in arguments)
            known[atom] = np.asarray(FUNCTIONS[function](*sums), float)
        return known[atom]

    def _operation(self, atom: int) -> tuple[str, list[dict[int, float]]]:
        atoms, k = self.atoms, atom - 1 - self.atoms.parameters
        return atoms.functions[k], [
            row_terms(atoms.arguments, row) for row in range(*atoms.starts[k : k + 2])
        ]


def _cluster(support: frozenset[int], atoms: list[int], uses: dict[int, dict[int, float]]) -> Cluster:
    columns = sorted({column for atom in atoms for column in uses[atom]})
    weights = np.array([[uses[atom].get(column, 0.0) for column in columns] for atom in atoms])
    return Cluster(tuple(sorted(support)), tuple(atoms), np.array(columns), weights)
