"""The table of methods. An engine's code is loaded when it is first used."""

import difflib
import importlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal, cast

from ipmflow._engines.contract import CutNetwork, Hints, Network
from ipmflow._engines.run import Run
from ipmflow._model.errors import bad_argument
from ipmflow._model.settings import CycleIPM, Method, NewtonIPM
from ipmflow._model.types import MethodName

Kind = Literal["min_cost", "max_flow"]
MIN_COST: tuple[Kind, ...] = ("min_cost",)
MAX_FLOW: tuple[Kind, ...] = ("max_flow",)
BOTH = MIN_COST + MAX_FLOW


@dataclass(frozen=True)
class Engine:
    """One method.

    Attributes
    ----------
    module, solves
        Where it is, under `_engines`, and the functions that it has there. Max flow reaches a `min_cost` through a
        return arc.
    cost_bits, flow_bits
        The bits that it can take in nodes * max|cost|, and in one capacity.
    start
        Whether it uses an earlier answer.
    renumbered
        Whether it gains enough from nodes in a cache-friendly order to pay for finding one.
    takes_curves
        Whether quadratic costs go to the Newton method first. Other engines get them as rounds of linear costs.
    """

    settings: Method
    module: str
    solves: tuple[Kind, ...]
    cost_bits: int = 58
    flow_bits: int = 61
    start: Literal["never", "if-close", "always"] = "never"
    renumbered: bool = False
    takes_curves: bool = False

    @property
    def name(self) -> str:
        return self.settings.name

    def solve(self, network: Network | CutNetwork, run: Run, hints: Hints) -> Any:
        module = importlib.import_module(f"ipmflow._engines.{self.module}")
        entry = module.min_cost if isinstance(network, Network) else module.max_flow
        if type(self.settings) is Method:
            return entry(network, run, hints)
        return entry(self.settings, network, run, hints)

    def flow_limit(self, nodes: int, arcs: int) -> int:
        """The largest capacity to give it. The floor makes every round of refinement gain some bits."""
        size = nodes + arcs + 1
        return max(min(2**self.flow_bits, 2**60 // size), 16 * size)


# Potentials and flows are doubles in the Newton method, and must resolve well below one unit.
_NEWTON_BITS = 50, 42
# Millions of steps each round the flows, and their errors must not add up to half a unit.
_CYCLE_BITS = 48, 34
# Howard's exact arithmetic multiplies by the number of nodes once more than the other engines do.
_HOWARD_COST_BITS = 40

ENGINES = {
    engine.name: engine
    for engine in (
        Engine(Method("auto"), "auto", BOTH, *_NEWTON_BITS, start="if-close", renumbered=True, takes_curves=True),
        Engine(NewtonIPM(), "newton.loop", MIN_COST, *_NEWTON_BITS, renumbered=True, takes_curves=True),
        Engine(CycleIPM(), "cycles.loop", MIN_COST, *_CYCLE_BITS),
        Engine(CycleIPM(oracle="howard"), "cycles.loop", MIN_COST, *_CYCLE_BITS),
        Engine(CycleIPM(oracle="dynamic"), "cycles.loop", MIN_COST, *_CYCLE_BITS),
        Engine(Method("network-simplex"), "classical.network_simplex", MIN_COST, start="always", renumbered=True),
        Engine(Method("cost-scaling"), "classical.cost_scaling", MIN_COST, renumbered=True),
        Engine(Method("capacity-scaling"), "classical.capacity_scaling", BOTH, start="always"),
        Engine(Method("shortest-paths"), "classical.shortest_paths", MIN_COST, start="always"),
        Engine(Method("cycle-cancelling"), "classical.cycle_cancelling", MIN_COST, _HOWARD_COST_BITS),
        Engine(Method("pseudoflow"), "classical.pseudoflow", MAX_FLOW, start="always"),
        Engine(Method("incremental-bfs"), "classical.incremental_bfs", MAX_FLOW, start="always"),
        Engine(Method("push-relabel"), "classical.push_relabel", MAX_FLOW, start="always"),
        Engine(Method("edmonds-karp"), "classical.edmonds_karp", MAX_FLOW),
        Engine(Method("weighted-push-relabel"), "weighted.loop", MAX_FLOW),
    )
}

METHODS: Mapping[MethodName, Method] = MappingProxyType(
    {cast(MethodName, name): engine.settings for name, engine in ENGINES.items()}
)


def engine_for(method: str | Method) -> Engine:
    if isinstance(method, Method) and type(method) is not Method:
        return replace(ENGINES[method.name], settings=method)
    name = method.name if isinstance(method, Method) else method
    if not isinstance(name, str) or name not in ENGINES:
        guess = "".join(f" (did you mean {close!r}?)" for close in difflib.get_close_matches(str(name), ENGINES, 1))
        raise bad_argument("method", None, f"is {name!r}{guess}; choose one of {', '.join(ENGINES)}")
    return ENGINES[name]
