"""Answers. Each has passed its certificate check, and holds integers that become the user's units on demand."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from ipmflow._arrays import Indices, Ints, Mask
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, RatioProblem
from ipmflow._model.reports import Progress, Stats, Trace
from ipmflow._numbers import integers
from ipmflow._numbers.scaled import Scaled, nearest_float, quotient


@dataclass(frozen=True, eq=False, repr=False)
class Exact:
    """An answer with no rounding: integers, or Fractions where the data have a fractional part."""

    _numerator: int
    _denominator: int
    _flow: Scaled | None = None
    _potential: Scaled | None = None

    @property
    def objective(self) -> int | Fraction:
        return quotient(self._numerator, self._denominator)

    @cached_property
    def flow(self) -> Any:
        return None if self._flow is None else self._flow.exact()

    @cached_property
    def potential(self) -> Any:
        return None if self._potential is None else self._potential.exact()

    def __repr__(self) -> str:
        return f"Exact(objective={self.objective!r})"


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """What every answer has.

    Attributes
    ----------
    objective
        An int if the data are whole numbers, else the nearest float.
    exact
        The same answer with no rounding.
    stats
        The work that it took.
    problem
        The problem that it answers.
    history
        The gap over time, for the methods that know one.
    """

    exact: Exact
    stats: Stats
    history: tuple[Progress, ...]
    problem: Any

    @property
    def objective(self) -> int | float:
        numerator, denominator = self.exact._numerator, self.exact._denominator
        return numerator if denominator == 1 else nearest_float(numerator, denominator)

    def to_frame(self, table: str = "arcs", library: str = "pandas") -> Any:
        """The ``"arcs"`` or the ``"nodes"`` in the problem's labels, as a ``"pandas"`` or ``"polars"`` frame."""
        from ipmflow._formats.export import as_frame

        return as_frame(self, table, library)

    def __repr__(self) -> str:
        work = f"method={self.stats.method!r}, seconds={self.stats.seconds:.3g}"
        return f"{type(self).__name__}(objective={self.objective}, {self._summary()}, {work})"

    def _summary(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True, eq=False, repr=False)
class FlowResult(Result):
    """An answer with a `flow` for each arc, in the order of the input.

    `trace` holds every cycle step if ``CycleIPM(trace=True)`` ran, and is otherwise None.
    """

    trace: Trace | None

    @cached_property
    def flow(self) -> NDArray[Any]:
        return self._scaled_flow.nearest()

    @property
    def _scaled_flow(self) -> Scaled:
        assert self.exact._flow is not None
        return self.exact._flow

    def _summary(self) -> str:
        flow = self._scaled_flow.values
        return f"flow on {(flow != 0).sum()} of {len(flow)} arcs"


@dataclass(frozen=True, eq=False, repr=False)
class MinCostResult(FlowResult):
    """A cheapest flow. Its proof is `potential`: an arc of positive reduced cost
    ``cost + potential[tail] - potential[head]`` is at its lower bound, and one of negative reduced cost is full.

    `shipped` is what the sources send in all. `supply_adjustment` maps a node to the exact amount that was added to
    its supply because the supplies missed balance by rounding alone; it is usually empty.
    """

    problem: MinCostProblem
    supply_adjustment: dict[int, int | Fraction]

    @cached_property
    def reduced_cost(self) -> NDArray[Any]:
        return self._scaled_reduced_cost.nearest()

    @property
    def shipped(self) -> int | float:
        sent = integers.total(self._scaled_outflow.values[self.problem._supply.values > 0])
        return sent if self.problem._flow_scale == 1 else nearest_float(sent, self.problem._flow_scale)

    @property
    def _scaled_reduced_cost(self) -> Scaled:
        problem, potential = self.problem, self._scaled_potential
        return potential._replace(
            values=integers.reduced_costs(problem._tail, problem._head, problem._cost.values, potential.values)
        )

    @property
    def _scaled_outflow(self) -> Scaled:
        problem, flow = self.problem, self._scaled_flow
        return flow._replace(values=integers.net_outflow(problem.nodes, problem._tail, problem._head, flow.values))

    @cached_property
    def potential(self) -> NDArray[Any]:
        return self._scaled_potential.nearest()

    @property
    def _scaled_potential(self) -> Scaled:
        assert self.exact._potential is not None
        return self.exact._potential


@dataclass(frozen=True, eq=False, repr=False)
class MaxFlowResult(FlowResult):
    """A maximum flow. Its proof is `source_side`, a boolean for each node: a cut of the same value."""

    problem: MaxFlowProblem
    source_side: Mask


@dataclass(frozen=True, eq=False, repr=False)
class RatioResult(Result):
    """A cycle of least ratio: `arcs` in order, each taken forwards (`direction` 1) or backwards (-1).

    Its proof is `exact.potential`: no arc, taken in a way that is allowed, has a negative
    ``cost - objective * time + potential[from] - potential[to]``.
    """

    problem: RatioProblem
    arcs: Ints
    direction: Ints
    _policy: Indices

    def _summary(self) -> str:
        return f"cycle of {len(self.arcs)} arcs"
