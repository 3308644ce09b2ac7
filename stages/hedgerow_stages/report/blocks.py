"""What a page is made of. All text here is plain, and is escaped when the page is written."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_CELLS = 15_000


@dataclass(frozen=True)
class Key:
    """A name with its colour and matplotlib marker: an entry of a legend, or a plan's name in a table."""

    label: str
    colour: str
    marker: str = "s"

    def __str__(self) -> str:
        return self.label


Row = Sequence[str | Key]


@dataclass(frozen=True)
class Panel:
    """One pair of axes, `height` inches high. Panels lie side by side on a desk, and stack on a phone."""

    title: str
    draw: Callable[[Axes], None]
    height: float = 2.9


@dataclass(frozen=True)
class Chart:
    """`name` is what `Results.plot` takes. The `caption` says what to read from it."""

    name: str
    title: str
    caption: str
    panels: Sequence[Panel]
    keys: Sequence[Key] = ()
    folded: bool = False

    @property
    def columns(self) -> int:
        return 2 if len(self.panels) in (1, 2, 4) else 3


@dataclass(frozen=True)
class Table:
    """The columns at the positions in `text` hold words, and the others numbers. A lone cell is a heading."""

    title: str
    caption: str
    header: Row
    rows: Sequence[Row]
    text: Sequence[int] = (0,)
    folded: bool = False
    marked: str = ""  # the plan whose row stands out

    @classmethod
    def of(cls, title: str, caption: str, columns: Mapping[str, Iterable[str | Key]], **more: Any) -> Table:
        return cls(title, caption, list(columns), list(zip(*columns.values(), strict=True)), **more)

    @property
    def shown(self) -> Sequence[Row]:
        """As many rows as keep the page small."""
        return self.rows[: _MOST_CELLS // len(self.header)]


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    blocks: Sequence[Chart | Table]

    @classmethod
    def of(cls, name: str, title: str, blocks: Iterable[Chart | Table]) -> Section:
        """Leaves out the blocks that have nothing to show."""
        return cls(
            name, title, [each for each in blocks if (each.panels if isinstance(each, Chart) else each.rows)]
        )
