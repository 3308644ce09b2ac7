"""What the user sees: progress bars on a terminal, plain lines in a log."""

from __future__ import annotations

import sys
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from hedgerow.errors import HedgerowWarning

if TYPE_CHECKING:
    import pandas as pd

LOG_INTERVAL = 30.0  # seconds between two progress lines in a log


class Terminal:
    """One stage's line, with a bar while it runs and its warnings after it.

    What the stage says goes to the `log`, and if `verbose` to the screen too. Text is never read as markup.
    """

    def __init__(self, heading: str, log: Path, verbose: bool = False) -> None:
        self._heading, self._verbose = heading, verbose
        self._started = self._logged = time.monotonic()
        self._bars: Any = None
        self._warnings: list[str] = []
        log.parent.mkdir(exist_ok=True)
        self._log = log.open("w", encoding="utf-8", errors="backslashreplace", buffering=1)

    def __enter__(self) -> Self:
        if self._verbose:
            print(self._heading, flush=True)
        self.progress("", 0, 0)
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._log.close()
        if self._bars is not None:
            self._bars.stop()
        seconds = time.monotonic() - self._started
        if not self._verbose and failure is not KeyboardInterrupt:
            print(self._heading + f" ({seconds:.1f} s)" * (seconds >= 0.1 and not failure), flush=True)
        for message in self._warnings:
            print_warning(message, "  ")

    def say(self, text: str) -> None:
        print(text, file=self._log)
        if self._verbose:
            print("\n".join(f"  {line}".rstrip() for line in text.split("\n")), flush=True)

    def warning(self, message: str) -> None:
        print(f"Warning: {message}", file=self._log)
        self._warnings.append(message)

    def progress(self, label: str, done: int, total: int) -> None:
        busy = done < total
        if sys.stdout.isatty() or self._bars:
            self._draw(f"{self._heading}. {label}" if busy else self._heading, done, total if busy else None)
        elif busy and time.monotonic() - self._logged >= LOG_INTERVAL:
            self._logged = time.monotonic()
            print(f"{self._heading}. {label}: {done:,} of {total:,}", flush=True)

    def _draw(self, label: str, done: int, total: int | None) -> None:
        from rich import progress

        if self._bars is None:
            text = progress.TextColumn("{task.description}", markup=False)
            left = progress.TimeRemainingColumn(compact=True)
            # With a thread that redraws the bar, workers could not be forked.
            self._bars = progress.Progress(
                text, progress.BarColumn(20), left, transient=True, auto_refresh=False
            )
            self._bars.start()
        if self._bars.tasks and (self._bars.tasks[0].description, self._bars.tasks[0].total) != (
            label,
            total,
        ):
            self._bars.remove_task(self._bars.task_ids[0])
        task = self._bars.task_ids[0] if self._bars.tasks else self._bars.add_task(label, total=total)
        self._bars.update(task, completed=done, refresh=True)


def print_warning(message: str, indent: str = "") -> None:
    print(f"{indent}Warning: {message}", file=sys.stderr, flush=True)


@contextmanager
def shown_warnings(shown: Callable[[str], None] = print_warning) -> Iterator[list[str]]:
    """Show each of Hedgerow's warnings once, as a plain line, and collect them."""
    raised: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", HedgerowWarning)
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
            if not issubclass(category, HedgerowWarning):
                show_other(message, category, *rest, **named)
            elif str(message) not in raised:
                raised.append(str(message))
                shown(str(message))

        warnings.showwarning = show
        yield raised


def columns(table: pd.DataFrame) -> str:
    """A small table as aligned text: words to the left, numbers to the right."""
    aligned = []
    for name, cells in table.items():
        spec = {"i": ",", "f": ".3g"}.get(cells.dtype.kind, "")
        texts = [str(name), *(format(cell, spec) for cell in cells)]
        width = max(map(len, texts))
        aligned.append([text.rjust(width) if spec else text.ljust(width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*aligned, strict=True))
