"""The choice that `auto` makes."""

from ipmflow._classical import push_relabel
from ipmflow._engine.network import CutNetwork, CutSolution, Hints, Network, Solution
from ipmflow._engine.run import Run
from ipmflow._ipm.newton import loop
from ipmflow._model.settings import NewtonIPM


def min_cost(network: Network, run: Run, hints: Hints) -> Solution:
    run.method = "newton-ipm"
    return loop.min_cost(NewtonIPM(), network, run, hints)


def max_flow(network: CutNetwork, run: Run, hints: Hints) -> CutSolution:
    run.method = "push-relabel"
    return push_relabel.max_flow(network, run, hints)
