# Written by `hedgerow sync`, which keeps any stages and plots that you add.
# `check` always runs, and alone reads your files. It writes a recipe for each other stage, which changes with
# that stage's settings, the problem and Hedgerow's code. Results stay until their stage replaces them whole.
stages:
  check:
    desc: Compile the model and explain it
    cmd: hedgerow stage check
    always_changed: true
    params:
      - params.yaml:
    outs: [artifacts/check: {persist: true}]
  nominal:
    desc: Plan for the nominal values
    cmd: hedgerow stage nominal --checked
    deps: [artifacts/check/stages/nominal.json]
    outs: [artifacts/nominal: {persist: true}]
  morris:
    desc: Screen by elementary effects
    cmd: hedgerow stage morris --checked
    deps: [artifacts/check/stages/morris.json]
    outs: [artifacts/morris: {persist: true}]
  slopes:
    desc: Screen by the objective's slopes
    cmd: hedgerow stage slopes --checked
    deps: [artifacts/check/stages/slopes.json, artifacts/nominal/designs.csv]
    outs: [artifacts/slopes: {persist: true}]
  sample:
    desc: Draw the screening scenarios
    cmd: hedgerow stage sample --checked
    deps: [artifacts/check/stages/sample.json, artifacts/morris/inert.csv]
    outs: [artifacts/sample: {persist: true}]
  solve:
    desc: Design for each scenario
    cmd: hedgerow stage solve --checked
    deps: [artifacts/check/stages/solve.json, artifacts/sample/contents.json]
    outs: [artifacts/solve: {persist: true}]
  stress:
    desc: Run the nominal design in other scenarios
    cmd: hedgerow stage stress --checked
    deps: [artifacts/check/stages/stress.json, artifacts/nominal/designs.csv]
    outs: [artifacts/stress: {persist: true}]
  tune:
    desc: Tune the boosted trees
    cmd: hedgerow stage tune --checked
    deps: [artifacts/check/stages/tune.json, artifacts/sample/contents.json, artifacts/solve/contents.json,
          artifacts/stress/contents.json]
    outs: [artifacts/tune: {persist: true}]
  rank:
    desc: Rank the parameters
    cmd: hedgerow stage rank --checked
    deps: [artifacts/check/stages/rank.json, artifacts/sample/contents.json, artifacts/solve/contents.json,
          artifacts/stress/contents.json, artifacts/tune/contents.json]
    outs: [artifacts/rank: {persist: true}]
  surrogate:
    desc: Fit the surrogates
    cmd: hedgerow stage surrogate --checked
    deps: [artifacts/check/stages/surrogate.json, artifacts/sample/contents.json,
          artifacts/solve/contents.json, artifacts/tune/contents.json]
    outs: [artifacts/surrogate: {persist: true}]
  select:
    desc: Select the parameters to hedge
    cmd: hedgerow stage select --checked
    deps: [artifacts/check/stages/select.json, artifacts/rank/contents.json, artifacts/morris/contents.json,
          artifacts/slopes/contents.json]
    outs: [artifacts/select: {persist: true}]
  robust:
    desc: Plan under budgets of uncertainty
    cmd: hedgerow stage robust --checked
    deps: [artifacts/check/stages/robust.json, artifacts/select/selection.csv]
    outs: [artifacts/robust: {persist: true}]
  decide:
    desc: First feasibility, then optimality
    cmd: hedgerow stage decide --checked
    deps: [artifacts/check/stages/decide.json, artifacts/select/selection.csv]
    outs: [artifacts/decide: {persist: true}]
  trust:
    desc: Trade nominal against worst-case cost
    cmd: hedgerow stage trust --checked
    deps: [artifacts/check/stages/trust.json, artifacts/select/selection.csv]
    outs: [artifacts/trust: {persist: true}]
  adjustable:
    desc: Plan with operation that adapts
    cmd: hedgerow stage adjustable --checked
    deps: [artifacts/check/stages/adjustable.json, artifacts/select/selection.csv]
    outs: [artifacts/adjustable: {persist: true}]
  saa:
    desc: Plan for the expected cost
    cmd: hedgerow stage saa --checked
    deps: [artifacts/check/stages/saa.json, artifacts/select/selection.csv, artifacts/select/baseline.csv]
    outs: [artifacts/saa: {persist: true}]
  dro:
    desc: Plan for the worst nearby distribution
    cmd: hedgerow stage dro --checked
    deps: [artifacts/check/stages/dro.json, artifacts/select/selection.csv]
    outs: [artifacts/dro: {persist: true}]
  reliable:
    desc: Plan for a reliability target
    cmd: hedgerow stage reliable --checked
    deps: [artifacts/check/stages/reliable.json]
    outs: [artifacts/reliable: {persist: true}]
  evaluate:
    desc: Test every plan on fresh scenarios
    cmd: hedgerow stage evaluate --checked
    deps: [artifacts/check/stages/evaluate.json, artifacts/nominal/contents.json,
          artifacts/robust/contents.json, artifacts/decide/contents.json, artifacts/trust/contents.json,
          artifacts/adjustable/contents.json, artifacts/saa/contents.json, artifacts/dro/contents.json,
          artifacts/reliable/contents.json]
    outs: [artifacts/evaluate: {persist: true}]
  explain:
    desc: Find what is worth knowing, and when the plans fail
    cmd: hedgerow stage explain --checked
    deps: [artifacts/check/stages/explain.json, artifacts/select/selection.csv,
          artifacts/reliable/contents.json, artifacts/evaluate/outcomes.parquet,
          artifacts/evaluate/recommendation.json]
    outs: [artifacts/explain: {persist: true}]
  report:
    desc: Write the report
    cmd: hedgerow stage report --checked
    deps: [artifacts/check/stages/report.json, artifacts/check/manifest.json, artifacts/nominal/manifest.json,
          artifacts/morris/manifest.json, artifacts/slopes/manifest.json, artifacts/sample/manifest.json,
          artifacts/solve/manifest.json, artifacts/stress/manifest.json, artifacts/tune/manifest.json,
          artifacts/rank/manifest.json, artifacts/surrogate/manifest.json, artifacts/select/manifest.json,
          artifacts/robust/manifest.json, artifacts/decide/manifest.json, artifacts/trust/manifest.json,
          artifacts/adjustable/manifest.json, artifacts/saa/manifest.json, artifacts/dro/manifest.json,
          artifacts/reliable/manifest.json, artifacts/evaluate/manifest.json, artifacts/explain/manifest.json]
    outs:
      - artifacts/report:
          persist: true
      - artifacts/report.html:
          persist: true
    metrics: [artifacts/metrics.json: {cache: false, persist: true}]
plots:
  - Leading inputs:
      template: bar_horizontal_sorted
      x: score
      y:
        artifacts/report/inputs.csv: parameter
  - Mean objective of each plan:
      template: bar_horizontal
      x: objective
      y:
        artifacts/report/plans.csv: design
  - Quantiles of the recommended plan:
      template: linear
      x: share
      y:
        artifacts/report/quantiles.csv: objective
