"""Gurobi, an extra. It finds its licence as it always does."""

import math
import os
import threading
from typing import Any

import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.solver import Options, Solver

try:
    import gurobipy
    from gurobipy import GRB
except ImportError:
    raise InputError("solver: gurobipy is not installed. Install Hedgerow with its 'gurobi' extra.") from None

_STATUSES = {
    GRB.OPTIMAL: Status.OPTIMAL,
    **dict.fromkeys((GRB.INFEASIBLE, GRB.CUTOFF), Status.INFEASIBLE),
    **dict.fromkeys((GRB.UNBOUNDED, GRB.INF_OR_UNBD), Status.UNBOUNDED),
    **dict.fromkeys((GRB.TIME_LIMIT, GRB.ITERATION_LIMIT, GRB.MEM_LIMIT), Status.LIMIT),
}
_local = threading.local()  # an environment serves one thread of one process


class Driver(Solver):
    """Gurobi has no row with two limits, so such a row equals a column of its own that bears them."""

    def __init__(self, options: Options) -> None:
        self._parameters = {
            "MIPGap": options.gap,
            "MIPGapAbs": options.absolute_gap,
            "FeasibilityTol": options.feasibility,
            "OptimalityTol": options.optimality,
            "IntFeasTol": options.integrality,
            "Presolve": -1 if options.presolve else 0,
        }
        self._model: Any = None
        self._status = Status.ERROR

    @staticmethod
    def version() -> str:
        return ".".join(map(str, gurobipy.gurobi.version()))

    def load(self, program: Program, start: Floats | None = None) -> None:
        model = self._model = gurobipy.Model(env=_environment())
        for name, value in self._parameters.items():
            model.setParam(name, value)
        kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
        self._x: Any = model.addMVar(len(kinds), program.lower, program.upper, program.cost, kinds)
        self._columns = self._x.tolist()
        self._rows: list[Any] = []
        self._ranges: list[Any] = []  # each row's own column, or None
        model.ObjCon = program.offset
        self.add_rows(program.matrix, program.row_lower, program.row_upper)
        if start is not None:
            self._x.setAttr("Start", start)

    def set_costs(self, cost: Floats) -> None:
        self._x.Obj = cost

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._x[columns].LB, self._x[columns].UB = lower, upper

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        model, ranged = self._model, np.isfinite(lower) & np.isfinite(upper) & (lower != upper)
        senses = np.where(ranged | (lower == upper), "=", np.where(np.isfinite(lower), ">", "<"))
        limits = np.where(ranged, 0.0, np.where(np.isfinite(lower), lower, upper))
        rows = (
            model.addMConstr(matrix, self._x[: matrix.shape[1]], senses, limits).tolist()
            if len(limits)
            else []
        )
        self._rows += rows
        self._ranges += [
            model.addVar(lower[k], upper[k], column=gurobipy.Column([-1.0], [row])) if ranged[k] else None
            for k, row in enumerate(rows)
        ]
        model.update()

    def delete_rows(self, rows: Ints) -> None:
        for k in sorted(rows.tolist(), reverse=True):
            self._model.remove(
                [each for each in (self._rows.pop(k), self._ranges.pop(k)) if each is not None]
            )
        self._model.update()

    def solve(
        self, time_limit: float | None = None, *, cutoff: float = math.inf, primal: bool = False
    ) -> Status:
        parameters = self._model.Params
        parameters.TimeLimit = math.inf if time_limit is None else max(time_limit, 0.0)
        parameters.Cutoff, parameters.Method = cutoff, GRB.METHOD_PRIMAL if primal else GRB.METHOD_DUAL
        try:
            self._model.optimize()
            self._status = _STATUSES.get(self._model.Status, Status.ERROR)
        except gurobipy.GurobiError as error:
            if error.errno in (GRB.Error.SIZE_LIMIT_EXCEEDED, GRB.Error.NO_LICENSE):
                raise InputError(
                    f"solver: Gurobi's licence does not cover a program of {self._model.NumVars:,} variables "
                    f"and {len(self._rows):,} constraints. Install a full licence, or use the solver 'highs'."
                ) from error
            self._status = Status.ERROR
        if self._model.Status == GRB.INTERRUPTED:  # Gurobi catches Ctrl-C itself
            raise KeyboardInterrupt
        return self._status

    def solution(self, duals: bool = True) -> Solution:
        model, status = self._model, self._status
        if status != Status.OPTIMAL and not (status == Status.LIMIT and model.IsMIP):
            return Solution(status)
        bound = getattr(model, "ObjBound", -math.inf) if model.IsMIP else model.ObjVal
        if not model.SolCount:
            return Solution(status, bound=bound)
        row_duals = np.array(model.getAttr("Pi", self._rows) if duals and not model.IsMIP else [])
        return Solution(status, model.ObjVal, min(bound, model.ObjVal), self._x.X, row_duals)

    def iterations(self) -> int:
        return int(self._model.IterCount)

    def basic(self) -> Mask:
        try:
            columns, rows = (
                self._model.getAttr("VBasis", self._columns),
                self._model.getAttr("CBasis", self._rows),
            )
        except gurobipy.GurobiError:
            return np.zeros(len(self._columns) + len(self._rows), bool)
        rows = [
            row if own is None else max(row, own.VBasis) for row, own in zip(rows, self._ranges, strict=True)
        ]
        basic: Mask = np.array(columns + rows) == GRB.BASIC
        return basic

    def start_from(self, basic: Mask, *, foreign: bool = False, raised: Mask | None = None) -> None:
        model, width = self._model, len(self._columns)
        if basic.sum() != len(self._rows):
            return
        model.update()
        statuses = np.where(basic, GRB.BASIC, GRB.NONBASIC_LOWER).tolist()
        for k, own in enumerate(self._ranges, width):
            if own is not None:
                own.VBasis, statuses[k] = statuses[k], GRB.NONBASIC_LOWER
        model.setAttr("VBasis", self._columns, statuses[:width])
        model.setAttr("CBasis", self._rows, statuses[width:])

    def forget(self) -> None:
        self._model.reset()


def _environment() -> Any:
    if getattr(_local, "process", None) != os.getpid():
        try:
            _local.environment = gurobipy.Env(params={"OutputFlag": 0, "Threads": 1})
        except gurobipy.GurobiError as error:
            raise InputError(
                f"solver: Gurobi has no valid licence: {error}. Mend it, or use 'highs'."
            ) from error
        _local.process = os.getpid()
    return _local.environment
