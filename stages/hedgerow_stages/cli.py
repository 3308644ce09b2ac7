"""The `hedgerow` command. Each subcommand imports what it needs when it runs."""

import errno
import io
import os
import signal
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from hedgerow.errors import InputError, SolveError, refuse, warn
from hedgerow_stages.terminal import shown_warnings

if TYPE_CHECKING:
    from hedgerow_stages.study.study import Study

app = typer.Typer(
    help="Planning under uncertainty: which parameters matter, what to build, and how each plan does.",
    epilog="Add --debug to any command for a traceback.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)

Params = Annotated[Path, typer.Argument(metavar="[PARAMS]", help="The study's params.yaml, or its folder.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", "-S", metavar="KEY=VALUE", help="Change one setting for this run."),
]
Presets = Annotated[
    list[Path] | None, typer.Option("--preset", metavar="FILE", help="Settings to lay over params.yaml.")
]
Out = Annotated[
    Path | None, typer.Option(metavar="DIR", help="The artifacts' folder, in place of artifacts/.")
]
Verbose = Annotated[bool, typer.Option("--verbose", "-v", help="Show what each stage writes to its log.")]
_DEFAULT = Path("params.yaml")
_RUN = "A study's folder, a folder of artifacts, a git revision or a DVC experiment."
_THREAD_POOLS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS", "NUMEXPR_NUM_THREADS")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"hedgerow {version('hedgerow')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


@app.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The new study's folder.")],
    example: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Copy swiss, household (the default), hub, park or grid."),
    ] = None,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draft a study of this Python file or PyPSA network.")
    ] = None,
    function: Annotated[
        str | None, typer.Option(metavar="NAME", help="The function or model in FILE.")
    ] = None,
    data: Annotated[Path | None, typer.Option(metavar="FILE", help="An AbstractModel's .dat file.")] = None,
    first_stage: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A first-stage variable. Repeat it for each.")
    ] = None,
    option: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="An argument for the model's function.")
    ] = None,
    minutes: Annotated[
        float | None, typer.Option(metavar="N", help="Size the draft to run in about this long. Default: 10.")
    ] = None,
) -> None:
    """Start a study, with its dvc.yaml. No file is overwritten."""
    from hedgerow_stages.commands.init.drafting import Given
    from hedgerow_stages.commands.init.folder import from_example, from_model
    from hedgerow_stages.settings.loading import assigned

    if (model and example) or (
        not model and (function or data or first_stage or option or minutes is not None)
    ):
        raise InputError("Give either --example, or --model with the options that describe it.")
    if model:
        given = Given(model, function, data, first_stage or [], assigned(option or [], "--option"))
        notes = from_model(folder, given, minutes)
    else:
        notes = from_example(folder, example or "household")
    print(f"Started a study in {folder}.", *(f"  {note}" for note in notes), sep="\n")
    print("Next, in that folder: `hedgerow check`, then `hedgerow run` or `dvc repro`.")


@app.command()
def check(
    params: Params = _DEFAULT, assignments: Assignments = None, presets: Presets = None, out: Out = None
) -> None:
    """Read everything, solve the nominal case, explain the problem, and forecast a run's time."""
    from hedgerow_stages.commands.budget.forecast import forecast_text
    from hedgerow_stages.running.runner import run_stages

    study = _study(params, assignments, presets, out)
    refuse(_dvc_faults(study), study.file.name)
    run_stages(study, ["check"], verbose=True)
    print(forecast_text(study.as_checked()))
    print("The study is ready to run.")


@app.command()
def run(
    params: Params = _DEFAULT,
    assignments: Assignments = None,
    presets: Presets = None,
    until: Annotated[
        str | None, typer.Option(metavar="STAGE", help="Run only this and what it needs.")
    ] = None,
    out: Out = None,
    verbose: Verbose = False,
) -> None:
    """Run the stages whose inputs changed, without git or DVC."""
    from hedgerow_stages.running.runner import run_study

    study = _study(params, assignments, presets, out)
    run_study(study, until, verbose)
    _close(study.artifacts, until or "report")


@app.command()
def stage(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The stage.")],
    params: Params = _DEFAULT,
    assignments: Assignments = None,
    presets: Presets = None,
    out: Out = None,
    checked: Annotated[
        bool,
        typer.Option("--checked", help="Follow the last check, and do nothing if the results are current."),
    ] = False,
    verbose: Verbose = False,
) -> None:
    """Run one stage on the artifacts as they are. This is what dvc.yaml calls."""
    from hedgerow_stages.running.runner import run_checked, run_stages

    folder = params if params.is_dir() else params.parent
    artifacts = (out or folder / "artifacts").absolute()
    if checked and (assignments or presets or name == "check"):
        raise InputError("--checked takes its settings from the last check. Give yours to `hedgerow check`.")
    if checked:
        run_checked(name, folder.absolute(), artifacts, lambda: _study(params, out=out), verbose)
    else:
        from hedgerow_stages.commands.sync import unsettle

        study = _study(params, assignments, presets, out)
        run_stages(study, [name], verbose)
        if name == "check":
            unsettle(study)
            for fault in _dvc_faults(study):
                warn(f"{study.file.name}, {fault}")
    if name == "report":
        _close(artifacts, name)


