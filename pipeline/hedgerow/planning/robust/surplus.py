"""Proves that an equality may be exceeded on one side, because the operation can always shed the surplus.

`made + unmet >= demand` may stand for `==` if making less costs nothing and breaks nothing. `sold + unmet`
may not: the surplus would be sold to customers who do not exist, and the plan would count on the income.
"""

from collections import defaultdict
from collections.abc import Mapping

from hedgerow.model.problem import Problem
from hedgerow.model.signs import EITHER, MINUS, OPPOSITE, PLUS, PRODUCT, Signs
from hedgerow.model.symbolic import AT_LEAST, AT_MOST, Limit, Symbolic


def safe_sides(problem: Problem, definitions: dict[int, int], stated: Mapping[int, str]) -> dict[int, str]:
    """Equality → the one side that it needs, where that is proved for every scenario in range.

    The other side's excess can then be removed by moving continuous second-stage variables: one without end,
    or all that add to the excess down to 0. No move may raise the cost, or the excess of a limit that is not
    itself proved so. `stated` are the sides that the user keeps of some equalities.
    """
    model = Symbolic.of(problem)
    write_out = model.writer(definitions)
    cost = write_out(model.objective)
    limits = [
        each._replace(excess=write_out(each.excess))
        for number in sorted(set(range(len(problem.rows) + len(problem.columns))) - set(definitions.values()))
        for each in model.limits(number)
        if stated.get(each.number, each.side) == each.side
    ]
    signs, columns = Signs(model, problem.parameters), [EITHER] * len(problem.columns)
    for _, _, excess in limits:
        if len(excess.terms) == 1 and not signs.of(excess.constant) & MINUS:
            ((column, entry),) = excess.terms.items()
            columns[column] &= OPPOSITE[signs.of(entry)] if signs.never_zero(entry) else EITHER
    # No move crosses 0, so the limits that the signs alone ensure stay met.
    limits = [each for each in limits if signs.of_function(each.excess, columns) & PLUS]

    harmed: dict[tuple[int, int], set[int]] = defaultdict(set)  # (column, direction) → unproved limits
    holding = defaultdict(list)
    for place, (_, _, excess) in enumerate(limits):
        for column, entry in excess.terms.items():
            holding[column].append(place)
            for direction in (PLUS, MINUS):
                if signs.of(entry) & direction:
                    harmed[column, direction].add(place)
    movable = (~problem.first_stage & ~problem.integer).tolist()

    def may_move(column: int, direction: int, number: int) -> bool:
        # The move ends where the row is met, so the row's own limits do not stand in the way.
        others = harmed[column, direction]
        harmless = len(others) <= 2 and all(limits[place].number == number for place in others)
        return movable[column] and harmless and not signs.of(cost.terms.get(column, 0.0)) & direction

    def can_shed(limit: Limit) -> bool:
        to_zero = not signs.of(limit.excess.constant) & PLUS
        for column, entry in limit.excess.terms.items():
            own, lowering = columns[column], OPPOSITE[signs.of(entry)]
            if signs.never_zero(entry) and own & lowering and may_move(column, lowering, limit.number):
                return True
            if PRODUCT[signs.of(entry)][own] & PLUS:
                to_zero = to_zero and own != EITHER and may_move(column, OPPOSITE[own], limit.number)
        return to_zero

    proved: set[int] = set()
    waiting = list(range(len(limits)))
    while waiting:
        if (place := waiting.pop()) not in proved and can_shed(limits[place]):
            proved.add(place)
            for column in limits[place].excess.terms:
                for others in (harmed[column, PLUS], harmed[column, MINUS]):
                    if place in others:
                        others.remove(place)
                        waiting += holding[column] if len(others) <= 2 else []
    exceeded = [limits[place] for place in sorted(proved)]
    return {
        number: AT_LEAST if side == AT_MOST else AT_MOST
        for number, side, _ in exceeded
        if number < len(problem.rows) and problem.equality[number]
    }
