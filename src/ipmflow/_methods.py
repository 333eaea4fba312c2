"""From a method's name or settings to its engine. An engine's code is loaded when it is first used."""

import difflib
import importlib
from functools import partial
from types import MappingProxyType

from ipmflow._engine.network import Engine
from ipmflow._model.errors import bad_argument
from ipmflow._model.settings import CycleIPM, Method, NewtonIPM

_CLASSICAL = (
    "network-simplex",
    "cost-scaling",
    "capacity-scaling",
    "shortest-paths",
    "cycle-cancelling",
    "push-relabel",
    "edmonds-karp",
)

# Potentials and flows are doubles in the Newton method, and must resolve well below one unit.
_NEWTON_BITS = 50, 42

METHODS = MappingProxyType(
    {
        method.name: method
        for method in (
            Method("auto"),
            NewtonIPM(),
            CycleIPM(),
            CycleIPM(oracle="howard"),
            CycleIPM(oracle="dynamic"),
            *map(Method, _CLASSICAL),
        )
    }
)


def settings_for(method: str | Method) -> Method:
    if isinstance(method, Method) and type(method) is not Method:
        return method
    name = method.name if isinstance(method, Method) else method
    if not isinstance(name, str) or name not in METHODS:
        guess = "".join(f" (did you mean {close!r}?)" for close in difflib.get_close_matches(str(name), METHODS, 1))
        raise bad_argument("method", None, f"is {name!r}{guess}; choose one of {', '.join(METHODS)}")
    return METHODS[name]


def engine_for(settings: Method) -> Engine:
    if isinstance(settings, NewtonIPM):
        from ipmflow._ipm.newton import loop

        return Engine(settings.name, partial(loop.min_cost, settings), None, *_NEWTON_BITS)
    if settings.name == "auto":
        from ipmflow import _auto

        return Engine(settings.name, _auto.min_cost, _auto.max_flow, *_NEWTON_BITS)
    if isinstance(settings, CycleIPM):
        from ipmflow._ipm.cycles.loop import min_cost

        # Millions of steps each round the flows, and their errors must not add up to half a unit.
        return Engine(settings.name, partial(min_cost, settings), cost_bits=48, flow_bits=34)
    module = importlib.import_module("ipmflow._classical." + settings.name.replace("-", "_"))
    entries = getattr(module, "min_cost", None), getattr(module, "max_flow", None)
    return Engine(settings.name, *entries, cost_bits=getattr(module, "COST_BITS", Engine.cost_bits))
