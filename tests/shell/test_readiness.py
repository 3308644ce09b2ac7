"""What a late stage would refuse, `check` refuses at once."""

import pandas as pd
import pyomo.environ as pyo
import pytest

import hedgerow as hr
from hedgerow import limits
from hedgerow.screening.trial import try_scenarios


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ("dro.enabled=true dro.scenarios=6000", ["dro.scenarios: Pairs"]),
        (
            "dro.enabled=true dro.scenarios=3000 dro.distributions=[uniform,normal,triangular,lognormal]",
            ["36,000,000"],
        ),
        (
            "dro.enabled=true dro.support=grid dro.radii=[0] "
            "adjustable.enabled=true adjustable.budgets=[{fuel:\t1}] "
            "trust.enabled=true trust.exceed={balance:\t'>='} select.drop=[price,demand,flour,rent]",
            ["dro.radii", "adjustable.budgets", "trust.exceed", "select.drop"],
        ),
        (
            "morris.trajectories=100000 decide.enabled=true decide.scenarios=1e6 "
            "dro.enabled=true dro.validation=1e6 "
            "select.regret.enabled=true select.regret.validation=1e6 "
            "saa.optimality.enabled=true saa.optimality.evaluation=1e6",
            [
                "morris.trajectories",
                "decide.scenarios",
                "dro.validation",
                "regret.validation",
                "optimality.evaluation",
            ],
        ),
    ],
)
def test_later_limits_are_refused_together(tiny, hedgerow, monkeypatch, settings, said):
    monkeypatch.setattr(limits, "SCENARIO_CELLS", 1_000_000)
    code, text = hedgerow("check", tiny, *(word for each in settings.split(" ") for word in ("-S", each)))
    assert code == 2
    assert [words for words in said if words not in text] == []


def test_check_tries_scenarios(tiny, hedgerow):
    model = tiny / "model.py"
    model.write_text(
        model.read_text().replace("    return m", "    m.unmet.setub(0)\n    m.oven.setub(100)\n    return m")
    )
    (tiny / "uncertainty.csv").write_text("parameter,low,high\ndemand[bread],100,900\n")
    code, text = hedgerow("check", tiny)
    assert (code, "of 20 trial scenarios have no best design" in text) == (1, True)
    assert "demand[bread] = " in text


def depots(domain):
    m = pyo.ConcreteModel()
    m.count, m.open = pyo.Param(initialize=2, mutable=True), pyo.Var([1, 2, 3], bounds=(0, 1), within=domain)
    m.pick = pyo.Constraint(expr=sum(m.open.values()) == m.count)
    m.cost = pyo.Objective(expr=sum(i * m.open[i] for i in m.open))
    return hr.from_pyomo(m, ["open"], pd.DataFrame({"parameter": ["count"], "low": 1, "high": 4}))


@pytest.mark.filterwarnings("error::hedgerow.errors.HedgerowWarning")
def test_the_trial_minds_integers_and_the_allowed_share():
    counts = pd.DataFrame({"count": [1, 2, 3, *[2.5] * 17]})
    try_scenarios(depots(pyo.Reals), counts, 0.1)
    try_scenarios(depots(pyo.Integers), counts, 0.1, relax=True)
    with pytest.raises(hr.SolveError, match=r"17 of 20 .* count = 2\.5 is infeasible.* pick"):
        try_scenarios(depots(pyo.Integers), counts, 0.1)
    with pytest.warns(hr.HedgerowWarning, match="1 of 4"):
        try_scenarios(depots(pyo.Integers), counts[:4], 0.1)
