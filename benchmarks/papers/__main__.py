"""Runs the papers' experiments, or the named ones, and prints their tables with their figures in brackets."""

import argparse
import sys
from pathlib import Path

import hedgerow as hr
from benchmarks.papers import guevara, moret, small_cases
from hedgerow_stages.running.runner import run_study
from hedgerow_stages.study.study import Study

ROOT = Path(__file__).parents[2]
ROWS = "papers/robust-rows.yaml"
# The study, its presets, the last stage to run, and what makes the tables.
EXPERIMENTS = {
    "household": ("data/household", [], "morris", small_cases.household),
    "park": ("data/park", [], "trust", small_cases.park),
    "robust-costs": (".", ["papers/robust-costs.yaml"], None, moret.cost_sweep),
    "robust-rows": (".", [ROWS], "check", moret.constraint_sweep),
    "robust-pooled": (".", [ROWS, "papers/robust-pooled.yaml"], "check", moret.constraint_sweep),
    "ml": (".", ["paper.yaml"], None, guevara.tables),
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(EXPERIMENTS))
    parser.add_argument("--out", type=Path, default=ROOT / "artifacts-papers", help="where the artifacts go")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="change a setting")
    given = parser.parse_args()
    if unknown := set(given.names) - set(EXPERIMENTS):
        parser.error(f"no experiment is called {', '.join(unknown)}")
    for name in given.names or EXPERIMENTS:
        folder, files, until, tables = EXPERIMENTS[name]
        presets = [ROOT / "data" / "swiss" / file for file in files]
        try:
            study = Study.open(ROOT / folder, out=given.out / name, presets=presets, assignments=given.set)
            run_study(study, until)
        except (hr.InputError, hr.SolveError) as error:
            sys.exit(f"{name}: {error}")
        for table in tables(study):
            print(f"\n### {name}: {table}", flush=True)


if __name__ == "__main__":
    main()
