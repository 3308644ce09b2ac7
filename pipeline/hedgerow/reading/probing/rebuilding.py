"""A Problem for a model without formulas: a table of its numbers in the scenarios at hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from hedgerow.arrays import Floats, Ints, Mask
from hedgerow.errors import InputError, listing
from hedgerow.model.builder import Builder
from hedgerow.model.built import Built
from hedgerow.model.coefficients import Coefficients, SparseRows
from hedgerow.model.formulas import stack
from hedgerow.model.names import Name, Names
from hedgerow.model.parameters import Parameter
from hedgerow.model.problem import Problem
from hedgerow.model.reach import roles
from hedgerow.reading.bulk import find_columns
from hedgerow.reading.probing.assembly import Choices, assembled
from hedgerow.reading.probing.building import Model
from hedgerow.reading.probing.dependence import Group
from hedgerow.reading.probing.ledger import Field, Ledger, key, split

_FAR = 1e30  # stands for infinity where a range must be finite


@dataclass(frozen=True, eq=False)
class Rebuilder:
    model: Model
    choices: Choices

    def over(self, problem: Problem, scenarios: Floats, jobs: int) -> Problem:
        """The problem's rows and columns keep their places. Any that these scenarios add come after them."""
        rows = ((name, False) for name in problem.rows)
        ledger = Ledger(
            self.model.reference, rows, zip(problem.columns, problem.integer.tolist(), strict=True)
        )
        points = list(
            {each.tobytes(): each for each in np.vstack([problem.nominal, scenarios]) + 0.0}.values()
        )
        found = self.model.changes(points, jobs, "Building the model" * (jobs != 1))
        builds = [ledger.add(point, changes) for point, changes in zip(points, found, strict=True)]
        return self._tabulated(problem, ledger, builds, [])

    def compile(
        self, ledger: Ledger, groups: list[Group], parameters: Sequence[Parameter], reason: str
    ) -> Problem:
        """The problem that knows the nominal scenario, which must be the ledger's first build.

        Accounting variables and stages are read from a stand-in, in which each number that was seen to move
        is a parameter of its own.
        """
        keys = ledger.moving()
        keys = keys[~np.isin(split(keys)[0], (Field.HAS_COLUMN, Field.HAS_ROW, Field.MAXIMISE))]
        seen = ledger.at(keys, range(len(ledger.points))).clip(-_FAR, _FAR)
        seen, which = np.unique(seen, axis=1, return_inverse=True)
        ranges = zip(seen[0].tolist(), seen.min(axis=0).tolist(), seen.max(axis=0).tolist(), strict=True)
        builder = Builder([Parameter(str(k), *each) for k, each in enumerate(ranges)])
        moves = [
            (keys[[k]], [(np.ones(1), builder.parameter(at))]) for k, at in enumerate(which.ravel().tolist())
        ]
        stand_in = assembled(builder, ledger, moves, replace(self.choices, correlation=None))
        touched = roles(stand_in)
        late, early = np.zeros((2, len(parameters)), bool)
        for group in groups:
            numbers = which.ravel()[np.isin(keys, group.keys)]
            late[list(group.parameters)] |= touched.operation[numbers].any()
            early[list(group.parameters)] |= (touched.design_costs | touched.design_limits)[numbers].any()
        staged = tuple(
            replace(each, stage=each.stage or ("first" if early[at] and not late[at] else "second"))
            for at, each in enumerate(parameters)
        )
        count, nothing = len(parameters), sparse.csr_array((0, len(parameters)))
        empty: Any = np.empty((0, 0))
        atoms = Built(
            count, (), np.zeros(1, int), nothing, empty, empty, nothing, early, reason, self.model.fingerprint
        )
        outline = replace(stand_in, parameters=staged, atoms=atoms, correlation=self.choices.correlation)
        problem = self._tabulated(outline, ledger, range(len(ledger.points)), groups)
        built = problem.atoms
        assert isinstance(built, Built)
        return replace(
            problem, atoms=replace(built, scenarios=built.scenarios[:1], values=built.values[:, :1])
        )

    def _tabulated(
        self, outline: Problem, ledger: Ledger, builds: Sequence[int], groups: list[Group]
    ) -> Problem:
        """`outline` gives the parameters, the first stage, the definitions and the outputs' names."""
        assert isinstance(outline.atoms, Built)
        table = _Table(ledger, builds)
        if (wrong := table.at(key(Field.MAXIMISE))[:, 0] != outline.maximise).any():
            raise InputError(
                f"At {self.model.shown(ledger.points[builds[wrong.argmax()]])}, the objective has the other "
                "sense. Minimise or maximise in every scenario."
            )
        names, columns = [Name.of(name) for name, _ in ledger.columns], np.arange(len(ledger.columns))
        first, short = self._kinds(outline, names)
        rows = np.flatnonzero([not reported for _, reported in ledger.rows])
        entries = table.entries[np.isin(split(table.entries)[1], rows)]
        _, entry_rows, entry_columns = split(entries)
        # A design is not limited by a scenario that has no use for it.
        unused = table.at(key(Field.HAS_COLUMN, 0, columns[first])) == 0
        bounds = {}
        for field, end in ((Field.LOWER, -np.inf), (Field.UPPER, np.inf)):
            keys = key(field, 0, columns)
            table.overrule(keys[first], np.where(unused, end, table.at(keys[first])))
            bounds[field.name.lower()] = table.vector(keys)
        measure_starts, measure_columns, measures = _measures(outline, table, names, first, short)
        vectors = bounds | {
            "cost": table.vector(key(Field.COST, 0, columns), outline.sign),
            "offset": table.vector(key(Field.OFFSET), outline.sign),
            "row_lower": table.vector(key(Field.ROW_LOWER, rows)),
            "row_upper": table.vector(key(Field.ROW_UPPER, rows)),
            "matrix": table.vector(entries),
            "measures": measures,
        }
        fields: dict[str, Any] = dict(zip(vectors, _coefficients(vectors.values(), outline), strict=True))
        starts = np.r_[np.searchsorted(entry_rows, rows), len(entries)].astype(np.int32)
        fields["matrix"] = SparseRows(starts, entry_columns.astype(np.int32), fields["matrix"])
        fields["measures"] = SparseRows(measure_starts, measure_columns, fields["measures"])
        lower, upper = vectors["row_lower"], vectors["row_upper"]
        equality, either = lower.nominal == upper.nominal, np.union1d(lower.moving, upper.moving)
        sides = (table.at(key(field, rows[either])) for field in (Field.ROW_LOWER, Field.ROW_UPPER))
        equality[either] = np.equal(*sides).all(axis=0)
        atoms = replace(
            outline.atoms,
            scenarios=np.array([ledger.points[build] for build in builds]),
            values=np.vstack([each.values.T for each in vectors.values()]),
            holds=_holds(np.concatenate([each.keys for each in vectors.values()]), groups, outline),
            rebuilder=self,
        )
        return replace(
            outline,
            columns=tuple(names),
            rows=tuple(Name.of(name) for name, reported in ledger.rows if not reported),
            first_stage=first,
            integer=np.array([integer for _, integer in ledger.columns], bool),
            shortfall=short,
            atoms=atoms,
            equality=equality,
            **fields,
        )

    def _kinds(self, outline: Problem, names: list[Name]) -> tuple[Mask, Mask]:
        """Which columns are first-stage, and which shortfall. A column of two types has one role."""
        known, added = len(outline.columns), Names(names if len(names) > len(outline.columns) else [])
        early, slack = (
            {names[at] for pattern in patterns for at in find_columns(added, pattern)}
            for patterns in (self.choices.first_stage, self.choices.shortfall)
        )
        new = [name for name in names[known:] if name in early]
        first = np.r_[outline.first_stage, np.zeros(len(names) - known, bool)]
        designs = set(outline.first_stage_names)
        if new or sum(name in designs for name in names) > len(designs):
            raise InputError(
                f"first_stage: in some scenarios {listing(new or designs)} is new, or of another type. The "
                "design is made before the scenario is known, so give it the same variables in all."
            )
        slack |= {names[at] for at in np.flatnonzero(outline.shortfall)}
        return first, np.array([name in slack for name in names], bool)