@app.command()
def sync(params: Params = _DEFAULT) -> None:
    """Write dvc.yaml. Do this once after upgrading Hedgerow, or after adding a stage."""
    from hedgerow_stages.commands.sync import sync

    sync(_study(params))


@app.command()
def predict(
    values: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="PARAMS | NAME=VALUE",
            help="The study, then values or changes from nominal (+20%). Other parameters stay nominal.",
        ),
    ] = None,
    table: Annotated[
        Path | None, typer.Option(metavar="FILE", help="What-ifs: a row each, a column a parameter.")
    ] = None,
    level: Annotated[float, typer.Option(help="The share of scenarios that an interval covers.")] = 0.9,
    save: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the answers as CSV.")] = None,
    out: Out = None,
) -> None:
    """Answer a what-if, or a table of them, from the surrogates."""
    from hedgerow_stages.commands.predict import answer

    answer(list(values or ()), table, level, save, out)


@app.command()
def compare(
    first: Annotated[str, typer.Argument(metavar="A", help=_RUN)],
    second: Annotated[
        str | None, typer.Argument(metavar="[B]", help="Another. Left out, the study as it is now.")
    ] = None,
    study: Annotated[Path, typer.Option(metavar="DIR", help="The study whose revisions are meant.")] = Path(),
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the comparison as a page.")
    ] = None,
) -> None:
    """Show what changed between two runs, and whether the plans got better."""
    from hedgerow_stages.commands.compare.changes import Pair
    from hedgerow_stages.commands.compare.showing import comparison_page, comparison_text
    from hedgerow_stages.commands.compare.sources import opened

    if html and (html.is_dir() or not html.parent.is_dir()):
        raise InputError(f"--html {html}: name a file in a folder that exists.")
    names = (first, second or "workspace")
    with opened(names[0], study) as before, opened(names[1], study) as after:
        pair = Pair(before, after, names)
        print(comparison_text(pair))
        if html:
            html.write_bytes(comparison_page(pair).encode())
            print(f"\nPage: {html}")


def _study(
    params: Path,
    assignments: list[str] | None = None,
    presets: list[Path] | None = None,
    out: Path | None = None,
) -> "Study":
    from hedgerow_stages.study.study import Study

    return Study.open(params, out=out, presets=presets or (), assignments=assignments or ())


def _dvc_faults(study: "Study") -> list[str]:
    from hedgerow_stages.commands.dvc_file import dvc_faults

    tracked = study.file.name == "params.yaml" and (study.folder / "dvc.yaml").exists()
    return dvc_faults(study.file) if tracked else []


def _close(artifacts: Path, last: str) -> None:
    from hedgerow_stages.artifacts.stored import Stored
    from hedgerow_stages.running.runner import under_dvc

    stored = Stored(artifacts / last)
    if stored.has("findings.txt"):
        print("\n" + stored.bytes("findings.txt").decode().strip())
    print(f"\nReport: {artifacts / 'report.html'}" if last == "report" else f"\nResults: {stored.folder}")
    if under_dvc():
        print("To keep this run, commit dvc.lock and artifacts/metrics.json. DVC holds the other results.")


def main(arguments: list[str] | None = None) -> None:
    """Exit with 0 on success, 2 for bad input, 1 for any other failure, and 130 if interrupted."""
    arguments = sys.argv[1:] if arguments is None else arguments
    _prepare_process()
    try:
        with shown_warnings():
            app([argument for argument in arguments if argument != "--debug"], prog_name="hedgerow")
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        if "--debug" in arguments:
            import traceback

            traceback.print_exc()
        print(f"Error: {_explain(error)}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


def _prepare_process() -> None:
    # Parallel work comes from run.jobs alone. Workers inherit these, so BLAS never competes with them.
    for pool in _THREAD_POOLS:
        os.environ.setdefault(pool, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)


def _explain(error: Exception) -> str:
    if isinstance(error, InputError | SolveError):
        return str(error)
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"Out of disk space ({error.strerror}). No artifact is half-written: free some, and run again."
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}."
    if isinstance(error, MemoryError):
        return "Out of memory. Lower run.jobs or the sample sizes, and run again."
    return f"{type(error).__name__}: {error}. This is a fault in Hedgerow: --debug shows where."
