"""Runs the named benchmarks, or all, and prints a Markdown table. Keep the machine otherwise idle."""

import argparse
import subprocess
import sys

from benchmarks import batches, cluster, compiling, hourly, integer_recourse, planning

BENCHMARKS = {
    benchmark.__name__: benchmark
    for benchmark in (
        batches.design,
        batches.evaluation,
        batches.workers,
        planning.saa,
        planning.saa_growth,
        planning.dro_sweep,
        planning.smps,
        planning.rsome,
        integer_recourse.ngbd,
        compiling.compiling,
        cluster.round_trip,
        hourly.hourly_saa,
        hourly.hourly_evaluation,
        hourly.hourly_design,
        hourly.hourly_study,
        hourly.hourly_cluster,
        hourly.tenfold,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    names = parser.parse_args().names or list(BENCHMARKS)
    if unknown := set(names) - set(BENCHMARKS):
        parser.error(f"no benchmark is called {', '.join(unknown)}")
    if len(names) == 1:
        for row in BENCHMARKS[names[0]]():
            print(row, flush=True)
        return
    print("| Task | Hedgerow | Against | Its figure | Ratio |\n| --- | --- | --- | --- | --- |", flush=True)
    for name in names:  # each in a new process, so that none finds its workers or its imports ready
        subprocess.run([sys.executable, "-m", "benchmarks", name], check=True)


if __name__ == "__main__":
    main()