class _Vector(NamedTuple):
    nominal: Floats
    moving: Ints
    values: Floats  # build × moving entry
    keys: Ints  # of the moving entries


class _Table:
    """The numbers of some builds, of which the first is the nominal one."""

    def __init__(self, ledger: Ledger, builds: Sequence[int]) -> None:
        self.ledger, self.builds = ledger, builds
        self._moving = ledger.moving(builds)
        self._overruled: list[tuple[Ints, Floats]] = []
        every = np.union1d(ledger.usual_keys, self._moving)
        self.entries = every[split(every)[0] == Field.MATRIX]

    def overrule(self, keys: Ints, values: Floats) -> None:
        self._overruled.append((keys, values))
        self._moving = np.union1d(self._moving, keys)

    def at(self, keys: Ints) -> Floats:
        values = self.ledger.at(keys, self.builds)
        for known, others in self._overruled:
            values[:, np.isin(keys, known)] = others[:, np.searchsorted(known, keys[np.isin(keys, known)])]
        return values

    def vector(self, keys: Ints, sign: float = 1.0) -> _Vector:
        nominal, moving = sign * self.ledger.usual(keys), np.flatnonzero(np.isin(keys, self._moving))
        values = sign * self.at(keys[moving])
        nominal[moving], varies = values[0], (values != values[0]).any(axis=0)
        return _Vector(nominal, moving[varies], values[:, varies], keys[moving[varies]])


