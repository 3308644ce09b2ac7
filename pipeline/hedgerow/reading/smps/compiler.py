"""`from_smps`: a two-stage problem from its core, time and stoch files."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from hedgerow.errors import listing, refuse, warn
from hedgerow.model.builder import Builder
from hedgerow.model.formulas import Formula, Scalar, apply
from hedgerow.model.linear import Linear
from hedgerow.model.names import Name, Names
from hedgerow.model.problem import Problem
from hedgerow.reading.bulk import pick_columns
from hedgerow.reading.smps import core as core_file
from hedgerow.reading.smps import periods as time_file
from hedgerow.reading.smps import stoch as stoch_file
from hedgerow.reading.smps.core import Core, Place
from hedgerow.reading.smps.files import FilePath, smps_files
from hedgerow.reading.smps.parameters import Change, changes_and_blocks
from hedgerow.reading.smps.periods import FirstStage
from hedgerow.reading.smps.records import read_file
from hedgerow.reading.source import Source

Values = dict[Place, Scalar]


def from_smps(
    core: FilePath,
    time: FilePath | None = None,
    stoch: FilePath | None = None,
    *,
    shortfall: Iterable[str] = (),
) -> Problem:
    """Read a two-stage problem in SMPS format. A file that is not given is looked for beside `core`.

    Each random number becomes a parameter, such as `rhs[DEMAND]`, `cost[X]` or `matrix[ROW,X]`, with the
    distribution that the stoch file gives it. `shortfall` picks the penalised slack columns by name, prefix
    or `*` pattern, as the format cannot mark them.
    """
    return SmpsSource(core, time, stoch, shortfall).problem


@dataclass(eq=False)
class SmpsSource(Source):
    core: FilePath
    time: FilePath | None = None
    stoch: FilePath | None = None
    shortfall: Iterable[str] = ()

    def compile(self) -> Problem:
        core_path, time_path, stoch_path = smps_files(self.core, self.time, self.stoch)
        model, warnings = read_file(core_path, core_file.SECTIONS, core_file.parse_core)
        first, _ = read_file(time_path, time_file.SECTIONS, partial(time_file.parse_periods, model))
        variables, _ = read_file(stoch_path, stoch_file.SECTIONS, partial(stoch_file.parse_stoch, model))
        integer_recourse = any(
            integer and name not in first.columns for name, integer in model.columns.items()
        )
        changes, blocks = changes_and_blocks(model, variables, integer_recourse=integer_recourse)

        builder = Builder([change.parameter for change in changes])
        values = _changed_values(model, changes, builder, stoch_path.name)
        for warning in (*warnings, *_stage_warnings(model, first, changes, values)):
            warn(warning)
        slack = set(pick_columns(Names(list(model.columns)), self.shortfall, "shortfall"))
        objective = _add_rows(builder, model, values, _add_columns(builder, model, values, first, slack))
        return builder.build(objective, maximise=model.maximise, blocks=blocks, accounting=False)


def _changed_values(core: Core, changes: Sequence[Change], builder: Builder, file: str) -> Values:
    """The core's numbers, with each random one as a formula. Changes to one number apply in order."""
    values: Values = dict(core.values)
    faults = []
    for index, (parameter, action, place) in enumerate(changes):
        random = builder.parameter(index)
        sides = ("lower", "upper") if place.kind == "fixed" else (place.kind,)
        for target in (place._replace(kind=side) for side in sides):
            before = values.get(target, core.value(target))
            if action == "REPLACE":
                if isinstance(before, Formula):
                    faults.append(f"'{' '.join(filter(None, place))}' has two distributions. Keep one.")
                values[target] = random
            elif not isinstance(before, Formula) and math.isinf(before):
                faults.append(f"{parameter.name} changes a number that is infinite. Give it one in the core.")
            else:
                values[target] = before + random if action == "ADD" else before * random
    refuse(list(dict.fromkeys(faults)), file)
    return values


def _stage_warnings(core: Core, first: FirstStage, changes: Sequence[Change], values: Values) -> list[str]:
    """Where the files break the staircase that a two-stage problem has."""
    rows = {row for row in first.rows if core.rows[row] != "N"}
    late = {
        place.row: None
        for place, value in values.items()
        if place.column and place.row in rows and place.column not in first.columns and value != 0
    }
    early = [
        parameter.name
        for parameter, _, place in changes
        if parameter.low < parameter.high
        and (place.row in rows if place.row else place.column in first.columns)
    ]
    found = {
        "These first-stage rows hold second-stage columns, so they count as second-stage": list(late),
        "These random numbers limit the first stage, so a design must suit them in every scenario": early,
    }
    return [f"{words}: {listing(names)}." for words, names in found.items() if names]


def _add_columns(
    builder: Builder, core: Core, values: Values, first: FirstStage, slack: set[int]
) -> dict[str, int]:
    positions = {}
    for at, (name, integer) in enumerate(core.columns.items()):
        lower = values.get(Place("lower", column=name), 0.0)
        upper = values.get(Place("upper", column=name), math.inf)
        add = partial(builder.add_column, first_stage=name in first.columns)
        if name not in core.semicontinuous:
            positions[name] = add(name, lower, upper, integer=integer, shortfall=at in slack)
            continue
        # lower · on ≤ x ≤ upper · on
        column = positions[name] = add(
            name, apply("min", lower, 0.0), apply("max", upper, 0.0), integer=integer, shortfall=at in slack
        )
        on = add(Name.of("on").at(name), 0.0, 1.0, integer=True)
        builder.add_row(Name.of("least").at(name), Linear({column: 1.0, on: -lower}), 0.0, math.inf)
        builder.add_row(Name.of("most").at(name), Linear({column: 1.0, on: -upper}), -math.inf, 0.0)
    return positions


def _add_rows(builder: Builder, core: Core, values: Values, columns: dict[str, int]) -> Linear:
    """Add the constraints, and return the objective. Its right-hand side is minus its constant."""
    terms: dict[str, dict[int, Scalar]] = defaultdict(dict)
    for place, value in values.items():
        if place.kind == "matrix":
            terms[place.row][columns[place.column]] = value
    for row, sense in core.rows.items():
        if sense != "N":
            limits = _row_limits(sense, values.get(Place("rhs", row), 0.0), values.get(Place("range", row)))
            builder.add_row(row, Linear(terms[row]), *limits)
    return Linear(terms[core.objective], 0.0 - values.get(Place("rhs", core.objective), 0.0))


def _row_limits(sense: str, rhs: Scalar, span: Scalar | None) -> tuple[Scalar, Scalar]:
    """A range R widens an L row down by |R|, a G row up by |R|, and an E row by R with its sign."""
    if sense == "E":
        span = 0.0 if span is None else span
        return _moved(rhs, apply("min", span, 0.0)), _moved(rhs, apply("max", span, 0.0))
    width = math.inf if span is None else apply("abs", span)
    return (_moved(rhs, -width), rhs) if sense == "L" else (rhs, _moved(rhs, width))


def _moved(rhs: Scalar, step: Scalar) -> Scalar:
    return step if step in (-math.inf, math.inf) else rhs + step
