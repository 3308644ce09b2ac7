"""`from_function`: any function that builds a model from plain numbers."""

import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from hedgerow.errors import HedgerowWarning, InputError, listing, refuse, warn
from hedgerow.model.builder import Builder
from hedgerow.model.built import Built
from hedgerow.model.names import Name, as_list
from hedgerow.model.parameters import Parameter
from hedgerow.model.problem import Problem
from hedgerow.model.reach import unreached
from hedgerow.model.storage import problem_from_bytes, problem_to_bytes
from hedgerow.reading.correlation import read_correlation
from hedgerow.reading.probing.alternatives import moves_with_series, series_groups
from hedgerow.reading.probing.assembly import Choices, assembled
from hedgerow.reading.probing.building import Build, Model
from hedgerow.reading.probing.dependence import Group, find_groups
from hedgerow.reading.probing.ledger import Field, split
from hedgerow.reading.probing.probes import Irregular, Points, Probes
from hedgerow.reading.probing.proof import proved_formulas, require_repeatable
from hedgerow.reading.probing.rebuilding import Rebuilder
from hedgerow.reading.series import Series, with_series
from hedgerow.reading.source import Source
from hedgerow.reading.tabular.cells import is_blank
from hedgerow.reading.tabular.tables import TableSource
from hedgerow.reading.uncertainty import Entry, Table, read_uncertainty, resolve
from hedgerow.solving.checkpoints import code_of, keep, key_of, recall
from hedgerow.solving.chunks import worker_count
from hedgerow.solving.execution import current


def from_function(
    build: Build,
    first_stage: Iterable[str] = (),
    uncertain: TableSource | None = None,
    *,
    shortfall: Iterable[str] = (),
    outputs: Iterable[str] = (),
    correlation: TableSource | None = None,
    jobs: int = 1,
) -> Problem:
    """Read the model that `build(values)` makes from a dict of floats, one for each row of `uncertain`.

    That table has a `nominal` column. `build` returns a Pyomo, oemof.solph, linopy, PyPSA or PuLP model, a
    `highspy.Highs`, or the path of an MPS or LP file. A name, a prefix or a `*` pattern picks variables.
    Hedgerow builds it a few times, on `jobs` workers, to find and prove a formula for each number. Where
    there is none, it builds the model for each scenario, and the problem's `rebuilt` says why.

    For a series, `values` holds its label, and an array under the name of each column of its file.
    """
    if not callable(build):
        raise InputError(f"build: expected a function of a dict of values, not {type(build).__name__}.")
    table = read_uncertainty(uncertain)
    choices = first_stage, shortfall, outputs, correlation
    source = FunctionSource(
        build, parameters_of(table), *choices, jobs=jobs, series=list(table.series.values())
    )
    source.inspected = True
    problem = source.problem
    current().log(source.route)
    return problem


def parameters_of(table: Table) -> list[Parameter]:
    """One for each row, which gives its nominal value."""
    keys = [column for each in table.series.values() for column in (each.name, *each.columns)]
    refuse(
        [f"'{key}' names two series, or a series and its column." for key in keys if keys.count(key) > 1][:1],
        table.place,
    )
    rows = [row for row in table.rows if row.number not in table.series]
    if any("nominal" not in row.cells and row.pattern not in keys for row in rows):
        raise InputError(
            f"{table.place}: there is no 'nominal' column. Give each parameter's usual value there."
        )
    entries, faults = {}, []
    for row in rows:
        cell = row.cells.get("nominal", math.nan)
        if row.pattern in keys:
            entries[row.pattern] = Entry(Name.of(row.pattern), 1.0, True)
            if not is_blank(cell) and cell != 1:
                faults.append(
                    f"row {row.number} ({row.pattern}): it is a factor on a series, so nominally 1."
                )
        elif isinstance(cell, str) or pd.isna(cell) or not math.isfinite(cell):
            faults.append(f"row {row.number} ({row.pattern}): 'nominal' must be a finite number.")
        elif row.pattern:
            entries[row.pattern] = Entry(Name.of(row.pattern), float(cell), True)
    refuse(faults, table.place)
    return [parameter for parameter, _ in resolve(table, list(entries.values()))]


