#!/usr/bin/env bash
# The main study in a clone: it runs, repeats only what a change reaches, and works as a DVC experiment.
source "$(dirname "$0")/common.sh"
export PATH="$root/.venv/bin:$PATH"

git clone --quiet "$root" "$scratch/study"
cd "$scratch/study"
shrink
dvc repro
test -s artifacts/report.html || fail "there is no report"
changed=$(git status --porcelain | cut -c4- | sort | xargs)
[ "$changed" = "artifacts/metrics.json dvc.lock params.yaml" ] || fail "the run left these changes: $changed"
dvc metrics diff
git add --all
git commit --quiet --message "Run at small sizes"

logged dvc repro
only_checked || fail "a second repro did something"

logged dvc exp run -S run.jobs=1
only_checked || fail "run.jobs repeated a stage"

logged dvc exp run -S select.top=2
ran select && ran report || fail "a new select.top did not reach the report"
for stage in morris sample solve stress tune rank; do
    if ran "$stage"; then fail "a new select.top repeated $stage"; fi
done
logged dvc metrics diff
grep -q "metrics.json" "$scratch/log" || fail "the metrics did not move"
dvc exp show --only-changed --no-pager
