title: Bakery
model:
  file: model.py
  first_stage: [oven]
  shortfall: [unmet]
  outputs: [output]
run:
  jobs: 1
morris:
  trajectories: 4
sample:
  count: 100
stress:
  count: 100
tune:
  trials: 1
  folds: 2
rank:
  repeats: 2
surrogate:
  sobol_points: 64
decide:
  scenarios: 50
saa:
  scenarios: 20
  optimality:
    replications: 2
    evaluation: 50
dro:
  scenarios: 10
  validation: 20
evaluate:
  count: 50
trust:
  enabled: true
adjustable:
  enabled: true