def _coefficients(vectors: Any, outline: Problem) -> list[Coefficients]:
    """Each moving entry is an atom of its own."""
    starts = 1 + len(outline.parameters) + np.cumsum([0, *(len(each.moving) for each in vectors)])
    return [
        Coefficients(
            each.nominal, each.moving, sparse.eye_array(len(each.moving), starts[-1], k=start, format="csr")
        )
        for each, start in zip(vectors, starts, strict=False)
    ]


def _holds(keys: Ints, groups: list[Group], outline: Problem) -> sparse.csr_array:
    held: dict[int, set[int]] = {}
    for group in groups:
        for number in group.keys.tolist():
            held.setdefault(number, set()).update(group.parameters)
    if not held:
        return sparse.csr_array((len(keys), len(outline.parameters)))
    return stack([[(k, 1.0) for k in held.get(each, ())] for each in keys.tolist()], len(outline.parameters))


def _measures(
    outline: Problem, table: _Table, names: list[Name], first: Mask, short: Mask
) -> tuple[Ints, Ints, _Vector]:
    """The starts, columns and entries of `Problem.measures`."""
    ledger, width, count = table.ledger, len(names), len(table.builds)
    priced, slack = np.flatnonzero(first & ~short), np.flatnonzero(short)
    costs = _direct_costs(outline, table, np.r_[priced, slack])
    constant = outline.measures.entries.nominal[outline.measures.starts[1] - 1]
    bulk = ledger.reference.bulk
    amounts = {} if bulk.amounts is None else dict(zip(bulk.columns, bulk.amounts.tolist(), strict=True))
    functions: list[tuple[Ints, Floats, Floats | float]] = [
        (priced, costs[:, : len(priced)], constant),
        (slack, costs[:, len(priced) :], 0.0),
        (slack, np.tile([amounts.get(names[at], 1.0) for at in slack], (count, 1)), 0.0),
    ]
    _, rows, columns = split(table.entries)
    for name in outline.outputs:
        if (row := ledger.rows.get((name, True))) is None:
            own = np.array(
                [at for flag in (False, True) if (at := ledger.columns.get((name, flag))) is not None], int
            )
            functions.append((own, np.ones((count, len(own))), 0.0))
        else:
            span = slice(*np.searchsorted(rows, [row, row + 1]))
            lower = np.nan_to_num(table.ledger.at(key(Field.ROW_LOWER, row), table.builds)[:, 0], neginf=0.0)
            functions.append((columns[span], table.ledger.at(table.entries[span], table.builds), -lower))
    values = np.hstack([np.c_[entries, np.broadcast_to(last, count)] for _, entries, last in functions])
    moving = np.flatnonzero((values != values[0]).any(axis=0))
    return (
        np.cumsum([0, *(len(own) + 1 for own, _, _ in functions)]).astype(np.int32),
        np.concatenate([np.r_[own, width] for own, _, _ in functions]).astype(np.int32),
        _Vector(values[0], moving, values[:, moving], np.full(len(moving), -1)),
    )


def _direct_costs(outline: Problem, table: _Table, wanted: Ints) -> Floats:
    """Build × wanted column: its cost once the accounting variables are written out, c − Aᵀ·(A_D⁻ᵀ·c_D)."""
    costs = table.at(key(Field.COST, 0, wanted))
    defined, defining = outline.definitions.T
    if not len(defined):
        return costs
    ledger = table.ledger
    defining = np.flatnonzero([not reported for _, reported in ledger.rows])[defining]
    _, rows, columns = split(table.entries)
    own = np.isin(rows, defining)
    lower, upper = (table.at(key(field, defining)) for field in (Field.ROW_LOWER, Field.ROW_UPPER))
    numbers = zip(table.at(table.entries[own]), table.at(key(Field.COST, 0, defined)), strict=True)
    for k, (entries, prices) in enumerate(numbers):
        shape = len(ledger.rows), len(ledger.columns)
        matrix = sparse.csr_array((entries, (rows[own], columns[own])), shape)[defining]
        if prices.any() and (lower[k] == upper[k]).all():
            try:
                costs[k] -= splu(sparse.csc_array(matrix[:, defined].T)).solve(prices) @ matrix[:, wanted]
            except (
                RuntimeError
            ):  # in this scenario they are no definitions, and their cost is the operation's
                continue
    return costs
