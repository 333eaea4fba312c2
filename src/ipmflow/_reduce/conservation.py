"""A whole flow, for the steps that cannot do with the pseudoflow that an engine may stop at."""

from ipmflow._engines.contract import CutNetwork, CutSolution
from ipmflow._graph.surplus import conserved
from ipmflow._model.instance import MaxFlowInstance
from ipmflow._reduce.chain import Task


def conserve_flow(task: Task[MaxFlowInstance | CutNetwork]) -> CutSolution:
    (flow, side), problem = task.pass_on(), task.problem
    arcs = problem.arcs if isinstance(problem, MaxFlowInstance) else problem
    task.run.remains = None  # They belong to a helper's network.
    return CutSolution(
        conserved(arcs.nodes, arcs.tail, arcs.head, flow, problem.source, problem.sink, task.run.check), side
    )


def with_whole_flows(task: Task) -> Task:
    """The same task, whose simpler problems come back with conserved flows."""
    return task._replace(ahead=(conserve_flow, *task.ahead))
