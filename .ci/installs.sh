#!/usr/bin/env bash
# A new user's path, outside the checkout: install, start each example, and run it with and without DVC.
source "$(dirname "$0")/common.sh"
home="$scratch/mes études"
mkdir "$home"

# Makes an environment that holds only the given source and what it asks for, at the pinned versions.
install() {
    "$root/.venv/bin/python" -m venv --without-pip "$scratch/$1"
    "$root/.venv/bin/python" -m pip --python "$scratch/$1/bin/python" \
        install -qq --constraint "$root/requirements.txt" "$2"
}

# Runs the named examples through DVC and without it, which must give the same bytes.
try_examples() (
    export PATH="$scratch/$1/bin:$PATH"
    for example in "${@:2}"; do
        hedgerow init "$home/$1 $example" --example "$example"
        cd "$home/$1 $example"
        shrink
        dvc repro
        test -s artifacts/report.html || fail "$example has no report"
        logged dvc repro
        only_checked || fail "a second repro of $example did something"
        rm -r .hedgerow
        hedgerow run --out "without dvc"
        diff --recursive artifacts "without dvc" || fail "hedgerow run and dvc repro differ on $example"
    done
)

git clone --quiet "$root" "$scratch/source"
"$root/.venv/bin/python" -m build --no-isolation --outdir "$scratch/dist" "$scratch/source"
install wheel "$scratch"/dist/*.whl
install git "git+file://$scratch/source"
rm -rf "$scratch/source"

try_examples wheel swiss household hub park
# The git install holds the same files, so one example shows that it works.
diff --recursive --exclude=__pycache__ "$scratch"/{wheel,git}/lib/python*/site-packages/hedgerow_stages
try_examples git household
