# The Swiss study. Change a setting and run `dvc repro`: only the stages that read it run again.
# docs/reference/settings.md lists every key. An unknown key is an error.
title: The Swiss energy system in 2035
seed: 0

model:
  file: data/swiss/model.py
  # Decided before the scenario is known: sizes, unit counts, three shares and the solar back-up.
  first_stage: [F, N, share, Y]
  # Penalised slack. Its cost is reported apart from real cost.
  shortfall: [unmet, unmet_peak]
  outputs: [emissions, imports, electricity_imports]
  uncertainty: data/swiss/uncertainty.csv
  # Arguments of the model's build(), such as linear_annuity: true.
  options: null

run:
  jobs: auto          # worker processes; results do not depend on it
  scheduler: null     # a Dask scheduler's address
  time_limit: null    # seconds for one scenario's solve
  solver: highs       # or gurobi
  max_failed_share: 0.1

# ---- Screening: which of the 227 parameters matter ----

# What is explained, beside the cost. A list is summed.
targets:
  CHP: ['F[IND_COGEN_GAS]', 'F[IND_COGEN_WOOD]', 'F[IND_COGEN_WASTE]', 'F[DHN_COGEN_GAS]', 'F[DHN_COGEN_WOOD]',
        'F[DHN_COGEN_WASTE]', 'F[DEC_COGEN_GAS]', 'F[DEC_COGEN_OIL]', 'F[DEC_ADVCOGEN_GAS]', 'F[DEC_ADVCOGEN_H2]']
  COAL_IGCC: F[COAL_IGCC]
  COAL_US: F[COAL_US]
  NEW_HYDRO_DAM: F[NEW_HYDRO_DAM]
  NEW_HYDRO_RIVER: F[NEW_HYDRO_RIVER]
  PV: F[PV]
  WIND: F[WIND]
  CCGT: F[CCGT]

morris:
  trajectories: 8     # each takes 228 solves
  levels: 8
  relax: true         # Morris on the linear relaxation; the ranking and the plans keep their integers
  fix_inert: false    # hold what Morris finds inert at nominal in the large sample

slopes:
  count: 16           # design solves, whose duals give the cost's slope in every parameter

sample:
  enabled: true       # off: no trees, so no solve, stress, tune, rank or surrogate
  count: 2000         # design solves; raising it reuses those already made
  distribution: uniform
  sampler: random     # or lhs, sobol

stress:
  count: 2000         # scenarios in which the nominal design is operated

tune:
  enabled: true
  trials: 8

rank:
  repeats: 20         # fresh 70/30 splits

surrogate:
  enabled: true       # for `hedgerow predict`

select:
  method: xgboost     # or morris, slopes
  top: auto           # or how many to pick
  tolerance: 0.001    # auto grows until its plan is this close to the plan on everything
  keep: []            # always picked
  drop: []            # never picked

# ---- Plans, on the selected parameters ----

robust:
  # Supply may exceed demand. Guarding the decentralised-heat profile too would leave no feasible output.
  protect: {balance: '>=', district_peak: '>='}
  # A budget is how many parameters may be at their worst at once. The worst case is always added.
  plans:
  - {constraint_budget: 1}
  - {cost_budget: 2, constraint_budget: 2}
  # Rows to guard only as a sum, under a name. A `?` index makes a pool for each value.
  pool: {}
  # The relative gap at which a plan with integers is finished.
  gap: 1e-06
  # Seconds for each plan.
  time_limit: 300.0

# First feasibility, then optimality: finds the budgets for a tolerated share of scenarios with unmet heat.
decide:
  tolerance: 0.01
  parameters: all
  constraint_budgets: [1, 2, 3, full]
  cost_budgets: [6, 9, 19, 30, 44, 68, full]

trust:
  enabled: false      # the curve of nominal against worst-case cost

adjustable:
  enabled: false      # robust plans whose operation adapts

saa:
  scenarios: 200
  distributions: [uniform, lognormal]
  yardsticks: true    # also plan on every parameter, and on the paper's five
  optimality: {replications: 5, scenarios: 50}

dro:
  scenarios: 200
  distributions: [uniform, lognormal]
  support: grid       # low, nominal and high for the strongest few: 3^5 = 243 points
  grid_parameters: 5
  radii: [min, min+0.02, min+0.1]   # min is the smallest radius that reaches the grid

