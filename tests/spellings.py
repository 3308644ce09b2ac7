"""Random two-stage models as plain data, each written for Pyomo in many equivalent ways."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from scipy.optimize import linprog

import hedgerow as hr

SIZES = ("size0", "size1")


class Term(NamedTuple):
    """factor · parameter · variable, where either name may be missing."""

    factor: float
    parameter: str | None
    variable: str | None


@dataclass
class Model:
    """Variables run from 0 to their `upper`. A row is Σ terms ≤ 0, or == 0 for those in `equalities`."""

    upper: dict
    cost: list
    rows: dict
    equalities: set
    ranges: dict

    def stages(self):
        operating = {term.parameter for term in self.cost if term.variable not in SIZES}
        for terms in self.rows.values():
            if {term.variable for term in terms} - {None, *SIZES}:
                operating |= {term.parameter for term in terms}
        return {name: "second" if name in operating else "first" for name in self.ranges}

    def design_limits(self):
        early = [terms for terms in self.rows.values() if {t.variable for t in terms} <= {None, *SIZES}]
        return {term.parameter for terms in early for term in terms} - {None}


def random_model(seed):
    random = np.random.default_rng(seed)

    def about(value):
        return float(value * random.uniform(0.8, 1.25))

    def chance(share=0.5):
        return random.random() < share

    upper = {"size0": 200, "size1": 150, "gen0": None, "gen1": None, "grid": about(25), "unmet": None}
    cost = [Term(about(3), "capex0", "size0"), Term(about(2), "capex1" if chance() else None, "size1")]
    cost += [Term(about(1), "fuel", "gen0"), Term(about(9), "tariff", "grid"), Term(about(30), None, "unmet")]
    cost += [Term(about(2.5), None, "gen1")] * chance(0.7) + [Term(about(0.3), None, "size0")] * chance()
    cost += [Term(about(40), None, None)] * chance()
    rows = {
        "run0": [Term(1, None, "gen0"), Term(-1, "uptime" if chance() else None, "size0")],
        "run1": [Term(1, None, "gen1"), Term(-about(0.9), None, "size1")],
    }
    balance = [Term(about(100), "demand", None), *(Term(-1, None, v) for v in ("gen1", "grid", "unmet"))]
    balance.append(Term(-1, "yield" if chance() else None, "gen0"))
    if chance(0.6):  # a surplus, which is free to spill or costs
        upper["over"] = None
        balance += [Term(-about(0.3), "sun", "size1"), Term(1, None, "over")]
        cost += [Term(about(0.5), None, "over")] * chance()
    if chance():
        upper["sold"] = about(15)
        balance.append(Term(1, None, "sold"))
        cost.append(Term(-about(4), "price", "sold"))
    rows["balance"] = balance
    if chance():
        rows["budget"] = [*(term for term in cost if term.variable in SIZES), Term(-about(260), None, None)]
    if chance(0.3):
        rows["land"] = [*(Term(1, None, size) for size in SIZES), Term(-about(130), "land", None)]
    if chance(0.4):
        rows["smoke"] = [Term(1, "soot", "gen0"), Term(0.4, None, "gen1"), Term(-about(70), None, None)]
    if chance(0.3):
        rows["ceiling"] = [*cost, Term(-1e4, None, None)]
    names = sorted({term.parameter for terms in (cost, *rows.values()) for term in terms} - {None})
    ranges = {name: (random.uniform(0.7, 0.95), random.uniform(1.05, 1.3)) for name in names}
    return Model(upper, cost, rows, {"balance"}, ranges)


def extensive_form(model, scenarios, design=None):
    """The mean cost, the design, and each scenario's first-stage cost and penalty, from SciPy alone."""
    keys = [*SIZES, *((v, k) for k in range(len(scenarios)) for v in model.upper if v not in SIZES)]

    def vector(terms, k):
        result = np.zeros(len(keys) + 1)
        for factor, parameter, variable in terms:
            place = -1 if variable is None else keys.index(variable if variable in SIZES else (variable, k))
            result[place] += factor * (scenarios[parameter].iloc[k] if parameter else 1)
        return result

    every = range(len(scenarios))
    equal, below = (
        np.array(
            [vector(t, k) for k in every for n, t in model.rows.items() if (n in model.equalities) == kind]
        )
        for kind in (True, False)
    )
    cost = np.mean([vector(model.cost, k) for k in every], axis=0)
    bounds = [(0, model.upper[key if key in SIZES else key[0]]) for key in keys]
    if design is not None:
        bounds[:2] = [(size, size) for size in design]
    found = linprog(cost[:-1], below[:, :-1], -below[:, -1], equal[:, :-1], -equal[:, -1], bounds)
    assert found.success, found.message
    point = np.r_[found.x, 1]
    parts = {"total": (None, *model.upper), "first_stage": (None, *SIZES), "penalty": ("unmet",)}
    split = {
        part: [vector([term for term in model.cost if term.variable in held], k) @ point for k in every]
        for part, held in parts.items()
    }
    return cost @ point, found.x[:2], pd.DataFrame(split)


