# A made-up PyPSA network. Its weather and demand are generated in model.py, and were not measured.
title: Three made-up regions, with generated weather

model:
  # The first stage is the extendable capacities, and the shortfall is the load shed.
  file: model.py
  uncertainty: uncertainty.csv

morris:
  trajectories: 4
  groups: false
sample:
  count: 100
stress:
  count: 100
tune:
  enabled: false
rank:
  repeats: 3
surrogate:
  enabled: false
select:
  # Eight parameters are few, so the plans hedge them all.
  tolerance: null

robust:
  parameters: all
  # Supply may exceed demand, since every generator here can be turned down at no cost.
  protect: {'*': both, 'buses.nodal_balance[city,*]': '>=', 'buses.nodal_balance[plain,*]': '>='}
  plans:
  - {cost_budget: 1, constraint_budget: 0.5}
  cost_budgets: [1, full]
  constraint_budgets: [0.5, 1]
decide:
  enabled: false

saa:
  parameters: all
  scenarios: 20
  gap: 0.001
  yardsticks: false
  optimality: {enabled: false}
dro:
  parameters: all
  scenarios: 20
  gap: 0.001
  radii: [0.05]
  validation: 0

evaluate:
  count: 200
  distributions: [uniform]
  # Shedding has its price, and is judged by that.
  max_shortfall_share: 1

report:
  unit: EUR/year
  shortfall: load shedding
  labels: {generators.p_nom: Generators, storage_units.p_nom: Storage, links.p_nom: Links}
  units: {generators.p_nom: MW, storage_units.p_nom: MW, links.p_nom: MW, shortfall: MWh}
