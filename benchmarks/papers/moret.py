"""Moret, Babonneau, Bierlaire and Maréchal (2020), Decision support for strategic energy planning."""

from collections.abc import Iterator

import pandas as pd

import hedgerow as hr
from benchmarks.papers.tables import beside, capacities, designs, published
from hedgerow_stages.stages.shared.robust_plans import planning_options
from hedgerow_stages.study.study import Study

UNMET = 1e-6  # GWh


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
        yield beside("the representative plans of section 4, to set beside table 6", table, None, 2)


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
