"""The whole interior point, and the stages of one Newton step on it."""

from typing import Any, NamedTuple

import numpy as np

from ipmflow._arrays import Floats, Indices
from ipmflow._engines.contract import Network
from ipmflow._engines.newton import point as passes
from ipmflow._engines.newton.laplacian import Laplacian, add_weights
from ipmflow._engines.newton.layout import by_ends, lay_out
from ipmflow._engines.newton.point import Point
from ipmflow._engines.run import Run
from ipmflow._engines.sifting import Shortlist, price_in
from ipmflow._engines.team import Team

_GOOD_STEP = 0.7


class Steps(NamedTuple):
    primal: float
    dual: float


class Iterate:
    def __init__(self, network: Network, shortlist: Shortlist, team: Team, run: Run) -> None:
        self.network, self.team, self.run = network, team, run
        nodes = len(network.supply)
        self.supply, self.potential, self.lift = network.supply.astype(float), np.zeros(nodes), np.zeros(nodes)
        self.listed, self.margin = shortlist.listed, 0.25 * shortlist.spread
        arcs = np.flatnonzero(self.listed).astype(np.uint32)
        barrier = _first_barrier(network, arcs)
        self._lay_out(arcs.take(by_ends(network, arcs)), bits=3)
        self._each(passes.centre, network, self.potential, barrier, False)
        # How far a step goes, as a multiple of the way to the nearest bound. Going past it costs a few
        # arcs a short stop, and saves a fifth of the steps.
        self.stride = 1.25
        # The energy of error allowed in a solve, for each node, as a part of μ.
        self.accuracy = 3e-4
        self.gap = 0.0

    @property
    def arcs(self) -> int:
        return sum(len(share.arc) for share in self.shares)

    @property
    def sifted(self) -> bool:
        return self.arcs < len(self.listed)

    @property
    def barrier(self) -> float:
        """μ, the mean of the products that vanish at the optimum."""
        return self.gap / (2 * self.arcs)

    def flow(self) -> Floats:
        flow = np.zeros(len(self.network.tail))
        for share in self.shares:
            flow[share.arc] = share.flow
        return flow

    def price_in(self) -> None:
        """Add the arcs left out that the potentials have made attractive."""
        if not self.sifted or len(added := price_in(self.network, self.listed, self.potential, self.margin)) == 0:
            return
        network = self.network
        late = passes.blank_point(0, added, network.tail.take(added), network.head.take(added), added)
        passes.centre(late, network, self.potential, self.barrier, True)
        parts = [*self.shares, late]
        arcs = np.concatenate([part.arc for part in parts])
        order = by_ends(network, arcs)
        self._lay_out(arcs.take(order), self.laplacian.next_bits())
        for name in passes.STATE:
            values = np.concatenate([getattr(part, name) for part in parts]).take(order)
            for share in self.shares:
                getattr(share, name)[:], values = values[: len(share.arc)], values[len(share.arc) :]

    def _lay_out(self, arcs: Indices, bits: int) -> None:
        self.shares, one, other = lay_out(self.network, arcs, self.team.size)
        self.laplacian = Laplacian(len(self.supply), one, other, bits, self.team, self.run)

    def measure(self) -> None:
        self.gap = sum(self._each(passes.aim_at_optimum))

    def factor(self) -> None:
        self.laplacian.weight[:] = 0
        self._each(_add_weights, self.laplacian.weight)
        self.laplacian.refactor((self.run.seed * 1009 + self.run.iterations * 131) % 2**62)

    def predict(self) -> tuple[Steps, float]:
        """Find the step that aims straight at the optimum. Returns it, and the part of the gap that it would leave."""
        self._solve(warm=False)
        outcomes = np.array(self._each(passes.predict, self.lift))
        steps = primal, dual = self._steps(outcomes[:, :2])
        by_primal, by_dual, by_both = outcomes[:, 2:].sum(axis=0)
        left = 1 + (primal * by_primal + dual * by_dual + primal * dual * by_both) / self.gap
        return steps, min(max(left, 0.0), 1.0)

    def correct(self, barrier: float, predicted: Steps) -> Steps:
        """Aim at the central path. After a short predictor its second-order terms are large and trusted less."""
        self._each(passes.aim_at_path, barrier, (predicted.primal * predicted.dual) ** 0.25)
        self._solve(warm=True)
        steps = self._steps(np.array(self._each(passes.direct, self.lift)))
        # On a large network some arc always blocks early, so a short step is stretched further still.
        return Steps(*(max(step, min(1.6 * step, _GOOD_STEP)) for step in steps)) if self.stride > 1 else steps

    def move(self, steps: Steps) -> None:
        self._each(passes.move, *steps)
        self.potential += steps.dual * self.lift
        self.run.iterations += 1
        self.run.edge_updates += self.arcs

    def _steps(self, losses: Floats) -> Steps:
        return Steps(*(self.stride / max(loss, self.stride) for loss in losses.max(axis=0).tolist()))

    def _solve(self, warm: bool) -> None:
        surplus = self.shares[0].outflow
        for share in self.shares[1:]:
            surplus += share.outflow
        surplus -= self.supply
        self.laplacian.solve(surplus, self.lift, self.accuracy * len(surplus) * self.barrier, warm)

    def _each(self, function: Any, *arguments: Any) -> list[Any]:
        return self.team.each(function, self.shares, *arguments)


def _add_weights(share: Point, weight: Floats) -> None:
    add_weights(share.edge, share.conductance, weight)


def _first_barrier(network: Network, arcs: Indices) -> float:
    """A μ at which an arc of typical cost can carry a large flow: one supply, or its share of them all across a mesh.

    Starting lower stalls, and starting higher costs little.
    """
    sizes = np.abs(network.supply)
    largest = float(
        max(sizes.max(), sizes.sum() / len(sizes) ** 0.5) if network.cost.min() >= 0 else network.capacity.max()
    )
    typical = np.minimum(network.capacity.take(arcs), 2 * largest)
    typical *= np.abs(network.cost.take(arcs))
    return 1.5 * float(typical.mean()) or 1.0
