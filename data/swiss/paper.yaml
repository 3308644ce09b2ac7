# The sizes of Guevara et al. (2020), laid over params.yaml:
#   hedgerow run --preset data/swiss/paper.yaml --out artifacts-paper
sample:
  count: 10000
  first_stage: false   # the paper screens the 75 second-stage parameters
tune:
  trials: 20
rank:
  repeats: 50
robust:
  first_stage: nominal
saa:
  first_stage: nominal   # the paper plans at nominal investment costs
  scenarios: 1500
  optimality: {replications: 5, scenarios: 1500, evaluation: 10000}
dro:
  radii: [min, min+0.008, min+0.024, min+0.1, 1]
  validation: 500
evaluate:
  count: 10000
