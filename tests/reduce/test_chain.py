"""One `Back` brings up every kind of outcome."""

import numpy as np
import pytest

from ipmflow._engines.contract import NO_HINTS, Endless, Overloaded, Solution
from ipmflow._engines.run import Best, OutOfTime, Run
from ipmflow._engines.table import ENGINES
from ipmflow._reduce.chain import Back, Task

BACK = Back(flow=lambda flow: flow + 1, nodes=lambda values: values[:-1], arcs=lambda arcs: arcs * 2)
VALUES = np.array([1, 2, 3])


def brought_up(outcome):
    def engine(_):
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def reduction(task):
        return task.solve("simpler", task.hints, BACK)

    return Task("problem", NO_HINTS, ENGINES["auto"], Run(), (reduction, reduction, engine)).pass_on()


def test_an_optimum():
    assert [part.tolist() for part in brought_up(Solution(VALUES, VALUES))] == [[3, 4, 5], [1]]


def test_proofs_that_there_is_none():
    with pytest.raises(Overloaded) as overloaded:
        brought_up(Overloaded(VALUES))
    with pytest.raises(Endless) as endless:
        brought_up(Endless(VALUES))
    assert (overloaded.value.sides.tolist(), endless.value.arcs.tolist()) == ([1], [4, 8, 12])


def test_the_best_so_far():
    with pytest.raises(OutOfTime) as stop:
        brought_up(OutOfTime(Best(VALUES, None, 7)))
    flow, potential, lower_bound, _ = stop.value.best
    assert (flow.tolist(), potential, lower_bound) == ([3, 4, 5], None, 7)
