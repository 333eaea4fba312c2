"""One solve in progress: its clock, its counters, and its line to the caller."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ipmflow._jit import compile_watch
from ipmflow._model.reports import Progress, Stats
from ipmflow._model.types import Cut
from ipmflow._numbers.scaled import nearest_float

# Elementary steps that a kernel takes before it returns to Python: some tens of milliseconds.
SLICE = 4_000_000


class Best(NamedTuple):
    """What a stopped solve has. An engine's flow may be infeasible and its potentials poor; the bounds are proven."""

    flow: Any = None
    potential: Any = None
    lower_bound: int | None = None
    upper_bound: int | None = None


class OutOfTime(Exception):
    """The time limit passed. On its way up, each reduction puts `best` in its own terms."""

    def __init__(self, best: Best) -> None:
        self.best = best


@dataclass
class Run:
    method: str = ""
    time_limit: float = math.inf
    progress: Callable[[Progress], object] | None = None
    seed: int = 0
    threads: int = 1
    cut: Cut = "largest"
    # The network's objective is the user's times this.
    objective_scale: int = 1
    iterations: int = 0
    edge_updates: int = 0
    repairs: int = 0
    finish_seconds: float = 0.0
    history: list[Progress] = field(default_factory=list)
    trace: Any = None
    # Set by an engine: returns its present flow and potentials, either of which may be None or infeasible.
    snapshot: Callable[[], tuple[Any, Any]] | None = None
    started: float = field(default_factory=lambda: time.perf_counter() - compile_watch.seconds)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - compile_watch.seconds - self.started

    def check(self) -> None:
        """Stop if time is up. Engines call this, or `report`, between slices of work."""
        if self.seconds > self.time_limit:
            raise OutOfTime(Best() if self.snapshot is None else Best(*self.snapshot()))

    def report(self, gap: float | None = None) -> None:
        """Tell the caller how far the solve is, then `check`."""
        if gap is not None:
            gap = float(gap) * nearest_float(1, self.objective_scale)
        progress = Progress(self.method, self.iterations, self.seconds, gap)
        if gap is not None:
            self.history.append(progress)
        if self.progress is not None:
            self.progress(progress)
        self.check()

    def stats(self) -> Stats:
        counts = int(self.iterations), int(self.edge_updates)
        return Stats(self.method, *counts, self.seconds, self.finish_seconds, int(self.repairs))
