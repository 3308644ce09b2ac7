"""`hedgerow compare`: two runs side by side."""

from pathlib import Path
from typing import Annotated

import typer

_RUN = "A study's folder, a folder of artifacts, a git revision or a DVC experiment."


def command(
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
    from hedgerow.errors import InputError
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
