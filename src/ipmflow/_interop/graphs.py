"""A NetworkX graph as a problem, and an answer in NetworkX's shapes and Python's own numbers."""

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ipmflow._extras import require
from ipmflow._model.errors import InfeasibleError, InputError, UnboundedError
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem
from ipmflow._numbers.arguments import numbers
from ipmflow._numbers.integers import negate
from ipmflow._numbers.text import format_number

nx = require("networkx", "networkx")


class Edges:
    """A graph's edges in a fixed order. `keys` are (u, v), or (u, v, key) in a multigraph."""

    def __init__(self, graph: Any, both_ways: bool = False) -> None:
        self.graph, self.nodes = graph, list(graph)
        self.index = {node: at for at, node in enumerate(self.nodes)}
        rows: list[Any]
        if both_ways:
            rows = [(u, v, data) for u, neighbours in graph.adjacency() for v, data in neighbours.items()]
        else:
            rows = list(graph.edges(keys=True, data=True) if graph.is_multigraph() else graph.edges(data=True))
        self.keys, self.data = [row[:-1] for row in rows], [row[-1] for row in rows]
        self.tail, self.head = ([self.index[key[end]] for key in self.keys] for end in (0, 1))
        self._kinds: set[type] = set()

    def values(self, attribute: Hashable | Callable[..., Any], default: float) -> list[Any]:
        if callable(attribute):
            found = [attribute(key[0], key[1], data) for key, data in zip(self.keys, self.data)]
            values = [0 if value is None else value for value in found]
        else:
            values = [data.get(attribute, default) for data in self.data]
        self._kinds.update(map(type, values))
        return values

    def min_cost_problem(self, demands: list[Any], capacity: list[Any], weight: Hashable) -> MinCostProblem:
        cost = [price if room != 0 else 0 for price, room in zip(self.values(weight, 0), capacity)]
        demand = numbers(demands, "demand", None)
        supply = demand._replace(values=negate(demand.values))
        return MinCostProblem(self.tail, self.head, cost=cost, capacity=capacity, supply=supply, labels=self.nodes)

    def demands(self, attribute: Hashable) -> list[Any]:
        demands = [data.get(attribute, 0) for _, data in self.graph.nodes(data=True)]
        self._kinds.update(map(type, demands))
        return demands

    def max_flow_problem(self, source: Hashable, sink: Hashable, capacity: Any, cutoff: Any = None) -> MaxFlowProblem:
        """With a cutoff, the last arc feeds the source from a node of its own."""
        for node in (source, sink):
            if node not in self.graph:
                raise nx.NetworkXError(f"node {node} not in graph")
        if source == sink:
            raise nx.NetworkXError("source and sink are the same node")
        if self.graph.is_multigraph():
            raise nx.NetworkXError("MultiGraph and MultiDiGraph not supported (yet).")
        room, start = self.rooms(capacity), self.index[source]
        if cutoff is None:
            return MaxFlowProblem(
                self.tail, self.head, capacity=room, source=start, sink=self.index[sink], labels=self.nodes
            )
        arcs, labels = ([*self.tail, len(self.nodes)], [*self.head, start]), [*self.nodes, "cutoff"]
        return MaxFlowProblem(
            *arcs, capacity=[*room, cutoff], source=len(self.nodes), sink=self.index[sink], labels=labels
        )

    def rooms(self, capacity: Any) -> list[Any]:
        """Capacities, of which a negative one carries nothing."""
        return [0 if _is_negative(room) else room for room in self.values(capacity, math.inf)]

    def objective(self, result: Any) -> Any:
        return self._exact(result.exact.objective) if self._kinds & {Fraction, Decimal} else result.objective

    def flows(self, result: Any) -> list[Any]:
        exact = self._kinds & {Fraction, Decimal}
        return list(map(self._exact, result.exact.flow.tolist())) if exact else result.flow.tolist()

    def _exact(self, number: int | Fraction) -> Any:
        return number if Fraction in self._kinds or isinstance(number, int) else Decimal(format_number(number))

    def flow_dict(self, result: Any) -> dict[Hashable, dict[Hashable, Any]]:
        flows: dict[Hashable, dict[Hashable, Any]] = {node: {} for node in self.nodes}
        if self.graph.is_multigraph():
            for (u, v, key), amount in zip(self.keys, self.flows(result)):
                flows[u].setdefault(v, {})[key] = amount
        else:
            for (u, v), amount in zip(self.keys, self.flows(result)):
                flows[u][v] = amount
        return flows

    @contextmanager
    def networkx_errors(self) -> Iterator[None]:
        try:
            yield
        except InfeasibleError as error:
            summary = (
                "total node demand is not zero"
                if len(error.nodes) == len(self.nodes)
                else "no flow satisfies all node demands"
            )
            raise nx.NetworkXUnfeasible(f"{summary}. {error}") from error
        except UnboundedError as error:
            cycle = self.tail[error.arcs[0]] == self.head[error.arcs[-1]]
            summary = (
                "negative cycle with infinite capacity found."
                if cycle
                else "Infinite capacity path, flow unbounded above."
            )
            raise nx.NetworkXUnbounded(f"{summary} {error}") from error
        except InputError as error:
            if error.index is None or (error.argument != "demand" and error.index >= len(self.keys)):
                raise nx.NetworkXError(str(error)) from error
            place = (
                f"node {self.nodes[error.index]!r}"
                if error.argument == "demand"
                else f"edge {self.keys[error.index]!r}"
            )
            name, fault = "weight" if error.argument == "cost" else error.argument, error._fault
            if "lower bound 0" in fault or (name == "capacity" and fault.startswith("is -inf")):
                raise nx.NetworkXUnfeasible(f"{place} has negative capacity") from error
            infinite = fault.startswith(("is inf", "is -inf"))
            raise nx.NetworkXError(
                f"{place} has infinite {name}" if infinite else f"{place}: its {name} {fault}"
            ) from error


def _is_negative(value: Any) -> bool:
    try:
        return bool(value < 0)
    except (TypeError, ArithmeticError):  # The problem's own check will name it.
        return False
