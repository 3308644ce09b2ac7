import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow.diagnosis.magnitudes import scaling_faults
from hedgerow.diagnosis.structure import landings
from hedgerow.diagnosis.undefined import undefined_formulas
from hedgerow_stages.artifacts.stored import Stored


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def one_row(formula, low=-1.0, high=3.0):
    m = pyo.ConcreteModel()
    m.a, m.b = pyo.Param(initialize=2.0, mutable=True), pyo.Param(initialize=0.5, mutable=True)
    m.x, m.on = pyo.Var(bounds=(0, 9)), pyo.Var(within=pyo.Binary)
    m.need = pyo.Constraint(expr=formula(m) + m.x == m.a)
    m.cost = pyo.Objective(expr=m.b * m.x + m.on)
    ranges = pd.DataFrame({"parameter": ["a", "b"], "low": [low, 0.1], "high": [high, 0.7]})
    return hr.from_pyomo(m, ["on"], ranges)


def test_check_explains_the_problem(tiny, hedgerow):
    code, text = hedgerow("check", tiny)
    assert code == 0
    assert "Nominal objective: 720 (optimal)" in text  # 100 · (3 + 1) + 40 · (5 + 3)
    assert "same results in 3 scenarios" in text
    stored = Stored(tiny / "artifacts" / "check")
    assert stored.table("sizes.csv")[["variables", "constraints", "parameters"]].values.tolist() == [
        [2, 0, 1],
        [6, 4, 5],
    ]
    lands = stored.table("parameters.csv").set_index("parameter")
    assert lands.loc["price", ["costs", "lands_in"]].tolist() == [2, "cost of bought"]
    assert lands.loc["demand[cake]", ["right_hand_sides", "lands_in"]].tolist() == [1, "serve"]
    assert set(stored.manifest["files"]) == {"model.py", "uncertainty.csv"}


@pytest.mark.parametrize(
    ("file", "old", "new", "code", "said"),
    [
        ("model.py", "m.price * m", "pyo.value(m.price) * m", 0, "Numbers in cost are computed from"),
        ("model.py", "m.price * m", "9 * m", 0, "reach no coefficient: price"),
        ("model.py", "m.price * m", "m.price * 1e12 * m", 0, "Badly scaled"),
        ("model.py", "m.price * m", "1 / (m.price - 8) * m", 2, "undefined at price = 8,"),
        ("model.py", "9.0, mutable=True", "9.0", 2, "Param(..., mutable=True)"),
        ("model.py", "<= m.oven[g]", "<= m.oven[g] - 600", 1, "capacity["),
        ("model.py", "initialize=9.0", "initialize=nine", 2, "model.py, line 14: NameError"),
        ("model.py", "m.baked[g] <=", "m.baked[g, 1] <=", 2, "model.py, line 21: KeyError"),
        ("model.py", "def build(", "def build((", 2, "SyntaxError"),
        ("model.py", "    return m", "    raise SystemExit(0)", 2, "exits as it loads"),
        ("model.py", "    return m", "", 2, "gives NoneType"),
        ("model.py", '"goods.csv"', '"good.csv"', 2, "Did you mean 'goods.csv'?"),
        ("uncertainty.csv", "price,-", "prise,-", 2, "Did you mean 'price'?"),
        ("uncertainty.csv", "price,-40,40", "price,40,-40", 2, "Swap them"),
        ("uncertainty.csv", "price,-40,40", "price,10,40", 2, "does not hold 9"),
        ("uncertainty.csv", "rent[cake]", "flour[cake]", 2, "already set by row 3"),
        ("goods.csv", "cake,5", "cake,0", 2, "any percent of it is 0"),
        ("params.yaml", "[oven]", "[]", 2, "no first stage"),
        ("params.yaml", "[oven]", "[ovens]", 2, "Did you mean 'oven'?"),
        ("params.yaml", "file: model.py", "file: modle.py", 2, "Did you mean 'model.py'?"),
        ("params.yaml", "model.py", "model.py\n  function: bild", 2, "Did you mean 'build'?"),
        ("params.yaml", "model.py", "model.py\n  options: {penality: 1}", 2, "Did you mean 'penalty'?"),
        ("params.yaml", "model.py", "model.py\n  options: {penalty: 1}", 0, "Nominal objective: 140 "),
        ("params.yaml", "title: Bakery", "observed: {table: goods.csv}", 2, "goods.csv"),
    ],
)
def test_check_catches_the_traps(tiny, hedgerow, file, old, new, code, said):
    edit(tiny / file, old, new)
    result = hedgerow("check", tiny)
    assert said in result.text
    assert result.code == code
    assert "Traceback" not in result.text


def test_debug_shows_the_traceback(tiny, hedgerow):
    edit(tiny / "model.py", "initialize=9.0", "initialize=nine")
    code, text = hedgerow("check", tiny, "--debug")
    assert code == 2
    assert "Traceback" in text


@pytest.mark.parametrize(
    ("formula", "where"),
    [
        (lambda m: m.x / m.a, "a = 0,"),
        (lambda m: m.x / (m.a - 0.123), "a = 0.123,"),
        (lambda m: m.x / (m.a - 1) ** 2, "a = 1,"),
        (lambda m: m.x / (m.a - m.b), "a = "),
        (lambda m: pyo.log(m.a) * m.x, "a = -1,"),
        (lambda m: pyo.sqrt(3.09 - m.a - (0.8 - m.b) + 0.6) * m.x, "a = 3, b = 0.1,"),
    ],
)
def test_an_undefined_formula_is_found(formula, where):
    (fault,) = undefined_formulas(one_row(formula))
    assert f"the coefficient of x in need is undefined at {where}" in fault


@pytest.mark.parametrize(
    "formula",
    [
        lambda m: m.x / (m.a + 1.001),
        lambda m: m.a**3 * abs(m.a) * m.x,
        lambda m: pyo.Expr_if(m.a >= 0.5, 1 / m.a, 2) * m.x,
    ],
)
def test_a_guarded_formula_passes(formula):
    assert undefined_formulas(one_row(formula)) == []


def test_an_equality_has_one_right_hand_side():
    assert landings(one_row(lambda m: m.on))["right_hand_sides"].tolist() == [1, 0]


def test_scaling_faults():
    assert scaling_faults(one_row(lambda m: 1e4 * m.on)) == []
    assert "treats as 0" in scaling_faults(one_row(lambda m: 1e-10 * m.on))[0]


def test_a_number_baked_in_outside_any_rule_is_mended(tiny, hedgerow):
    edit(tiny / "model.py", "penalty * m.unmet[g]", "penalty * m.unmet[g] + m.price.value")
    code, text = hedgerow("check", tiny)
    assert code == 0
    assert "read by building it again. Fast route" in " ".join(text.split())
    assert "gives the same results in 3 scenarios" in text
