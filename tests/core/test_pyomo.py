"""Each part of Pyomo is honoured, or refused or warned of by name."""

import warnings

import pandas as pd
import pyomo.environ as pyo
import pytest
from pyomo.core.base import constraint, objective
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import hedgerow as hr
from models import ranges

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")


def cost_at(problem, **values):
    return hr.solve_each(problem, pd.DataFrame([values]))["objective"].iloc[0]


def plant(kind=pyo.ConcreteModel, **declared):
    m = kind()
    m.demand = pyo.Param(
        initialize=100, **({"mutable": True} if kind is pyo.ConcreteModel else {}), **declared
    )
    m.size, m.fuel = pyo.Var(bounds=(0, 999)), pyo.Var(bounds=(0, 999))
    m.burn = pyo.Constraint(rule=lambda m: m.fuel >= m.demand)
    m.cost = pyo.Objective(rule=lambda m: m.size + m.fuel)
    return m


def compiled(m, **options):
    return hr.from_pyomo(m, ["size"], ranges(demand=(50, 160)), **options)


def test_derived_params_of_an_abstract_model_follow():
    m = plant(pyo.AbstractModel)
    m.peak = pyo.Param(initialize=lambda m: 1.2 * m.demand)
    m.firm = pyo.Param([1, 2], default=lambda m, k: m.peak + k)
    m.cover = pyo.Constraint([1, 2], rule=lambda m, k: m.size >= m.firm[k])
    assert cost_at(compiled(m), demand=150) == pytest.approx(150 + 182)
    stated = {None: {"peak": {None: 120}}}  # equal to the rule's value, but no longer derived
    assert cost_at(compiled(m, data=stated), demand=150) == pytest.approx(150 + 122)


def bake_param(m):
    m.peak = pyo.Param(initialize=lambda m: 1.2 * pyo.value(m.demand))
    m.cover = pyo.Constraint(rule=lambda m: m.size >= m.peak)


def bake_branch(m):
    m.peak = pyo.Param(initialize=lambda m: 1.2 * m.demand)
    m.cover = pyo.Constraint(rule=lambda m: m.size >= (m.peak if m.peak > 0 else 0))


def bake_row(m):
    def peak(m):
        return 0.2 * m.demand.value

    m.cover = pyo.Constraint([1, 2], rule=lambda m, k: m.size >= m.demand + (k == 2) * peak(m))


def bake_bound(m):
    m.spare = pyo.Var(bounds=lambda m: (pyo.value(m.demand), None))
    m.cover = pyo.Constraint(rule=lambda m: m.size >= m.spare)


@pytest.mark.parametrize("bake", [bake_param, bake_branch, bake_row, bake_bound])
def test_a_partly_baked_param_follows_if_the_model_can_be_built_again(bake):
    bake(m := plant(pyo.AbstractModel))
    assert cost_at(compiled(m), demand=150) == pytest.approx(150 + (150 if bake is bake_bound else 180))


@pytest.mark.parametrize("bake", [bake_param, bake_branch, bake_row, bake_bound])
def test_a_partly_baked_param_draws_a_warning(bake):
    bake(m := plant())
    with pytest.warns(hr.HedgerowWarning, match="any other: (peak|cover|the bounds of spare).*of demand"):
        compiled(m)


def test_a_copy_in_a_concrete_model_draws_a_warning():
    m = plant()
    m.peak = pyo.Param([1, 2], initialize={1: 5, 2: 1.2 * m.demand}, mutable=True)
    with pytest.warns(hr.HedgerowWarning, match="any other: peak"):
        compiled(m)
    assert (m.demand.value, m.peak[2].value) == (100, 120)


@pytest.mark.parametrize("kind", [pyo.ConcreteModel, pyo.AbstractModel])
def test_reading_a_certain_value_draws_none(kind):
    m = plant(kind)
    m.share = pyo.Param(initialize=0.5, mutable=True)
    m.start = pyo.Var(initialize=lambda m: pyo.value(m.demand))
    m.cover = pyo.Constraint(rule=lambda m: m.size >= pyo.value(m.share) * m.demand)
    assert cost_at(compiled(m), demand=150) == pytest.approx(225)


