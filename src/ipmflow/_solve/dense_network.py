"""What is kept of a dense solve, and the flow problem and result that are built from it when someone asks."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipmflow._arrays import Floats, Indices, Integers, Signs, ints
from ipmflow._engines.contract import Solution
from ipmflow._graph.dense_forest import spanning_pairs
from ipmflow._model.dense import DenseInstance, Plan, Sizes, Tree
from ipmflow._model.matrices import Margins
from ipmflow._model.problems import MinCostProblem, data_of
from ipmflow._model.reports import Stats
from ipmflow._model.results import MinCostResult
from ipmflow._numbers import integers
from ipmflow._numbers.limbs import Limbs, Units, as_floats, from_limbs
from ipmflow._reduce.dense_layout import Layout, compacted
from ipmflow._solve import flows


def _no_limit() -> None:
    pass


@dataclass
class DenseProblem:
    """Calling it lists the arcs. A solve may move the entries of the `copy` about, and then fills it again."""

    margins: Margins
    copy: Floats
    kind: np.dtype[Any]
    layout: Layout
    load: Any
    is_filled: bool = False
    instance: DenseInstance | None = None

    @property
    def cost(self) -> Floats:
        """As it was stated, or negated to maximize."""
        return self.copy.T if self.layout.turned else self.copy

    def fill(self, check_time: Callable[[], None]) -> Sizes | None:
        sizes = self.load(self.cost, check_time)
        self.is_filled = True
        return sizes

    def compact(self, check_time: Callable[[], None]) -> Floats:
        """The matrix that the engines work on, in the memory of the `copy`."""
        self.is_filled = len(self.layout.nodes) == sum(self.copy.shape)
        return self.copy if self.is_filled else compacted(self.copy, self.layout, check_time)

    def refill(self) -> None:
        self.fill(_no_limit)
        self.compact(_no_limit)

    def restore(self) -> None:
        """After this the caller's matrix is not read again."""
        if not self.is_filled:
            self.fill(_no_limit)
        self.load = self.instance = None

    def forest(self, sides: Signs, check_time: Callable[[], None]) -> tuple[Indices, Indices]:
        """Rows and columns of pairs that join all that the allowed pairs join, on each of the stated nodes' `sides`."""
        if not self.layout.turned:
            return spanning_pairs(self.copy, sides, check_time)
        return spanning_pairs(self.copy, np.roll(sides, -self.layout.stated_rows), check_time)[::-1]

    def __call__(self) -> MinCostProblem:
        self.restore()
        allowed = self.cost < np.inf
        rows, columns = np.nonzero(allowed)
        return self.margins.problem(rows, columns, self.cost[allowed].astype(self.kind, copy=False))


def plan_of(tree: Tree, rows: int, is_assignment: bool = False) -> Plan:
    if is_assignment:
        return Plan(np.arange(rows, dtype=np.uint32), tree.parent[:rows] - rows, tree.flow[:rows])
    child = ((tree.parent < len(tree.parent)) & tree.flow.any(axis=1)).nonzero()[0].astype(np.uint32)
    parent = tree.parent.take(child)
    return Plan(np.minimum(child, parent), np.maximum(child, parent) - rows, tree.flow.take(child, axis=0))


@dataclass
class DenseAnswer:
    """Calling it builds the network. `supply` is what was used."""

    problem: DenseProblem
    supply: Integers | None
    amount: Limbs
    tree: Tree
    potential: Limbs
    units: Units
    stats: Stats

    def __call__(self) -> MinCostResult:
        problem, layout, tree = self.problem(), self.problem.layout, self.tree
        data, nodes = data_of(problem), len(tree.order)
        child = np.flatnonzero(tree.parent < nodes)
        ends = np.sort([child, tree.parent[child]], axis=0)
        rows, columns = layout.stated_pairs(ends[0], ends[1] - layout.rows)
        numbers = data.tail.astype(np.int64) * problem.nodes + data.head
        arcs = numbers.searchsorted(rows * problem.nodes + layout.stated_rows + columns)
        flow = integers.assign(ints(problem.arcs), arcs, from_limbs(tree.flow[child]))
        supply = data.instance.supply if self.supply is None else self.supply
        potential = self._potentials(problem, dict(zip(child.tolist(), data.cost.values[arcs].tolist())))
        return flows.checked_result(problem, supply, Solution(flow, potential), self.stats)

    def _potentials(self, problem: MinCostProblem, cost_above: dict[int, int]) -> Integers:
        """Down the tree again, in the problem's own units, and with the root's arcs priced in them too."""
        data, layout, parent = data_of(problem), self.problem.layout, self.tree.parent.tolist()
        dear, stated = problem.nodes * integers.magnitude(data.cost.values) + 1, layout.nodes.tolist()
        keep, forgo = {"supply-at-most": (0, dear), "demand-at-most": (dear, 0), "ship-most": (dear, 0)}.get(
            data.balance, (0, 0)
        )
        potential = np.zeros(problem.nodes, object)
        for node in self.tree.order.tolist():
            is_row = stated[node] < layout.stated_rows
            if node in cost_above:
                potential[stated[node]] = potential[stated[parent[node]]] + (-1 if is_row else 1) * cost_above[node]
            else:
                potential[stated[node]] = -keep if is_row else forgo
        _place_idle_nodes(potential, layout, data.tail, data.head, data.cost.values)
        return integers.narrow(potential)

    def duals(self) -> tuple[Floats, Floats]:
        """For the rows and for the columns, those with no amount included."""
        cost, layout = self.problem.cost, self.problem.layout
        potential = np.full(sum(cost.shape), np.nan)
        potential[layout.nodes] = as_floats(self.potential[:-1], self.units) * (-1 if layout.turned else 1)
        u, v = -potential[: len(cost)], potential[len(cost) :]
        busy = ~np.isnan(u)
        for column in np.flatnonzero(np.isnan(v)):
            v[column] = np.nan_to_num((cost[busy, column] - u[busy]).min(), posinf=0)
        for row in np.flatnonzero(~busy):
            u[row] = np.nan_to_num((cost[row] - v).min(), posinf=0)
        return u, v


def _place_idle_nodes(potential: NDArray[Any], layout: Layout, tail: Indices, head: Indices, cost: Integers) -> None:
    """A node with no amount is in no tree. It gets the potential at which its best pair is just tight."""
    idle = np.ones(len(potential), bool)
    idle[layout.nodes] = False
    arcs = np.flatnonzero(idle[head] & ~idle[tail])
    offers = potential[tail[arcs]] + np.asarray(cost[arcs], object)
    potential[head[arcs]] = offers
    np.minimum.at(potential, head[arcs], offers)
    arcs = np.flatnonzero(idle[tail])
    offers = potential[head[arcs]] - np.asarray(cost[arcs], object)
    potential[tail[arcs]] = offers
    np.maximum.at(potential, tail[arcs], offers)
