"""HiGHS, the default solver."""

import math
from typing import Any

import highspy
import numpy as np
from scipy import sparse

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.solving.program import Program, Solution, Status
from hedgerow.solving.solver import Options, Solver
from hedgerow.solving.tolerances import ROUNDING, STRICT

_Model = highspy.HighsModelStatus
_STATUSES = {
    _Model.kOptimal: Status.OPTIMAL,
    **dict.fromkeys((_Model.kInfeasible, _Model.kObjectiveBound), Status.INFEASIBLE),
    **dict.fromkeys((_Model.kUnbounded, _Model.kUnboundedOrInfeasible), Status.UNBOUNDED),
    **dict.fromkeys((_Model.kTimeLimit, _Model.kIterationLimit, _Model.kMemoryLimit), Status.LIMIT),
}
_Place = highspy.HighsBasisStatus
_BASIS = np.array([_Place.kNonbasic, _Place.kBasic, _Place.kUpper], object)
_FORM = int(highspy.MatrixFormat.kRowwise), int(highspy.ObjSense.kMinimize)
_DUAL, _PRIMAL = 1, 4
# Planning models have few integers and a tight relaxation, so these cost more than the branching they save.
_SLOW = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_ALWAYS = {"output_flag": False, "threads": 1, "mip_allow_restart": False}
_ALWAYS |= {f"mip_heuristic_run_{name}": False for name in _SLOW}
_SERIES = {
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,  # Devex: steepest-edge weights cost more to set up than they save
    "primal_simplex_bound_perturbation_multiplier": 0.0,
}


class Driver(Solver):
    def __init__(self, options: Options) -> None:
        self._highs: Any = highspy.Highs()
        self._status, self._refused, self._integer = Status.ERROR, True, False
        self._set(**_ALWAYS, **(_SERIES if options.series else {}))
        self._set(
            mip_rel_gap=options.gap,
            mip_abs_gap=options.absolute_gap,
            primal_feasibility_tolerance=options.feasibility,
            dual_feasibility_tolerance=options.optimality,
            mip_feasibility_tolerance=options.integrality,
            presolve="choose" if options.presolve else "off",
        )

    @staticmethod
    def version() -> str:
        return f"{highspy.HIGHS_VERSION_MAJOR}.{highspy.HIGHS_VERSION_MINOR}.{highspy.HIGHS_VERSION_PATCH}"

    def load(self, program: Program, start: Floats | None = None) -> None:
        matrix, self._integer = program.matrix, bool(program.integer.any())
        # HiGHS drops smaller entries. Its MILP search takes the same number as its zero, so lower it at need.
        usual = self._integer and abs(matrix.data[matrix.data != 0]).min(initial=1.0) > STRICT
        self._set(small_matrix_value=STRICT if usual else ROUNDING)
        sizes = (*matrix.shape[::-1], len(matrix.data), *_FORM)
        limits = (program.lower, program.upper, program.row_lower, program.row_upper)
        arrays = (matrix.indptr, matrix.indices, matrix.data, program.integer.astype(np.int32))
        loaded = self._highs.passModel(*sizes, program.offset, program.cost, *limits, *arrays)
        self._refused = loaded == highspy.HighsStatus.kError
        if start is not None:
            self._highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)

    def set_costs(self, cost: Floats) -> None:
        self._highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def set_bounds(self, columns: Ints, lower: Floats, upper: Floats) -> None:
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), lower, upper)

    def add_rows(self, matrix: sparse.csr_array, lower: Floats, upper: Floats) -> None:
        added = self._highs.addRows(
            len(lower), lower, upper, matrix.nnz, matrix.indptr, matrix.indices, matrix.data
        )
        self._refused |= added == highspy.HighsStatus.kError

    def delete_rows(self, rows: Ints) -> None:
        self._highs.deleteRows(len(rows), rows.astype(np.int32))

    def solve(
        self, time_limit: float | None = None, *, cutoff: float = math.inf, primal: bool = False
    ) -> Status:
        highs, self._status = self._highs, Status.ERROR
        if self._refused:
            return self._status
        # HiGHS's own limit counts over the solver's life.
        ends = math.inf if time_limit is None else highs.getRunTime() + max(time_limit, 0.0)
        self._set(time_limit=ends, objective_bound=cutoff, simplex_strategy=_PRIMAL if primal else _DUAL)
        # HiGHS refuses to run beside a thread pool of another size: neither meet the user's, nor leave ours.
        highs.resetGlobalScheduler(True)
        try:
            highs.run()
        finally:
            highs.resetGlobalScheduler(True)
        self._status = _STATUSES.get(highs.getModelStatus(), Status.ERROR)
        return self._status

    def solution(self, duals: bool = True) -> Solution:
        highs, status = self._highs, self._status
        if status not in (Status.OPTIMAL, Status.LIMIT):
            return Solution(status)
        objective = highs.getObjectiveValue()
        bound = objective if status == Status.OPTIMAL else -math.inf
        if self._integer:
            bound = highs.getInfo().mip_dual_bound
        feasible = highspy.SolutionStatus.kSolutionStatusFeasible
        if status == Status.LIMIT and highs.getInfo().primal_solution_status != feasible:
            return Solution(status, bound=bound)
        found = highs.getSolution()
        row_duals = _floats(found.row_dual if duals and not self._integer else [])
        return Solution(status, objective, min(bound, objective), _floats(found.col_value), row_duals)

    def iterations(self) -> int:
        return int(self._highs.getInfoValue("simplex_iteration_count")[1])

    def basic(self) -> Mask:
        highs, columns = self._highs, self._highs.getNumCol()
        basic = np.zeros(columns + highs.getNumRow(), bool)
        if not highs.getNumNz():  # HiGHS solves such a program without a basis
            basic[columns:] = True
        elif highs.getBasis().valid:
            status, found = highs.getBasicVariables()
            basic[np.where(found < 0, columns - 1 - found, found)] = status != highspy.HighsStatus.kError
        return basic

    def start_from(self, basic: Mask, *, foreign: bool = False, raised: Mask | None = None) -> None:
        places = basic.view(np.int8) if raised is None else np.where(basic, 1, 2 * raised)
        basis, statuses, columns = highspy.HighsBasis(), _BASIS[places], self._highs.getNumCol()
        basis.col_status, basis.row_status = statuses[:columns].tolist(), statuses[columns:].tolist()
        basis.valid, basis.alien = True, foreign
        self._highs.setBasis(basis)

    def forget(self) -> None:
        self._highs.clearSolver()

    def snapshot(self) -> Any:
        return self._highs.getBasis()

    def restore(self, snapshot: Any) -> None:
        self._highs.setBasis(snapshot)

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)


def _floats(listed: list[float]) -> Floats:
    return np.fromiter(listed, float, len(listed))
