"""`from_pyomo`: reads a model once, and leaves it as it was."""

import io
from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext, redirect_stdout, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from hedgerow.errors import InputError, listing, refuse, warn
from hedgerow.model.builder import Builder
from hedgerow.model.formulas import Scalar
from hedgerow.model.names import as_list, family
from hedgerow.model.problem import Problem
from hedgerow.model.reach import unreached
from hedgerow.reading.correlation import read_correlation
from hedgerow.reading.pyomo_model.baked import baked_by_rules, differences, warn_baked, warn_disjunctions
from hedgerow.reading.pyomo_model.compilation import FAULTS, Compilation
from hedgerow.reading.pyomo_model.components import named, require_algebraic
from hedgerow.reading.pyomo_model.expressions import Walker
from hedgerow.reading.pyomo_model.instances import Data, Derived, Values, built_at, instance_of, set_to
from hedgerow.reading.pyomo_model.params import Uncertain
from hedgerow.reading.pyomo_model.remaking import Remake
from hedgerow.reading.pyomo_model.solving import solve_fixed
from hedgerow.reading.series import with_series
from hedgerow.reading.source import Answer, Effort, Source
from hedgerow.reading.tabular.tables import TableSource
from hedgerow.reading.uncertainty import read_uncertainty
from hedgerow.solving.checkpoints import code_of, keep, key_of, recall


def from_pyomo(
    model: Any,
    first_stage: Iterable[str] = (),
    uncertain: TableSource | None = None,
    *,
    shortfall: Iterable[str] = (),
    outputs: Iterable[str] = (),
    data: Data = None,
    correlation: TableSource | None = None,
) -> Problem:
    """Compile a linear Pyomo model.

    `first_stage` names the variables that are decided before the scenario is known, `shortfall` the penalised
    slack variables, and `outputs` variables or linear Expressions to report. `uncertain` is the uncertainty
    table and `correlation` a table of rank correlations, each a path or a DataFrame. `data` fills an
    AbstractModel.
    """
    return PyomoSource(model, first_stage, uncertain, shortfall, outputs, data, correlation).problem


