# Heat, cooling and power for an industrial park. The demands are illustrative.
title: An industrial park

model:
  file: model.py
  first_stage: [size, segment, segment_size]
  shortfall: [unmet, outage]
  outputs: [gas_gwh, bought_gwh]
  uncertainty: uncertainty.csv
  options:
    # true keeps the twelve months apart, in place of four load cases. Every solve then takes far longer.
    monthly: false
    # Straight pieces in each investment curve.
    segments: 3

# A design takes about a second to solve with its integers, so screening works on the relaxation.
targets:
  Engines: ["size[engine_1]", "size[engine_2]", "size[engine_3]"]
  Absorption chillers: ["size[absorption_a]", "size[absorption_b]"]
morris:
  trajectories: 10
  relax: true
sample:
  count: 500
solve:
  relax: true
stress:
  count: 300
tune:
  enabled: false
rank:
  repeats: 5
surrogate:
  enabled: false
select:
  top: 6
  # The peaks size the units, though they cost nothing to run.
  keep: ["demand[heat,winter_peak]", "demand[cooling_a,summer_peak]", "demand[cooling_b,summer_peak]"]

trust:
  enabled: true
  points: 5
  # The curve for the ranges as they stand, and for demand ranges 0.6 and 1.4 times as wide.
  omegas: [0.6, 1, 1.4]
  # As in the paper, the highest demands for heat and cooling may be exceeded.
  exceed: {balance: ">="}
  checks: 50

adjustable:
  enabled: true
  # Any one of the selected parameters at an end of its range.
  budgets: [1]
  gap: 0.001

# These plans fix their operation in advance, so each balance needs a side that may be exceeded.
robust:
  parameters: all
  protect: {balance: ">=", power_balance: ">="}
  plans:
    - {constraint_budget: 1}
  cost_budgets: [1]
  constraint_budgets: [1]
  gap: 0.001
decide:
  scenarios: 50
  constraint_budgets: [1]
  cost_budgets: [1]
  representatives: 2

# With integer operation each scenario adds to one MILP, so these samples are small.
saa:
  scenarios: 5
  gap: 0.005
  yardsticks: false
  value: false
  optimality:
    enabled: false
dro:
  scenarios: 5
  gap: 0.005
  radii: [0.1]
  validation: 0

evaluate:
  count: 200
  distributions: [uniform]

report:
  unit: k€/year
  shortfall: unmet demand
  variables: [size]
  labels:
    size: Size
    gas_gwh: Gas
    bought_gwh: Electricity bought
  units:
    size: kW
    gas_gwh: GWh/year
    bought_gwh: GWh/year
