# Table 5 of Moret et al. (2020): the constraint budget, with nominal costs. Laid over params.yaml:
#   hedgerow run --preset data/swiss/papers/robust-rows.yaml --out artifacts-robust-rows
title: The Swiss energy system against the constraint budget
model:
  options: {linear_annuity: true, linear_efficiency: true}
  outputs: [emissions, renewables, unmet_heat]

robust:
  parameters: all
  cost_budgets: []
  constraint_budgets: [1, 2, 3, 4, 5, 6, 7, 8, full]
  plans: [{constraint_budget: 1}, {constraint_budget: 2}, {constraint_budget: 3}, {constraint_budget: 4}]
evaluate: {count: 10000, distributions: [uniform]}

# The paper screens nothing, and plans on no scenarios.
morris: {trajectories: 0}
sample: {enabled: false}
select: {method: slopes, tolerance: null}
decide: {enabled: false}
saa: {enabled: false}
dro: {enabled: false}
