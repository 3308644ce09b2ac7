"""A few designs that stand for many, by k-medoids."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import cdist

from hedgerow.arrays import Floats
from hedgerow.design import Design
from hedgerow.model.problem import Problem


def medoids(problem: Problem, designs: Mapping[str, Design], count: int) -> dict[str, str]:
    """For each design, the name of the one that stands for it. At most `count` designs stand for others.

    The distance between two designs is the first-stage cost that moves between their variables.
    """
    names = list(designs)
    values = np.array([design.values.to_numpy() for design in designs.values()])
    scaled = values * _scales(problem, values)
    distances = cdist(scaled, scaled, "cityblock")
    distances[distances <= 1e-6 * np.abs(scaled).sum(axis=1).max()] = 0.0
    distinct = np.unique(distances.argmin(axis=1))
    if len(distinct) > count:
        from kmedoids import pam

        distinct = np.sort(pam(distances, count, init="build").medoids)
    nearest = distinct[distances[:, distinct].argmin(axis=1)]
    return {name: names[other] for name, other in zip(names, nearest, strict=True)}


def _scales(problem: Problem, values: Floats) -> Floats:
    """Each variable's first-stage cost; where the designs differ in nothing that costs, one over its span."""
    costs, spans = abs(problem.prices("first_stage")[problem.first_stage]), np.ptp(values, axis=0)
    return costs if costs @ spans > 0 else np.divide(1, spans, out=np.zeros_like(spans), where=spans > 1e-9)
