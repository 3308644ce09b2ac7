# Solar, wind and a battery, planned on twelve weighted days. A negative cost is a profit.
title: A solar, wind and battery hub

model:
  file: model.py
  first_stage: [size, steps]
  outputs: [yearly_cost, yearly_solar, yearly_wind, yearly_imports, self_supplied_share,
            demand, solar, wind, charge, discharge, imported, exported]
  uncertainty: uncertainty.csv
  options:
    # The variants: budget null lifts the cap on investment, and battery false leaves the battery out.
    budget: 20000000
    battery: true
    # Each size is 0 to this many steps. Raise it when the budget is lifted.
    steps: 9
    battery_step: 1.5
    # The four battery sensitivities.
    starting_charge: 0.5
    usable_share: 0.8
    c_rate: 0.25
    efficiency: 0.95
    # No charging and discharging at once, and a loss at part load: the operation then has binaries.
    non_convex: false

observed:
  table: days.csv
  scenario: day
  index: [hour]
  # The twelve days are the whole distribution.
  held_out: 0

# Twelve days are too few to learn from, so screening samples each hour's range.
targets:
  Solar area: size[pv]
  Turbines: size[wind]
  Battery: size[battery]
morris:
  trajectories: 4
  relax: true
sample:
  count: 500
solve:
  relax: true
stress:
  count: 500
tune:
  enabled: false
rank:
  repeats: 5
surrogate:
  enabled: false
select:
  # The hours of a day move together, so plans hedge them all.
  keep: [irradiance_w_m2, wind_m_s, load_mw, import_price]

# A budgeted robust plan fixes its operation in advance, and this hub's must follow the weather.
robust:
  enabled: false
decide:
  enabled: false

# The value of the stochastic solution, and of perfect information.
saa:
  value: true
# With the whole distribution in hand, there is nothing to choose a radius on.
dro:
  radii: [0.005, 0.02]
  validation: 0

evaluate:
  ratios:
    Levelised cost of solar: {numerator: "yearly_cost[pv]", denominator: yearly_solar}
    Levelised cost of wind: {numerator: "yearly_cost[wind]", denominator: yearly_wind}
  profiles:
    A day's operation (MW): [demand, solar, wind, charge, discharge, imported, exported]

report:
  unit: $/year
  variables: [size]
  labels:
    size: Size
    size[pv]: Solar area
    size[wind]: Turbines
    size[battery]: Battery
    yearly_cost: Investment and upkeep
    yearly_solar: Solar output
    yearly_wind: Wind output
    yearly_imports: Imports
    self_supplied_share: Self-supplied share
  units:
    size[pv]: m²
    size[battery]: MWh
    yearly_cost: $/year
    yearly_solar: MWh/year
    yearly_wind: MWh/year
    yearly_imports: MWh/year
    Levelised cost of solar: $/MWh
    Levelised cost of wind: $/MWh
