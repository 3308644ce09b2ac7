"""Published optima of public two-stage programs, and agreement with mpi-sppy."""

from pathlib import Path

import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.planning.stochastic import methods, risk
from hedgerow.planning.stochastic.saa import weighted_set

SMPS = Path(__file__).parents[3] / "shared" / "smps"
PUBLISHED = {
    "lands": 381.853333,
    "pgp2": 447.3243,
    "baa99": -238.778298,
    "pltexpa2_6": -9.479354,
    "stormg2_27": 15508982.306,
}


def public(stem):
    if not (SMPS / f"{stem}.cor").exists():
        pytest.skip("the public SMPS files are not here")
    return hr.from_smps(SMPS / f"{stem}.cor")


@pytest.mark.parametrize("method", ["extensive", "benders"])
@pytest.mark.parametrize("stem", PUBLISHED)
def test_published_optimum(stem, method):
    design = hr.saa(public(stem), gap=1e-6, method=method)
    assert design.status == "optimal"
    assert design.objective == pytest.approx(PUBLISHED[stem], rel=2e-5)


def test_published_optimum_with_integer_recourse():
    problem = public("sslp_5_25_50")
    design = hr.saa(problem)
    assert (design.algorithm, design.status) == ("ngbd", "optimal")
    assert design.objective == pytest.approx(-121.60, rel=2e-5)
    with pytest.raises(hr.InputError, match="not valid with integer recourse"):
        hr.saa(problem, method="benders")


@pytest.mark.parametrize(("count", "algorithm"), [(50, "extensive"), (200, "benders")])
@pytest.mark.parametrize("stem", ["20term", "ssn"])
def test_auto_keeps_the_extensive_form_while_it_is_the_faster(stem, count, algorithm):
    problem = public(stem)
    scenarios, weights = weighted_set(problem, hr.sample(problem, count), None)
    assert methods._algorithm(scenarios, [risk.mean(weights)], methods.Options()) == algorithm


def test_auto_decomposes_a_wide_problem_whose_extensive_form_has_many_rows():
    assert hr.saa(public("stormg2_27")).algorithm == "benders"


def test_the_gap_estimate_brackets_the_published_value_of_20term():
    problem = public("20term")
    design = hr.saa(problem, hr.sample(problem, 15))
    estimate = hr.estimate_gap(problem, design, 10, replications=5, evaluation=500)
    assert estimate.low < 254311.55 < estimate.high < 1.05 * estimate.low


def farm(yields=(2.5, 3.0, 20.0)):
    """Birge and Louveaux's farmer: wheat, corn and beets."""
    m, crops = pyo.ConcreteModel(), range(3)
    m.harvest = pyo.Param(crops, initialize=dict(enumerate(yields)), mutable=True)
    m.acres, m.sold, m.dumped = (pyo.Var(crops, bounds=(0, None)) for _ in range(3))
    m.bought = pyo.Var(crops, bounds=lambda m, c: (0, 0 if c == 2 else None))
    m.land = pyo.Constraint(expr=sum(m.acres.values()) <= 500)
    m.feed = pyo.Constraint(
        crops,
        rule=lambda m, c: (
            m.harvest[c] * m.acres[c] + m.bought[c] - m.sold[c] - m.dumped[c] >= (200, 240, 0)[c]
        ),
    )
    m.quota = pyo.Constraint(expr=m.sold[2] <= 6000)
    m.planting = pyo.Expression(expr=sum((150, 230, 260)[c] * m.acres[c] for c in crops))
    trade = sum(
        (238, 210, 0)[c] * m.bought[c] - (170, 150, 36)[c] * m.sold[c] - 10 * m.dumped[c] for c in crops
    )
    m.cost = pyo.Objective(expr=m.planting + trade)
    return m


@pytest.fixture(scope="module")
def farmer():
    table = pd.DataFrame(
        {"parameter": ["harvest"], "low_percent": [-20], "high_percent": [20], "each": ["yes"]}
    )
    return hr.from_pyomo(farm(), ["acres"], table)


def test_the_textbook_farmer(farmer):
    scenarios = pd.DataFrame(
        [share * farmer.nominal for share in (0.8, 1, 1.2)], columns=farmer.parameter_names
    )
    expected = {"ev": -118600, "eev": -107240, "saa": -108390, "ws": -115405.56, "vss": 1150, "evpi": 7015.56}
    assert hr.stochastic_value(farmer, scenarios).figures() == pytest.approx(expected, abs=0.01)


def test_mpi_sppy_agrees(farmer):
    sputils = pytest.importorskip("mpisppy.utils.sputils")
    scenarios, weights = hr.sample(farmer, 12), [(k + 1) / 78 for k in range(12)]

    def scenario(name):
        k = int(name.removeprefix("scenario"))
        m = farm(scenarios.iloc[k].tolist())
        sputils.attach_root_node(m, m.planting, [m.acres])
        m._mpisppy_probability = weights[k]
        return m

    peer = sputils.create_EF([f"scenario{k}" for k in range(12)], scenario)
    pyo.SolverFactory("appsi_highs").solve(peer)
    design = hr.saa(farmer, scenarios, weights, gap=1e-8, method="benders")
    assert design.objective == pytest.approx(pyo.value(peer.EF_Obj), rel=1e-7)
    assert design.values.tolist() == pytest.approx(
        [value for *_, value in sputils.ef_nonants(peer)], abs=1e-3
    )
