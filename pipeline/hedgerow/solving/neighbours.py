"""Finds the earlier program that is most like a new one. A warm solve's steps grow with the distance."""

from typing import Any

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.solving.batch import Batch

LARGE_ROWS = 5_000
_SAMPLED = 4_000  # of a program's numbers
_KEPT = 256


def is_large(rows: int) -> bool:
    """Whether the solver's steps cost far more than anything that is done to save some."""
    return rows >= LARGE_ROWS


class Neighbours:
    """Keeps something for each of the latest programs. One of another shape makes it start again."""

    def __init__(self) -> None:
        self._kept: list[Any] = []
        self._shape, self._at = (0, 0, 0), np.empty(0, int)
        self._samples = np.empty((0, 0), np.float32)

    def add(self, batch: Batch, kept: Any, scenario: int = 0) -> None:
        sample = self._sample(batch, scenario)
        self._samples, self._kept = np.vstack([self._samples[-_KEPT:], sample]), [*self._kept[-_KEPT:], kept]

    def nearest(self, batch: Batch, scenario: int = 0) -> Any:
        """By the sum of the relative differences between the numbers. None if nothing is kept."""
        sample = self._sample(batch, scenario)
        if not self._kept:
            return None
        distances = (abs(self._samples - sample) / (abs(self._samples) + abs(sample) + 1e-30)).sum(axis=1)
        return self._kept[len(distances) - 1 - int(distances[::-1].argmin())]

    def _sample(self, batch: Batch, k: int) -> Floats:
        fields = (batch.cost, batch.lower, batch.upper, batch.row_lower, batch.row_upper, batch.entries)
        numbers = np.concatenate([each[k] for each in fields])
        if (shape := (*batch.shape, len(numbers))) != self._shape:
            self._shape, self._at = shape, np.random.default_rng(0).integers(len(numbers), size=_SAMPLED)
            self._kept, self._samples = [], np.empty((0, _SAMPLED), np.float32)
        return numbers[self._at].clip(-1e30, 1e30).astype(np.float32)