def test_checks_may_compare_with_an_uncertain_param():
    m = plant(pyo.AbstractModel)
    m.base = pyo.Param(initialize=40, validate=lambda m, v: 0 <= v <= m.demand)
    m.positive = pyo.BuildCheck(rule=lambda m: m.demand > 0)
    assert cost_at(compiled(m), demand=120) == pytest.approx(120)
    with pytest.raises(hr.InputError, match="base"):
        compiled(m, data={None: {"base": {None: 101}}})
    with pytest.warns(hr.HedgerowWarning, match="`validate` rule of base fails"):
        compiled(m, data={None: {"base": {None: 60}}})


def test_a_branch_on_an_uncertain_param_is_taken_in_each_scenario():
    m = plant(pyo.AbstractModel)
    m.cover = pyo.Constraint(rule=lambda m: m.size >= (1 if m.demand > 120 else 0))
    with pytest.warns(hr.HedgerowWarning, match="built for each scenario.* in demand"):
        problem = compiled(m)
    assert [cost_at(problem, demand=each) for each in (110, 130)] == pytest.approx([110, 131])


@pytest.mark.parametrize("kind", [pyo.ConcreteModel, pyo.AbstractModel])
def test_a_range_stays_within_what_its_param_allows(kind):
    with pytest.raises(hr.InputError, match="demand to 0, outside its domain PositiveReals"):
        hr.from_pyomo(plant(kind, within=pyo.PositiveReals), ["size"], ranges(demand=(0, 150)))
    with pytest.raises(hr.InputError, match="high limit, demand is 160, which fails its `validate`"):
        compiled(plant(kind, validate=lambda m, v: v <= 150))
    with pytest.warns(hr.HedgerowWarning, match="domain of demand is discrete"):
        compiled(plant(kind, within=pyo.NonNegativeIntegers))


def test_a_factor_may_reach_the_end_of_a_domain_but_not_pass_it():
    m = plant()
    m.yields = pyo.Param([1, 2], initialize={1: 0.5, 2: 0.8}, within=pyo.PercentFraction, mutable=True)
    m.cover = pyo.Constraint(expr=sum(m.yields.values()) * m.size >= 1)
    assert hr.from_pyomo(m, ["size"], ranges(yields=(0.9, 1.25))).high.tolist() == [1.25]
    with pytest.raises(hr.InputError, match=r"yields\[2\] to 1.04"):
        hr.from_pyomo(m, ["size"], ranges(yields=(0.9, 1.3)))


def test_references_stand_for_what_they_refer_to():
    m = pyo.ConcreteModel()
    m.site = pyo.Block([1, 2])
    for site in m.site.values():
        site.need, site.x = pyo.Param(default=5, mutable=True), pyo.Var()
        site.meet = pyo.Constraint(expr=site.x >= site.need)
    m.needs, m.xs, m.meets = (pyo.Reference(m.site[:].component(name)) for name in ("need", "x", "meet"))
    m.cost = pyo.Objective(expr=sum(m.xs.values()))
    problem = hr.from_pyomo(m, ["xs"], ranges(needs=(0.8, 1.2)))
    assert hr.robust(problem, constraint_budget="full").objective == pytest.approx(12)
    assert problem.first_stage_names == ["site[1].x", "site[2].x"]
    with pytest.raises(hr.InputError, match="through a Reference"):
        hr.from_pyomo(m, ["xs"], ranges(needs=(0.8, 1.2), **{"site[1].need": (4, 6)}))


def either(coefficient, bound):
    m = plant()
    m.use = pyo.Var(bounds=(0, m.demand if bound else 999))
    m.either = Disjunction(
        expr=[[m.demand * m.use <= 8] if coefficient else [m.use <= m.demand], [m.fuel >= 6]]
    )
    return m


