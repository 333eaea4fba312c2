"""The one shape of a reduction, and the chain that runs them.

A reduction is a function of a `Task`. It goes down by `task.solve(simpler, hints, back)`, as often as it likes, and
`back` brings up whatever comes: an optimum, a proof that there is none, or the best so far at a time limit.
With nothing to do, it returns `task.pass_on()`.
"""

from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from ipmflow._engines.contract import NO_HINTS, Endless, Hints, Overloaded
from ipmflow._engines.run import Best, OutOfTime, Run
from ipmflow._engines.table import Engine

P = TypeVar("P")


def _same(values: Any) -> Any:
    return values


def nothing_so_far(_: Best) -> Best:
    """For a simpler problem whose unfinished flow means nothing to the one above."""
    return Best()


class Back(NamedTuple):
    """From a simpler problem's terms to those of the one above. What is left out stays as it is.

    Attributes
    ----------
    flow
        Maps a flow.
    nodes
        Maps a value for each node: the sides of a cut or of an overloaded set, and potentials.
    potential
        Maps potentials, where `nodes` will not do.
    arcs
        Maps a list of arcs, as in a proof of unboundedness.
    best
        Has the last word on the best so far, after the maps above.
    """

    flow: Callable[[Any], Any] = _same
    nodes: Callable[[Any], Any] = _same
    potential: Callable[[Any], Any] | None = None
    arcs: Callable[[Any], Any] = _same
    best: Callable[[Best], Best] = _same

    def optimum(self, answer: Any) -> Any:
        flow, proof, *rest = answer
        return type(answer)(self.flow(flow), (self.potential or self.nodes)(proof), *rest)

    def so_far(self, best: Best) -> Best:
        flow = None if best.flow is None else self.flow(best.flow)
        potential = None if best.potential is None else (self.potential or self.nodes)(best.potential)
        return self.best(best._replace(flow=flow, potential=potential))


class Task(NamedTuple, Generic[P]):
    """A problem on its way down, with the steps that are still ahead of it."""

    problem: P
    hints: Hints
    engine: Engine
    run: Run
    ahead: tuple["Reduction", ...]

    def pass_on(self) -> Any:
        return self.solve(self.problem, self.hints)

    def solve(self, simpler: Any, hints: Hints = NO_HINTS, back: Back | None = None) -> Any:
        """Returns a flow and its proof, or raises Overloaded, Endless or OutOfTime. Infeasible wins over unbounded."""
        step, below = self.ahead[0], Task(simpler, hints, self.engine, self.run, self.ahead[1:])
        if back is None:
            return step(below)
        try:
            answer = step(below)
        except Overloaded as proof:
            proof.sides = back.nodes(proof.sides)
            raise
        except Endless as proof:
            proof.arcs = back.arcs(proof.arcs)
            raise
        except OutOfTime as stop:
            stop.best = back.so_far(stop.best)
            raise
        return back.optimum(answer)


Reduction = Callable[[Task[Any]], Any]