@dataclass(eq=False)
class PyomoSource(Source):
    """The arguments of `from_pyomo`. `build`, if given, runs the code that made `model` again.

    With `mend`, a model that has numbers baked in is probed, if it can be built again. The user's code runs
    within `running()`, and lies in `files`.
    """

    model: Any
    first_stage: Iterable[str] = ()
    uncertain: TableSource | None = None
    shortfall: Iterable[str] = ()
    outputs: Iterable[str] = ()
    data: Data = None
    correlation: TableSource | None = None
    build: Callable[[], Any] | None = None
    mend: bool = True
    jobs: int = 1
    running: Callable[[], AbstractContextManager[object]] = nullcontext
    files: set[Path] = field(default_factory=set)

    def compile(self) -> Problem:
        table = read_uncertainty(self.uncertain)
        self._families = {family(pattern) for pattern in table.patterns}
        instance, derived = self._symbolic()
        if instance is None:
            self._uncertain = Uncertain(instance_of(self.model, self.data, self._families, values={}), table)
            self._uncertain.require_allowed()
            return self._probed("A rule needs the value of an uncertain Param")
        require_algebraic(instance)
        uncertain = self._uncertain = Uncertain(instance, table)
        uncertain.require_allowed()

        builder = Builder(uncertain.parameters)
        formulas = uncertain.formulas(builder)
        self._derived = _follow(derived, formulas)
        with PauseGC():  # all that is made here is kept, so the collector would search in vain
            compilation = Compilation(instance, builder, formulas, self.first_stage, self.shortfall)
            compilation.add_rows()
            objective, maximise = compilation.objective()
            reported = compilation.outputs(self.outputs)
            refuse(compilation.faults, "the model")
            del compilation.walker, compilation  # they hold each other, and tables as large as the problem
            matrix = read_correlation(self.correlation, [parameter.name for parameter in builder.parameters])
            problem = builder.build(objective, maximise=maximise, outputs=reported, correlation=matrix)
        problem = with_series(problem, uncertain.series)
        baked = self._baked(problem) if formulas else []
        if baked and self.mend and self.repeats():
            return self._probed(f"Numbers in {listing(baked, 3)} are computed from an uncertain Param")
        if idle := unreached(problem):
            warn(
                f"These uncertain parameters reach no coefficient: {listing(idle)}. The model may not use "
                "them, or may have baked them in with value(), or copied them into another Param; use an "
                "Expression."
            )
        if formulas:
            warn_baked(baked_by_rules(uncertain) if self.model.is_constructed() else baked, uncertain)
            warn_disjunctions(instance, set(formulas))
        return problem

    def solve(self, scenario: Mapping[str, float], design: Mapping[str, float], effort: Effort) -> Answer:
        values = self._uncertain.setter.named(scenario)
        instance, derived = self.rebuilt(values), []
        if instance is None:
            instance, derived = self._uncertain.instance, self._derived
        variables: dict[str, Any] = {name: each[index] for name, each, index in named(instance, pyo.Var)}
        fixed = [(variables[name], value) for name, value in design.items() if name in variables]
        with set_to(instance, values, derived):
            return solve_fixed(instance, fixed, effort)

    def repeats(self) -> bool:
        first, second = (self.rebuilt({}) for _ in range(2))
        return first is None or second is None or not differences(first, second)

    def _symbolic(self) -> tuple[Any, Derived]:
        """The instance to compile. If its rules need the values of derived Params, those stay numbers.

        None if they need those of the uncertain Params too.
        """
        derived: Derived = []
        try:
            return instance_of(self.model, self.data, self._families, derived=derived), derived
        except InputError:
            with suppress(*[InputError] * self.mend):
                return instance_of(self.model, self.data, self._families), []
            return None, []

    def _baked(self, problem: Problem) -> list[str]:
        """Where the model, built again at the ends of the ranges, differs from the one that was compiled."""
        uncertain, concrete = self._uncertain, self.model.is_constructed()
        if concrete and not self.build:
            return []
        key = key_of(self.stamp, problem.digest, problem.low, problem.high, code_of("reading"))
        if self.stamp and recall(key):
            return []
        for near, moved in enumerate([uncertain.far_ends(), *[uncertain.near_ends()] * (not concrete)]):
            with catch_warnings(action="ignore" if concrete or near else None):
                if (rebuilt := self.rebuilt(moved)) is None:
                    return []
            with set_to(uncertain.instance, moved, self._derived), set_to(rebuilt, moved):
                if places := differences(uncertain.instance, rebuilt):
                    return places
        if self.stamp:
            keep(key, {"sound": np.array(True)})
        return []

    def _probed(self, cause: str) -> Problem:
        """Read the model by building it at other values, as `from_function` would."""
        from hedgerow.reading.function import FunctionSource

        uncertain, patterns = self._uncertain, (as_list(self.first_stage), as_list(self.outputs))
        build = Remake(self._instance_at(), uncertain.setter, *patterns, self.running, self.files)
        choices = (patterns[0], self.shortfall, patterns[1], self.correlation)
        source = FunctionSource(
            build,
            uncertain.parameters,
            *choices,
            stamp=self.stamp,
            jobs=self.jobs,
            series=uncertain.series,
            arrays=False,
        )
        problem = source.problem
        self.route = f"{cause}, so the model is read by building it again. {source.route}"
        return problem

    def _instance_at(self) -> Callable[[Values], Any]:
        """It holds no more than another process needs."""
        model, build, data, families = self.model, self.build, self.data, self._families
        if model.is_constructed():
            assert build
            return partial(built_at, build, nominal=self._uncertain.own)
        abstract = build or (lambda: model)
        return lambda values: instance_of(abstract(), data, families, values=values)

    def rebuilt(self, values: Values) -> Any | None:
        """The model as its own code builds it from these values, if it can be built again."""
        if self.model.is_constructed() and not self.build:
            return None
        try:
            with self.running(), redirect_stdout(io.StringIO()):
                return self._instance_at()(values)
        except Exception as error:
            warn(
                "The model cannot be built at other values of its uncertain Params, so a number that is "
                f"computed from one may go unnoticed. {error}"
            )
            return None


def _follow(derived: Derived, formulas: dict[int, Scalar]) -> Derived:
    """Add the derived entries to `formulas`, and return them. A range or a later value overrules one."""
    walker, followed = Walker(formulas, id), []
    for entry, expression in derived:
        with suppress(*FAULTS):
            if id(entry) not in formulas and pyo.value(expression) == entry.value:
                formulas[id(entry)] = walker.scalar(expression)
                followed.append((entry, expression))
    return followed
