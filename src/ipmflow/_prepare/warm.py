"""An earlier result as a starting point for the same arcs with other numbers."""

from typing import Any

import numpy as np

from ipmflow._arrays import Integers, ints
from ipmflow._engine.network import Solution
from ipmflow._model.errors import bad_argument
from ipmflow._model.instance import MaxFlowInstance, MinCostInstance
from ipmflow._model.problems import FlowProblem, MinCostProblem, Problem
from ipmflow._model.results import Result
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled
from ipmflow._prepare.variants import plain_flow


def require_same_arcs(problem: Problem, start: Any) -> None:
    earlier = getattr(start, "problem", None)
    if not isinstance(start, Result) or type(earlier) is not type(problem):
        raise bad_argument("start", None, f"is a {type(start).__name__}; pass a result of the same kind of problem")
    assert earlier is not None
    same_ends = np.array_equal(earlier._tail, problem._tail) and np.array_equal(earlier._head, problem._head)
    if (
        not same_ends
        or earlier.nodes != problem.nodes
        or getattr(earlier, "directed", 1) != getattr(problem, "directed", 1)
    ):
        raise bad_argument(
            "start", None, "is a result for other nodes or arcs; keep them, and close an arc by capacity 0"
        )


def starting_point(problem: FlowProblem, plain: MinCostInstance | MaxFlowInstance, start: Any) -> Solution | None:
    """It need not be feasible, so rounding it to new units does no harm."""
    if start is None:
        return None
    require_same_arcs(problem, start)
    flow = plain_flow(problem, plain, _in_units(start._scaled_flow, problem._flow_scale))
    if not isinstance(problem, MinCostProblem):
        return Solution(flow, (~start.source_side).astype(np.int64))  # A cut, as potentials.
    potential = _in_units(start._scaled_potential, problem._cost.scale)
    return Solution(flow, np.append(potential, ints(plain.arcs.nodes - problem.nodes)))


def _in_units(numbers: Scaled, scale: int) -> Integers:
    if scale % numbers.scale == 0:
        return numbers.over(scale)
    return integers.narrow(numbers.values.astype(object) * scale // numbers.scale)