@pytest.mark.parametrize(
    ("method", "options", "coefficient", "bound", "stale"),
    [
        ("bigm", {}, True, False, True),
        ("bigm", {}, False, True, True),
        ("bigm", {}, False, False, False),
        ("bigm", {"bigM": 2e5}, True, True, False),
        ("hull", {}, True, False, False),
        ("hull", {}, False, True, True),
    ],
)
def test_a_disjunction_sized_at_nominal_draws_a_warning(method, options, coefficient, bound, stale):
    pyo.TransformationFactory(f"gdp.{method}").apply_to(m := either(coefficient, bound), **options)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        problem = compiled(m)
    assert any("big-M or hull of either_disjuncts[0]" in str(each.message) for each in said) == stale
    assert stale or cost_at(problem, demand=160) == pytest.approx(160)


def test_matrix_constraints_and_templates(monkeypatch):
    monkeypatch.setattr(constraint, "TEMPLATIZE_CONSTRAINTS", True, raising=False)
    monkeypatch.setattr(objective, "TEMPLATIZE_OBJECTIVES", True, raising=False)
    m = pyo.ConcreteModel()
    m.I = pyo.RangeSet(3)
    m.x, m.need = pyo.Var(m.I, bounds=(0, None)), pyo.Param(m.I, initialize=3, mutable=True)
    m.meet = pyo.Constraint(m.I, rule=lambda m, i: m.x[i] >= m.need[i])
    m.rows = MatrixConstraint([1, 2, 1], [0, 1, 2], [0, 2, 3], [20, 9], [None, 9], list(m.x.values()))
    m.cost = pyo.Objective(rule=lambda m: sum(m.x[i] for i in m.I))
    assert cost_at(hr.from_pyomo(m, ["x"], ranges(need=(1, 2))), need=2) == pytest.approx(6 + 7 + 9)


def lone_disjunct(m):
    m.odd = Disjunct(rule=lambda d: setattr(d, "row", pyo.Constraint(expr=m.size >= 5)))


def derivative(m):
    m.t = ContinuousSet(bounds=(0, 1))
    m.level = pyo.Var(m.t)
    m.odd = DerivativeVar(m.level)


def arc(m):
    m.a, m.b = Port(initialize={"v": m.size}), Port(initialize={"v": m.fuel})
    m.odd = Arc(ports=(m.a, m.b))


def logic(m):
    m.on = pyo.BooleanVar()
    m.odd = pyo.LogicalConstraint(expr=m.on)


def domain(members):
    def add(m):
        m.allowed = members(m)
        m.odd = pyo.Var(within=m.allowed)
        m.use = pyo.Constraint(expr=m.size >= m.odd)

    return add


def foreign(m):
    m.other = plant().size, plant()
    m.odd = pyo.Constraint(expr=m.other[1].size >= 1)


def unset(m):
    m.empty = pyo.Param(mutable=True)
    m.odd = pyo.Constraint(expr=m.size >= m.empty)


@pytest.mark.parametrize(
    "add",
    [
        *(lone_disjunct, derivative, arc, logic, foreign, unset),
        lambda m: m.add_component("odd", Complementarity(expr=complements(m.size >= 0, m.fuel >= 0))),
        lambda m: m.add_component("odd", pyo.SOSConstraint(rule=lambda m: [m.size, m.fuel], sos=1)),
        lambda m: m.add_component("odd", pyo.Constraint(expr=pyo.inequality(m.fuel, m.size, 5))),
        domain(lambda m: pyo.Set(initialize=[0.5, 1.5])),
        domain(lambda m: pyo.RangeSet(0, 10, 2)),
        domain(lambda m: pyo.Set(initialize=[0, 1, 5])),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(add):
    add(m := plant())
    with pytest.raises(hr.InputError, match="odd"):
        compiled(m)


def test_transformed_and_inactive_parts_are_taken():
    m = plant()
    arc(m)
    pyo.TransformationFactory("network.expand_arcs").apply_to(m)
    m.off = pyo.SOSConstraint(rule=lambda m: [m.size, m.fuel], sos=1)
    m.off.deactivate()
    m.dual, m.wear = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Var()
    m.curve = pyo.Piecewise(
        m.wear, m.size, pw_pts=[0, 100, 999], f_rule=[0, 200, 1099], pw_constr_type="EQ", pw_repn="INC"
    )
    m.cost.expr += m.wear
    assert cost_at(compiled(m), demand=150) == pytest.approx(300 + 250)
