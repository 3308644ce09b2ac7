# The experiment of Guevara et al. (2020), laid over params.yaml:
#   hedgerow run --preset data/swiss/paper.yaml --out artifacts-paper
title: The Swiss energy system, as Guevara et al. plan it
model:
  # 240 parameters, 88 of them second-stage: also PV's efficiency, and each month's capacity factors.
  uncertainty: data/swiss/papers/ml-uncertainty.csv
  options: {uncertain_weather: true}
  outputs: [emissions, imports, electricity_imports, unmet_heat]

sample:
  count: 10000         # the paper does not give its count
  first_stage: false   # it screens the second-stage parameters
tune:
  trials: 20
rank:
  repeats: 50
select:
  tolerance: null      # no plan below rests on the selection

robust:
  parameters: all
  protect: {monthly_capacity: '<='}   # beside the balances and the district peak
  # The paper does not give its robust plan's budgets. These give a plan of its kind, with coal and river plants.
  plans: [{cost_budget: 6, constraint_budget: 2}]
  cost_budgets: []
  constraint_budgets: []
decide:
  enabled: false

saa:
  parameters: all
  first_stage: nominal   # the paper plans at nominal investment costs
  yardsticks: false
  scenarios: 1500
  optimality: {replications: 5, scenarios: 1500, evaluation: 10000}
dro:
  # Its five parameters, and a 1-norm on the model's own numbers: prices, and fuel for a GWh of electricity.
  norm: {'c_op[NG]': 1, 'c_op[ELECTRICITY]': 1, 'c_op[COAL]': 1, 'efficiency[CCGT]': 1.5873, 'efficiency[COAL_US]': 2.0408}
  scenarios: 1500
  radii: [min, 0.084, 0.092, 0.108, 1]
  validation: 0
evaluate:
  count: 10000
