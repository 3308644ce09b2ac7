# Shared by the checks that run whole studies. They work on the last commit, in a folder of their own.
set -euo pipefail
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

export DVC_NO_ANALYTICS=1 DVC_SITE_CACHE_DIR="$scratch/dvc"
export GIT_AUTHOR_NAME=ci GIT_AUTHOR_EMAIL=ci@localhost GIT_COMMITTER_NAME=ci GIT_COMMITTER_EMAIL=ci@localhost

fail() { echo "FAILED: $1" >&2; exit 1; }
shrink() { python "$root/.ci/shrink.py"; }
ran() { grep -q "Running stage '$1'" "$scratch/log"; }
logged() { "$@" 2>&1 | tee "$scratch/log"; }
only_checked() { ran check && [ "$(grep -c "Running stage" "$scratch/log")" = 1 ]; }