# The cheapest plan, without penalty, that falls short in at most this share of scenarios.
reliable:
  share: null         # such as 0.01: adds the cheapest plan that falls short no more often
  mean: null          # or a limit on the mean shortfall
  scenarios: 2000     # half shape the plan, and half confirm the target

# ---- The test of every plan, with all 227 parameters varying ----

evaluate:
  count: 1000
  distributions: [uniform, lognormal, triangular]
  max_shortfall_share: 0.03   # a plan that falls short more often is not recommended
  designs: null               # a table of your own designs

# What is worth finding out first, and when the plans fail.
explain:
  enabled: true
  top: 3              # how many parameters to value
  parts: 2            # plans for each; more tighten the values
  parameters: []      # or these, or groups of them
  limit: null         # rules for a cost above this; by default, for the worst tenth

report:
  unit: MCHF/year
  shortfall: unmet heat
  variables: [F, share]
  units: {F: GW, 'F[PUMPED_HYDRO]': GWh, 'F[POWER2GAS]': GWh, emissions: ktCO2-eq/year, imports: GWh/year,
          electricity_imports: GWh/year, shortfall: GWh, c_op: MCHF/GWh,
          'demand[HEAT_HIGH_T,INDUSTRY]': GWh, 'demand[HEAT_LOW_T_SH,HOUSEHOLDS]': GWh,
          'demand[HEAT_LOW_T_SH,SERVICES]': GWh, 'demand[HEAT_LOW_T_SH,INDUSTRY]': GWh}
  labels:
    F: Capacity
    share: Share
    c_op: Price
    c_inv: Investment cost
    c_maint: Upkeep
    i_rate: Interest rate
    demand: Demand
    efficiency: Efficiency
    lifetime: Lifetime
    NG: gas
    COAL: coal
    DIESEL: diesel
    GASOLINE: petrol
    LFO: heating oil
    ELECTRICITY: electricity
    HEAT_HIGH_T: process heat
    HEAT_LOW_T_SH: space heat
    HEAT_LOW_T_HW: hot water
    HOUSEHOLDS: households
    INDUSTRY: industry
    SERVICES: services
    CCGT: combined-cycle gas
    COAL_US: ultra-supercritical coal
    COAL_IGCC: gasified coal
    WIND: wind
    NEW_HYDRO_DAM: new dams
    NEW_HYDRO_RIVER: new river hydro
    PUMPED_HYDRO: pumped storage
    EFFICIENCY: energy savings
    DHN: district network
    DHN_COGEN_GAS: district gas CHP
    DHN_BOILER_GAS: district gas boilers
    DHN_BOILER_OIL: district oil boilers
    DHN_HP_ELEC: district heat pumps
    DHN_DEEP_GEO: district geothermal
    IND_COGEN_GAS: industrial gas CHP
    IND_BOILER_GAS: industrial gas boilers
    IND_BOILER_COAL: industrial coal boilers
    IND_BOILER_OIL: industrial oil boilers
    IND_BOILER_WASTE: industrial waste boilers
    DEC_BOILER_GAS: home gas boilers
    DEC_BOILER_OIL: home oil boilers
    DEC_HP_ELEC: home heat pumps
    DEC_THHP_GAS: home gas heat pumps
    DEC_DIRECT_ELEC: home electric heaters
    DEC_SOLAR: solar heat
    emissions: Emissions
    imports: Imports
    electricity_imports: Electricity imports

# A two-stage problem in SMPS files. Give this or model.
smps: null

# Scenarios that are given, not sampled.
observed:
  # A table of scenarios: wide, with a column a parameter, or long, with the columns scenario, parameter and
  # value.
  table: null
  # Its column of scenario labels, if that is not 'scenario'.
  scenario: null
  # Its column of weights, if that is not 'weight' or 'probability'.
  weight: null
  # Columns that hold indices: with [hour], the column load gives load[1], load[2]...
  index: []
  # Columns to leave unread.
  ignore: []
  # The share of scenarios that only the evaluation sees. With 0, it sees those planned on.
  held_out: 0.25
  # Plan on this many weighted representatives. By default, on each stage's own count.
  representatives: null
  # An SMPS problem with up to this many scenarios is planned and evaluated on all of them. One with more is
  # sampled.
  most_listed: 1000

# The best design for each of those scenarios.
solve:
  # Screen on the linear relaxation. Plans keep their integers.
  relax: false

# The deterministic plan.
nominal:
  # Seconds, after which the best design found is kept and marked.
  time_limit: null
