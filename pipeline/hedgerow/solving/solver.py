"""The solver seam: all that the library asks of an LP and MILP solver. The solvers are in `solvers/`."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.solving.execution import current
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.tolerances import FEASIBILITY, MIP_GAP, PRECISION


@dataclass(frozen=True)
class Options:
    gap: float = MIP_GAP
    absolute_gap: float = 0.0
    feasibility: float = PRECISION
    integrality: float = FEASIBILITY
    optimality: float = PRECISION
    presolve: bool = True  # of a solve that has no basis to start from
    series: bool = False  # many short solves of programs that are scaled already


class Solver(ABC):
    """Holds one program, and solves it silently on one thread, from the last basis if it has one."""

    @abstractmethod
    def __init__(self, options: Options) -> None: ...

    @staticmethod
    @abstractmethod
    def version() -> str: ...

    @abstractmethod
    def load(self, program: Program, start: Floats | None = None) -> None:
        """Drop what is held, its basis too. `start` is a feasible point of a MILP."""

    @abstractmethod
    def set_costs(self, cost: Floats) -> None: ...

    @abstractmethod
    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None: ...

    @abstractmethod
    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        """`matrix` may leave out the last columns."""

    @abstractmethod
    def delete_rows(self, rows: Ints) -> None: ...

    @abstractmethod
    def solve(
        self, time_limit: float | None = None, *, cutoff: float = math.inf, primal: bool = False
    ) -> Status:
        """UNBOUNDED need not rule out infeasible, and an LP that cannot beat `cutoff` may end INFEASIBLE.

        `primal` advises the primal simplex. A program that the solver refuses ends in ERROR.
        """

    @abstractmethod
    def solution(self, duals: bool = True) -> Solution:
        """What the last solve found. Without `duals`, those may be left out."""

    @abstractmethod
    def iterations(self) -> int:
        """The simplex steps of the last solve."""

    @abstractmethod
    def basic(self) -> Mask:
        """Which columns, then rows, are basic; none if there is no basis."""

    @abstractmethod
    def start_from(self, basic: Mask, *, foreign: bool = False, raised: Mask | None = None) -> None:
        """A `foreign` basis comes from another program, and may be singular or of the wrong size.

        `raised` advises which columns, then rows, stand at their upper limits if they are not basic.
        """

    @abstractmethod
    def forget(self) -> None:
        """Drop the basis."""

    def snapshot(self) -> Any:
        """The basis, in the form that `restore` takes most quickly."""
        return self.basic()

    def restore(self, snapshot: Any) -> None:
        self.start_from(snapshot)


def driver() -> type[Solver]:
    """The solver that `running` has chosen."""
    found: type[Solver] = import_module(f"hedgerow.solving.solvers.{current().solver}").Driver
    return found


def new_solver(options: Options) -> Solver:
    return driver()(options)