def spelt(model, seed):
    """The compiled problem, and what its objective is for each unit of the model's cost."""
    return _Writer(model, np.random.default_rng(seed)).problem()


class _Writer:
    def __init__(self, model, random):
        self.model, self.random, self.m = model, random, pyo.ConcreteModel()
        self.rows, self.first_stage = [], list(SIZES)
        for name in model.ranges:
            self.m.add_component(name, pyo.Param(initialize=1.0, mutable=True))
        for name in random.permutation(list(model.upper)).tolist():
            self.variable(name, 0, model.upper[name])

    def chance(self, share=0.5):
        return self.random.random() < share

    def name(self):
        return "n" + "".join(self.random.choice(list("abcdefgh"), 12))

    def variable(self, name, lower, upper):
        """Each limit is a bound or a row."""
        self.m.add_component(name, variable := pyo.Var())
        for sign, limit, bound in ((-1, lower, variable.setlb), (1, upper, variable.setub)):
            if limit is not None and self.chance(0.7):
                bound(limit)
            elif limit is not None:
                self.row([sign * variable, -sign * limit])
        return variable

    def row(self, parts, equal=False, name=None):
        """Σ parts ≤ 0 or == 0, scaled, with any of the parts on the other side."""
        scale = float(self.random.choice([1, 1, 0.01, 7.5])) * (-1 if equal and self.chance() else 1)
        parts = [scale * parts[k] if scale != 1 else parts[k] for k in self.random.permutation(len(parts))]
        cut = 1 if self.chance() else self.random.integers(len(parts) + 1)
        left, right = sum(parts[:cut]), sum(-part for part in parts[cut:])
        ways = (left == right, right == left) if equal else (left <= right, right >= left)
        self.rows.append((name or self.name(), ways[self.chance()]))

    def parts(self, terms, depth=0):
        """The terms as expressions, with some groups of them behind accounting variables."""
        terms, parts = [terms[k] for k in self.random.permutation(len(terms))], []
        if self.chance():
            terms.sort(key=lambda term: term.variable in SIZES)
        while terms:
            count = self.random.integers(1, len(terms) + 1)
            group, terms = terms[:count], terms[count:]
            if depth < 3 and self.chance(0.5) and any(term.variable for term in group):
                parts.append(self.account(group, depth))
            else:
                parts += [t.factor * self.part(t.parameter) * self.part(t.variable) for t in group]
        return parts

    def part(self, name):
        return self.m.component(name) if name else 1

    def account(self, terms, depth, cap=None):
        unit, name = float(self.random.choice([1, 1, -1, 1000, 0.5])), self.name()
        signs = {np.sign(term.factor) for term in terms}
        ends = [0 if signs == {1} and self.chance() else None, 0 if signs == {-1} and self.chance() else cap]
        ends = [None if end is None else end / unit for end in ends][:: 1 if unit > 0 else -1]
        variable = self.variable(name, *ends)
        self.row([-unit * variable, *self.parts(terms, depth + 1)], equal=True)
        sizes_only = all(term.variable in SIZES for term in terms)
        if sizes_only and any(term.parameter for term in terms) and self.chance():
            self.first_stage.append(name)
        return unit * variable

    def problem(self):
        for name, terms in self.model.rows.items():
            constants = [term for term in terms if term.variable is None and term.parameter is None]
            if name in self.model.equalities:
                self.row(self.parts(terms) if self.chance(0.3) else self.parts(terms, 3), True, name)
            elif constants and self.chance():  # a capped total
                rest = [term for term in terms if term not in constants]
                self.account(rest, 0, -sum(term.factor for term in constants))
            elif self.chance(0.2):
                self.row([*self.parts(terms, 3), self.variable(self.name(), 0, None)], equal=True)
            else:
                self.row(self.parts(terms))
        unit = float(self.random.choice([1, -1, 0.01, -20]))
        cost = sum(self.parts(self.model.cost))
        self.m.goal = pyo.Objective(expr=unit * cost, sense=pyo.minimize if unit > 0 else pyo.maximize)
        for k in self.random.permutation(len(self.rows)):
            self.m.add_component(self.rows[k][0], pyo.Constraint(expr=self.rows[k][1]))
        table = pd.DataFrame(
            [(name, *ends) for name, ends in self.model.ranges.items()], columns=["parameter", "low", "high"]
        )
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "first_stage: .* will follow each scenario")
            return hr.from_pyomo(self.m, self.first_stage, table, shortfall=["unmet"]), unit
