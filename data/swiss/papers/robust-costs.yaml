# The cost sweep of Moret et al. (2020), section 2, laid over params.yaml:
#   hedgerow run --preset data/swiss/papers/robust-costs.yaml --out artifacts-robust-costs
title: The Swiss energy system against the cost budget
model:
  uncertainty: data/swiss/papers/robust-uncertainty.csv   # each month's price is a parameter
  options: {linear_annuity: true, highest_rate: 0.047, linear_efficiency: true, monthly_prices: true}
  outputs: [emissions, fossils, renewables, electricity_imports, consumption, unmet_heat]

robust:
  parameters: all
  # The budgets of its table 3, and the three plans whose cost it finds least spread.
  cost_budgets: [6, 7, 8, 9, 14, 19, 27, 30, 37, 44, 56, 68, 91, full]
  constraint_budgets: []
  plans: [{cost_budget: 27}, {cost_budget: 30}, {cost_budget: 37}]
# Its section 4: first feasibility, then representative plans by k-medoids.
decide:
  tolerance: 0.025
  scenarios: 2000
  cost_budgets: [3, 6, 7, 8, 9, 11, 14, 19, 23, 27, 30, 31, 37, 44, 50, 56, 62, 68, 80, 91, 120, full]
  representatives: 15
evaluate: {count: 10000, distributions: [uniform]}
report:
  units: {fossils: GWh/year, renewables: GWh/year, consumption: GWh/year}
  labels: {fossils: Fossil fuels, renewables: New renewables, consumption: Use, WOOD: wood, WASTE: waste}

# The paper screens nothing, and plans on no scenarios.
morris: {trajectories: 0}
sample: {enabled: false}
select: {method: slopes, tolerance: null}
saa: {enabled: false}
dro: {enabled: false}
