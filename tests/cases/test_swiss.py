"""The Swiss model against a separate implementation's checked values."""

import pandas as pd
import pytest

import hedgerow as hr
from hedgerow_stages.study.study import Study
from models import DATA, swiss, swiss_model

FOLDER = DATA / "swiss"


def preset(file):
    settings = Study.open(DATA.parent, presets=[FOLDER / file]).settings
    model = settings.model
    built, table = swiss_model(**model.options), DATA.parent / model.uncertainty
    return hr.from_pyomo(
        built, model.first_stage, table, shortfall=model.shortfall, outputs=model.outputs
    ), settings


def test_the_nominal_design():
    design = hr.deterministic(swiss())
    assert design.objective == pytest.approx(13968.296, abs=1e-3)
    assert design.values[["F[CCGT]", "F[NEW_HYDRO_DAM]", "share[district]"]].tolist() == pytest.approx(
        [3, 0.44, 0.1]
    )


def test_the_relaxation_and_smaller_whole_units():
    relaxed = hr.solve_each(swiss(), pd.DataFrame(index=[0]), relax=True)
    assert relaxed["objective"][0] == pytest.approx(13968.076, abs=1e-3)
    assert hr.deterministic(swiss(whole_units_from=0.001)).objective == pytest.approx(13968.748, rel=1e-6)


def test_the_parameters_by_stage():
    stages = [parameter.stage for parameter in swiss().parameters]
    assert (len(stages), stages.count("second")) == (227, 75)


@pytest.mark.parametrize(("file", "added"), [("ml-uncertainty.csv", 2), ("robust-uncertainty.csv", 0)])
def test_the_papers_tables_keep_the_default_ranges(file, added):
    usual, own = pd.read_csv(FOLDER / "uncertainty.csv"), pd.read_csv(FOLDER / "papers" / file)
    own["parameter"] = own["parameter"].str.replace(",*", "")
    assert len(own) == len(usual) + added and own.loc[usual.index, usual.columns].equals(usual)


def test_the_ml_papers_parameters_and_smallest_radius():
    problem, settings = preset("paper.yaml")
    stages, norm = [parameter.stage for parameter in problem.parameters], settings.dro.norm
    assert (len(stages), stages.count("second")) == (240, 88)
    grid = hr.grid_support(problem, norm)
    assert len(grid) == 243
    assert hr.smallest_radius(problem, hr.sample(problem, 1500), grid, ambiguous=norm) == pytest.approx(
        0.081, abs=0.002
    )


def test_the_robust_papers_table_5_to_a_fifth_of_a_percent():
    problem, settings = preset("papers/robust-rows.yaml")
    costs = [hr.robust(problem, 0, budget, settings.robust.protect).objective for budget in (0, 1, 3, "full")]
    assert costs == pytest.approx([13834, 14491, 14712, 14904], rel=0.002)


def test_the_robust_papers_plan_at_the_full_cost_budget():
    problem, settings = preset("papers/robust-costs.yaml")
    values = hr.robust(problem, "full", 0, settings.robust.protect).values
    built = [
        values.filter(regex=rf"^F\[{units}").sum() for units in ("CCGT", ".*BOILER", ".*COGEN", ".*HP_ELEC")
    ]
    assert built == pytest.approx([1, 14.2, 1.55, 7.6], abs=0.05)


def test_the_nominal_design_leaves_heat_unmet_in_half_the_scenarios():
    outcomes = hr.evaluate(swiss(), hr.deterministic(swiss()), hr.sample(swiss(), 1000))
    assert hr.summarise(outcomes)["shortfall_share"] == pytest.approx(
        0.54, abs=0.047
    )  # three standard errors
