"""The Swiss study through `dvc repro`, at two git revisions: `python -m benchmarks.study EARLIER [LATER]`."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import longer, timed

ROOT = Path(__file__).parents[1]


def times(revision: str, folder: Path) -> Iterator[tuple[str, float]]:
    """Each revision runs its own code in a clone of its own, with this environment's libraries."""
    subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
    subprocess.run(["git", "checkout", "--quiet", revision], cwd=folder, check=True)
    environment = os.environ | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": os.pathsep.join(str(folder / home) for home in ("pipeline", "stages")),
        "DVC_SITE_CACHE_DIR": f"{folder}.dvc",
        "DVC_NO_ANALYTICS": "1",
    }

    def repro() -> None:
        subprocess.run(["dvc", "repro"], cwd=folder, env=environment, stdout=sys.stderr, check=True)

    yield "The first run", timed(repro)[0]
    yield "Nothing changed", timed(repro)[0]
    params = folder / "params.yaml"
    params.write_text(re.sub(r"\btop: auto", "top: 8", params.read_text(encoding="utf-8")), encoding="utf-8")
    yield "A new selection, `select.top: 8`", timed(repro)[0]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    parser.add_argument("earlier")
    parser.add_argument("later", nargs="?", default="HEAD")
    parser.add_argument("--keep", type=Path, help="A folder in which to leave the two clones.")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.keep or Path(scratch)).absolute()
        later = dict(times(given.later, folder / "later"))
        for task, earlier in times(given.earlier, folder / "earlier"):
            print(longer(task, later[task], given.earlier, earlier), flush=True)


if __name__ == "__main__":
    main()
