"""Moret, Babonneau, Bierlaire and Maréchal (2020), Decision support for strategic energy planning."""

import re
from collections.abc import Iterator

import pandas as pd

import hedgerow as hr
from benchmarks.papers.tables import beside, capacities, designs, published
from hedgerow_stages.stages.shared.robust_plans import planning_options
from hedgerow_stages.study.study import Study

UNMET = 1e-6  # GWh
FIXED_COSTS = r"c_(inv|maint)\[(HYDRO_DAM|HYDRO_RIVER|GRID|EFFICIENCY)\]"


def cost_sweep(study: Study) -> Iterator[str]:
    sweep = study.stored("robust").table("sweep.csv").astype({"cost_budget": str, "constraint_budget": str})
    sweep = sweep[sweep["constraint_budget"] == "0"]
    values = designs(study, "robust", "sweep_designs.csv").loc[sweep["design"]]
    values.index = pd.Index(sweep["cost_budget"], name="Cost budget")
    yield beside("table 3, in GW and TWh a year", _configurations(values), published("moret-3"), 2)
    used = values.filter(like="consumption[").rename(columns=lambda name: name[12:-1]) / 1000
    changes = 100 * (values[["emissions", "fossils"]] / values[["emissions", "fossils"]].iloc[0] - 1)
    both = used.join(changes.set_axis(["Emissions, %", "Fossil fuels, %"], axis=1))
    yield beside("figures 1 and 2, in TWh a year and against budget 0", both, published("moret-figure-2"), 1)
    if (decide := study.stored("decide")).has("sweep.csv"):
        tried = decide.table("sweep.csv").dropna(subset="violation_free").set_index("design")
        table = _configurations(designs(study, "decide", "sweep_designs.csv").loc[tried.index])
        table["Shortfall, %"] = 100 * tried["violation_free"]
        yield beside("the representative plans that section 4's method picks here", table, None, 2)
    yield from _at_its_budgets(study)


def _at_its_budgets(study: Study) -> Iterator[str]:
    problem, theirs = study.problem, published("moret-6")
    options = planning_options(study, study.settings.robust.parameters)

    def plan(cost: str, rows: str) -> hr.RobustDesign:
        return hr.robust(problem, "full" if cost == "full" else int(cost), int(rows), **options)

    plans = {budgets: plan(*budgets.split(" and ")) for budgets in theirs.index}
    values = pd.DataFrame({name: pd.concat([each.values, each.outputs]) for name, each in plans.items()}).T
    yield beside("table 6, in GW and TWh a year", _configurations(values).rename_axis("Budgets"), theirs, 2)

    names = problem.parameter_names
    costs = [name for name in names if not name.startswith(("demand", "efficiency"))]
    apart = hr.sample(problem, study.settings.evaluate.count, parameters=costs, stream="evaluation")
    apart[[name for name in costs if re.fullmatch(FIXED_COSTS, name)]] = 0.0
    together = apart.copy()
    for name in apart.filter(like="c_op["):
        together[name] = apart.filter(like=name.rpartition(",")[0] + ",").iloc[:, 0]
    rows = {}
    for budget in published("moret-3").index:
        frozen = [hr.evaluate_frozen(problem, plan(budget, "0"), each)["total"] for each in (together, apart)]
        rows[budget] = {
            "Mean": frozen[0].mean(),
            "σ": frozen[0].std(),
            "σ, each month apart": frozen[1].std(),
        }
    title = "figure 3, cost with the operation frozen and without fixed costs, one draw for each price"
    printed = pd.DataFrame({"Mean": ["7,786"], "σ": ["1,694"]}, ["0"])
    yield beside(title, pd.DataFrame(rows).T.rename_axis("Cost budget"), printed, 0)


def _configurations(values: pd.DataFrame) -> pd.DataFrame:
    table = capacities(values)
    table["Imports"], table["Renewables"] = values["electricity_imports"] / 1000, values["renewables"] / 1000
    return table.assign(**{"District share": values["share[district]"]})


def constraint_sweep(study: Study) -> Iterator[str]:
    problem, settings = study.problem, study.settings
    options = planning_options(study, settings.robust.parameters)
    sweep = hr.robust_sweep(problem, [], settings.robust.constraint_budgets, jobs=study.jobs, **options)
    scenarios = hr.sample(problem, settings.evaluate.count, seed=settings.seed, stream="evaluation")
    rows = {}
    for row in sweep.table.itertuples():
        plan = sweep.designs[row.design]
        free = hr.evaluate(problem, plan, scenarios, jobs=study.jobs)
        rows[str(row.constraint_budget)] = {
            "Cost": row.objective,
            "Price": row.price_of_robustness,
            "Renewables": plan.outputs["renewables"] / 1000,
            "Broken when frozen, %": 100
            * (hr.evaluate_frozen(problem, plan, scenarios)["violated"] > 0).mean(),
            "Heat unmet, %": 100 * (1 - (free["unmet_heat"] <= UNMET).mean()),
        }
    table = pd.DataFrame(rows).T.rename_axis("Constraint budget")
    title = f"table 5, in MCHF and TWh a year, on {len(scenarios):,} scenarios"
    yield beside(title, table, published("moret-5"), {"Cost": 0, "Price": 0})
