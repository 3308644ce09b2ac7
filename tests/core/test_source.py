"""A source written outside the library, from whole arrays."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import hedgerow as hr
from hedgerow.diagnosis.guard import guard
from hedgerow.model.builder import Builder
from hedgerow.model.names import Name
from hedgerow.model.parameters import Parameter
from hedgerow.reading.bulk import Bulk, Moving, compile_bulk
from hedgerow.reading.source import Answer, Source
from hedgerow.solving.batch import Batch

SHOPS, DEMANDS = ["north", "a,b"], np.array([10.0, 30.0])


class Kiosks(Source):
    """Order at 3 and sell at `price`. A share `kept` of the order can be sold."""

    def compile(self):
        builder = Builder(
            [Parameter("price", 5, 4, 7), Parameter("kept", 1, 0.5, 1), Parameter("rush", 1, 0, 2)]
        )
        price, kept, rush = map(builder.parameter, range(3))
        bulk = Bulk(
            columns=[*Name.of("order").entries(SHOPS), *Name.of("sold").entries(SHOPS)],
            rows=Name.of("stock").entries(SHOPS),
            cost=np.array([-3, -3, 0, 0]),
            lower=np.zeros(4),
            upper=np.array([np.inf, np.inf, 0, 0]),
            integer=np.zeros(4, bool),
            matrix=sparse.csr_array([[0, 0, 1, 0], [0, 0, 0, 1]]),
            row_lower=np.full(2, -np.inf),
            row_upper=np.zeros(2),
            maximise=True,
        )
        moving = [
            Moving("cost", [2, 3], 1, price),
            Moving("upper", [2, 3], DEMANDS, rush),
            Moving("matrix", ([0, 1], [0, 1]), -1, kept),
            Moving("offset", 0, -1, price / kept),
        ]
        return compile_bulk(builder, bulk, moving, first_stage=["order"], outputs=["sold[north]"])


class SolvedKiosks(Kiosks):
    def __init__(self, fee=0):
        self.fee = fee

    def solve(self, scenario, design, effort):
        price, kept, rush = scenario.values()
        order = np.array(list(design.values()))
        sold = np.minimum(kept * order, rush * DEMANDS)
        return Answer("optimal", price * sold.sum() - 3 * order.sum() - price / kept - self.fee)


def test_a_toy_source_is_planned_and_evaluated():
    problem = Kiosks().problem
    design = hr.deterministic(problem)
    assert design.values.to_dict() == {"order[north]": 10, "order['a,b']": 30}
    outcome = hr.evaluate(problem, design, pd.DataFrame({"kept": [0.5]})).iloc[0]
    assert outcome[["total", "sold[north]"]].tolist() == pytest.approx([100 - 120 - 10, 5])
    assert hr.saa(problem, pd.DataFrame({"rush": [0.5, 1.5]})).objective == pytest.approx(2 * 20 - 5)


def test_a_source_is_checked_if_it_can_solve():
    design = hr.deterministic(Kiosks().problem)
    assert guard(Kiosks(), design) == 0
    assert guard(SolvedKiosks(), design) == 3
    with pytest.raises(hr.InputError, match="random scenario 1"):
        guard(SolvedKiosks(fee=0.1), design)


def test_moves_on_one_number_add_up():
    random, height, width = np.random.default_rng(0), 5, 7
    certain, first, second = random.normal(size=(3, height, width)) * (
        random.random((3, height, width)) < 0.5
    )
    builder = Builder([Parameter("a", 1, 0, 2), Parameter("b", 1, 0, 2)])
    a, b = map(builder.parameter, range(2))
    ones, names = np.ones(width), Name.of("x").entries(range(width))
    limits = np.full(height, -np.inf), np.ones(height)
    bulk = Bulk(names, names[:height], ones, -ones, ones, ones < 0, sparse.csc_array(certain), *limits)
    moving = [Moving("matrix", m.nonzero(), m[m != 0], f) for m, f in ((first, a), (second, a * b))]
    problem = compile_bulk(builder, bulk, [*moving, Moving("row_lower", [0], 1, a)])
    program = Batch.of(problem, np.array([[0.3, 1.7]])).program(0)
    np.testing.assert_allclose(program.matrix.toarray(), certain + 0.3 * first + 0.51 * second)
    assert np.isneginf(program.row_lower).all()
