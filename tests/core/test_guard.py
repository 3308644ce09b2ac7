"""The compiled problem against the model itself, solved by Pyomo."""

import io
import random

import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.diagnosis.guard import guard
from hedgerow.reading.pyomo_model.compiler import PyomoSource
from hedgerow.reading.source import Answer
from models import random_model, ranges

pytestmark = pytest.mark.filterwarnings("error::hedgerow.HedgerowWarning")


def shop(peak=lambda m: m.demand, unit=1.0):
    m = pyo.ConcreteModel()
    m.demand, m.price = pyo.Param(initialize=100, mutable=True), pyo.Param(initialize=3, mutable=True)
    m.order, m.capex, m.sold = pyo.Var(bounds=(0, 500)), pyo.Var(), pyo.Var(bounds=(0, m.demand))
    m.vans = pyo.Var(within=pyo.NonNegativeIntegers)
    m.pay = pyo.Constraint(expr=m.capex == m.price * m.order)
    m.stock = pyo.Constraint(expr=m.sold <= m.order)
    m.carry = pyo.Constraint(expr=2 * m.vans >= peak(m))
    m.profit = pyo.Objective(expr=unit * (7 * m.sold - m.capex - m.vans), sense=pyo.maximize)
    return m


def guarded(build, rebuilt=True, mend=False, **options):
    table = ranges(demand=(60, 160), price=(2, 4))
    source = PyomoSource(build(), ["order"], table, build=build if rebuilt else None, mend=mend)
    return guard(source, hr.deterministic(source.problem), **options)


@pytest.mark.parametrize("rebuilt", [True, False])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e6])
def test_a_sound_model_passes(rebuilt, unit):
    assert guarded(lambda: shop(unit=unit), rebuilt) == 3


@pytest.mark.parametrize("seed", [1, 2, 3, 4, 5, 6, 12, 18, 28])
def test_random_models_raise_no_alarm(seed):
    model, problem = random_model(seed, integers=3 * (seed % 3 == 0))
    table = ranges(**dict.fromkeys(problem.parameter_names, (0.5, 1.6)))
    design = hr.deterministic(problem)
    assert guard(PyomoSource(model, ["x[0]", "x[1]"], table), design) >= 3


@pytest.mark.parametrize("unit", [1e-9, 1])
def test_a_baked_number_is_an_error_that_names_the_scenario(unit):
    with pytest.raises(
        hr.InputError, match=r"scenario 1 \(demand = [\d.]+, price = [\d.]+\).*in the model itself"
    ):
        guarded(lambda: shop(lambda m: pyo.value(m.demand), unit))


def test_a_baked_number_is_mended_by_building_the_model_again():
    assert guarded(lambda: shop(lambda m: pyo.value(m.demand)), mend=True) == 3


def test_a_different_status_is_an_error():
    def build():
        m = shop()
        m.floor = pyo.Constraint(expr=m.order >= m.demand.value)
        return m

    with pytest.raises(hr.InputError, match=r"is infeasible in the model itself, but has the objective"):
        guarded(build, count=8)


def test_the_model_is_left_as_it_was():
    def state():
        m.pprint(ostream=(text := io.StringIO()))
        return text.getvalue(), set(vars(m))

    m = shop()
    before = state()
    assert guarded(lambda: m) == 3
    assert state() == before


def test_what_cannot_be_checked_is_said(monkeypatch):
    draw = random.Random(0).random
    with pytest.warns(hr.HedgerowWarning, match="differs each time"):
        assert guarded(lambda: shop(lambda m: 100 * draw() + m.demand)) == 0
    monkeypatch.setattr(PyomoSource, "solve", lambda *_: Answer("limit"))
    with pytest.warns(hr.HedgerowWarning, match="could not be checked.*took over 10 s"):
        assert guarded(shop) == 0


def test_a_namesake_in_a_loose_block_keeps_its_value():
    def build():
        m, depot = shop(), pyo.ConcreteModel()
        depot.demand = pyo.Param(initialize=100, mutable=True)
        m.depot = depot
        m.profit.expr -= depot.demand
        return m

    assert guarded(build) == 3
