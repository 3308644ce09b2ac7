"""What the solves of a large model keep from one batch to the next.

A batch of a large model holds only a few scenarios, and a cold start costs as much as ten warm ones.
"""

import numpy as np

from hedgerow.arrays import Floats
from hedgerow.solving import clock
from hedgerow.solving.batch import Batch
from hedgerow.solving.linking import Linked, linking_columns
from hedgerow.solving.neighbours import Neighbours
from hedgerow.solving.program import Status
from hedgerow.solving.solver import Solver


class Memory:
    def __init__(self) -> None:
        self._pattern, self._balance = b"", list[Floats]()
        self._bases = Neighbours()
        self._linked: Linked | None = None

    def balance(self, batch: Batch) -> list[Floats]:
        """Begin a batch. It takes the earlier ones' row and column units, if it has their pattern."""
        if (pattern := np.r_[batch.shape, batch.starts, batch.columns].tobytes()) != self._pattern:
            self._pattern, self._balance, self._bases = pattern, batch.balance(), Neighbours()
            self._linked = Linked(links) if (links := linking_columns(batch)).any() else None
        return self._balance

    def solve(self, batch: Batch, k: int, solver: Solver, time_limit: float | None) -> Status:
        """Leave `solver` with scenario k's relaxation, solved from the nearest earlier scenario."""
        if self._linked:
            return self._linked.solve(batch.take(np.array([k])), solver, clock.after(time_limit))
        solver.load(batch.program(k).relaxed())
        if (basis := self._bases.nearest(batch, k)) is not None:
            solver.restore(basis)
        if (status := solver.solve(time_limit)) == Status.OPTIMAL:
            self._bases.add(batch, solver.snapshot(), k)
        return status