@dataclass(eq=False)
class FunctionSource(Source):
    """The arguments of `from_function`. `build` may also return a Bulk.

    What probing found is used again only if `stamp` stands for the function, or that may be `inspected`.
    A `smooth` function is a framework's own algebra, with no narrow branch to look for. It gets fewer builds.
    The function is given the label of each of the `series`, and with `arrays` its columns too.
    """

    build: Build
    parameters: Sequence[Parameter]
    first_stage: Iterable[str] = ()
    shortfall: Iterable[str] = ()
    outputs: Iterable[str] = ()
    correlation: TableSource | None = None
    stamp: bytes = b""
    jobs: int = 1
    series: Sequence[Series] = ()
    arrays: bool = True
    inspected = False
    smooth = False

    def compile(self) -> Problem:
        worker_count(self.jobs)
        names, outputs = [parameter.name for parameter in self.parameters], as_list(self.outputs)
        correlation = read_correlation(self.correlation, names)
        points = Points(self.parameters, self.smooth)
        model = Model(self.build, names, outputs, self.series, self.arrays)
        model.start([points.nominal, *points.strata[:2]], None if self.inspected else self.stamp)
        given = model.reference.bulk
        patterns = as_list(self.first_stage) or given.first_stage, as_list(self.shortfall) or given.shortfall
        rebuilder = Rebuilder(model, Choices(*patterns, outputs, correlation))
        key = key_of(model.fingerprint, self.parameters, patterns, outputs, correlation, code_of("reading"))
        if (kept := recall(key)) is None:
            with warnings.catch_warnings(record=True, action="always", category=HedgerowWarning) as caught:
                problem = self._probed(Probes(model, points, self.jobs), rebuilder)
            caveats = [str(each.message) for each in caught if each.category is HedgerowWarning]
            if current().checkpoints:
                content = np.frombuffer(problem_to_bytes(problem), np.uint8)
                keep(key, {"problem": content, "caveats": np.array(caveats, str)})
        else:
            problem, caveats = problem_from_bytes(kept["problem"].tobytes()), kept["caveats"].tolist()
        problem = with_series(problem, self.series)
        for caveat in caveats:
            warn(caveat)
        builds = f"{model.builds:,} builds{' and an earlier run' * (kept is not None)}"
        if not isinstance(problem.atoms, Built):
            self.route = f"Fast route: each number has a formula, found and proved by {builds}."
            return problem
        self.route = (
            f"Slow route, after {builds}: the model is built for each scenario, as {problem.rebuilt}."
        )
        return replace(problem, atoms=replace(problem.atoms, rebuilder=rebuilder))

    def _probed(self, probes: Probes, rebuilder: Rebuilder) -> Problem:
        points, ledger = probes.points, probes.ledger
        probes.build([points.nominal], inner=False)
        if not self.smooth:
            require_repeatable(probes, points.base)
        probes.model.changes([*points.strata, *points.corners()], self.jobs, "Probing the model")
        probes.build(points.strata)
        probes.build(points.corners(), inner=False)
        if unused := probes.model.unused_columns(points.base):
            warn(f"These columns of a series change nothing in the model: {listing(unused)}.")
        groups = find_groups(probes)
        builder = Builder(self.parameters)
        try:
            moves = moves_with_series(builder, probes, proved_formulas(probes, groups, self.parameters))
        except Irregular as fault:
            require_repeatable(probes, ledger.points[-1])
            reason = _reason(probes, fault)
            warn(
                f"The model will be built for each scenario, as {reason}. "
                "That is slow, and rules out robust plans."
            )
            groups += series_groups(probes, self.parameters)
            # A number that moves only where no group was tried is put down to the same parameters.
            stray = np.setdiff1d(
                ledger.moving(), np.concatenate([fault.keys[:0], *(each.keys for each in groups)])
            )
            groups.append(Group(tuple(fault.parameters), np.union1d(stray, fault.keys)))
            return rebuilder.compile(ledger, groups, self.parameters, reason)
        problem = assembled(builder, ledger, moves, rebuilder.choices)
        varied = {each.name for each in self.parameters if each.low < each.high or len(each.labels) > 1}
        if idle := [name for name in unreached(problem) if name in varied]:
            warn(
                f"These uncertain parameters reach no coefficient: {listing(idle)}. "
                "The model may not use them."
            )
        return replace(problem, probed=True)


def _reason(probes: Probes, fault: Irregular) -> str:
    names = probes.named(fault.parameters)
    if fault.fault:
        return f"{fault.fault} {names}"
    number, field = probes.ledger.describe(fault.keys[0]), split(fault.keys)[0][0]
    if field in (Field.HAS_COLUMN, Field.HAS_ROW):
        return f"{number} comes and goes with {names}"
    return f"{number} follows no smooth formula in {names}"
