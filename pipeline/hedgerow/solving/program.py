"""One LP or MILP as arrays, and what a solve makes of it."""

import math
from dataclasses import dataclass, field, replace
from enum import StrEnum

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Mask


class Status(StrEnum):
    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    LIMIT = "limit"
    ERROR = "error"


STATUSES = tuple(status.value for status in Status)


@dataclass(frozen=True, eq=False)
class Program:
    """min cost·x + offset  s.t.  row_lower ≤ matrix·x ≤ row_upper,  lower ≤ x ≤ upper,  x[integer] ∈ ℤ."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: sparse.csr_array
    row_lower: Floats
    row_upper: Floats
    integer: Mask
    offset: float = 0.0

    def relaxed(self) -> "Program":
        return replace(self, integer=np.zeros_like(self.integer))

    def fixing(self, columns: Mask, point: Floats) -> "Program":
        """The program with `columns` held where `point` has them."""
        lower, upper = np.where(columns, point, self.lower), np.where(columns, point, self.upper)
        return replace(self, lower=lower, upper=upper, integer=self.integer & ~columns)

    def elastic(self, price: float) -> "Program":
        """The program whose rows may be broken at this price, by two slack columns each."""
        slack, zeros = sparse.eye_array(len(self.row_lower)), np.zeros(2 * len(self.row_lower))
        return replace(
            self,
            cost=np.r_[self.cost, zeros + price],
            lower=np.r_[self.lower, zeros],
            upper=np.r_[self.upper, zeros + np.inf],
            matrix=sparse.hstack([self.matrix, slack, -slack], format="csr"),
            integer=np.r_[self.integer, zeros.astype(bool)],
        )


@dataclass(frozen=True, eq=False)
class Solution:
    """`values` is empty unless a feasible point is known. `duals`, one a row, come with an LP's optimum."""

    status: Status
    objective: float = math.nan
    bound: float = -math.inf
    values: Floats = field(default_factory=lambda: np.empty(0))
    duals: Floats = field(default_factory=lambda: np.empty(0))
