"""The object that NetworkX dispatches to. Graphs are read when a function runs, so converting one changes nothing."""

import functools
from collections.abc import Callable
from typing import Any

from ipmflow._interop import nx_functions
from ipmflow._interop.backend_info import FUNCTIONS


def _uncached(function: Callable[..., Any]) -> Callable[..., Any]:
    """NetworkX would remember the graph as its own conversion, and warn on the next call that it may be stale."""

    @functools.wraps(function)
    def call(*arguments: Any, **options: Any) -> Any:
        graph = arguments[0] if arguments else options.get("G", options.get("flowG"))
        (getattr(graph, "__networkx_cache__", None) or {}).get("backends", {}).pop("ipmflow", None)
        return function(*arguments, **options)

    return call


class _Backend:
    def __init__(self) -> None:
        vars(self).update({name: _uncached(getattr(nx_functions, name)) for name in FUNCTIONS})

    @staticmethod
    def convert_from_nx(graph: Any, *_: Any, **__: Any) -> Any:
        return graph

    @staticmethod
    def convert_to_nx(result: Any, *_: Any, **__: Any) -> Any:
        return result


backend = _Backend()
