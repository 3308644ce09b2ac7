"""One plant, written for each source, gives the same three answers."""

import numpy as np
import pandas as pd
import pulp
import pytest

import hedgerow as hr
from hedgerow.reading.network.files import quietly
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

DEMANDS, WEIGHTS = [10.0, 30, 50, 90], [0.4, 0.3, 0.2, 0.1]
FILES = {
    "cor": "ROWS\n N COST\n L ROOM\n L LIMIT\n E SERVE\nCOLUMNS\n SIZE COST 3 ROOM 1\n SIZE LIMIT -1\n"
    " MADE COST 1 LIMIT 1\n MADE SERVE 1\n UNMET1 COST 9 SERVE 1\nRHS\n R ROOM 999 SERVE 50",
    "tim": "PERIODS\n SIZE ROOM NOW\n MADE LIMIT LATER",
    "sto": "INDEP DISCRETE\n" + "\n".join(f" R SERVE {d} {w}" for d, w in zip(DEMANDS, WEIGHTS, strict=True)),
}


def smps(folder):
    for (suffix, text), head in zip(FILES.items(), ("NAME", "TIME", "STOCH"), strict=True):
        (folder / f"plant.{suffix}").write_text(f"{head} PLANT\n{text}\nENDATA\n")
    return hr.from_smps(folder / "plant.cor", shortfall=["UNMET"])


def network(folder):
    with quietly() as pypsa:
        n = pypsa.Network()
        n.add("Bus", "town")
        n.add("Load", "homes", bus="town", p_set=50)
        n.add("Generator", "plant", bus="town", p_nom_extendable=True, capital_cost=3, marginal_cost=1)
    table = pd.DataFrame({"parameter": ["loads.p_set[homes]"], "low": [0], "high": [100]})
    return hr.from_pypsa(n, uncertain=table, load_shedding=9)


def profit(folder):
    def build(values):
        m = pulp.LpProblem("plant", pulp.LpMaximize)
        size, made, unmet = (m.add_variable(name, 0) for name in ("size", "made", "unmet"))
        m += -3 * size - made - 9 * unmet
        m += size >= made
        m += values["demand"] - made == unmet
        return m

    table = pd.DataFrame({"parameter": ["demand"], "low": [0], "nominal": [50], "high": [100]})
    return hr.from_function(build, ["size"], table, shortfall=["unmet"])


@pytest.mark.parametrize("source", [smps, network, profit])
def test_each_source_answers_the_three_questions(source, tmp_path):
    problem = source(tmp_path)
    table = pd.DataFrame({problem.parameter_names[0]: DEMANDS})
    design = hr.reliable(problem, table, WEIGHTS, share=0.1, exact=True)
    assert design.confirmed and design.values.tolist() == pytest.approx([50], abs=1e-3)

    # The best single size is 30, at a mean cost of 90 + 22 + 9 · 10. Knowing the demand, it is 4 · 32.
    value = hr.value_of_information(problem, table, WEIGHTS, exact=True).iloc[0]
    assert value[["value", "evpi"]].tolist() == pytest.approx([74, 74])

    fresh = pd.DataFrame({problem.parameter_names[0]: np.linspace(10, 90, 200)})
    (condition,) = hr.failure_rules(fresh, hr.evaluate(problem, design, fresh))["conditions"].item()
    assert condition.above == pytest.approx(50, abs=1.5)


def test_a_study_of_smps_files_meets_a_target(tmp_path):
    smps(tmp_path)
    off = "".join(f"{name}: {{enabled: false}}\n" for name in ("sample", "robust", "decide", "dro"))
    off += "select: {method: slopes}\nreliable: {share: 0.1}\n"
    (tmp_path / "params.yaml").write_text(f"smps: {{core: plant.cor, shortfall: [UNMET]}}\n{off}")
    run_study(study := Study.open(tmp_path))
    summary = study.stored("evaluate").table("summary.csv").set_index("design")
    assert summary.loc["reliable", ["mean", "shortfall_share"]].tolist() == pytest.approx(
        [178, 0.1], abs=0.01
    )
