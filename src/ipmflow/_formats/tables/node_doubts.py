"""Warnings about a finished problem's nodes: no supplies, supplies that no arc reaches, and labels that look alike."""

from collections.abc import Sequence

import numpy as np

from ipmflow._arrays import Indices, Ints, Mask
from ipmflow._formats.table import Table, and_more
from ipmflow._formats.tables.lookalikes import twins
from ipmflow._formats.tables.node_tables import Nodes
from ipmflow._formats.tables.options import Options
from ipmflow._model.errors import InputError
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, Problem, data_of

GIVE_SUPPLIES = "give supplies with --nodes, or ask for a max flow with --source and --sink"


def among(nodes: Indices | Ints, count: int) -> Mask:
    present = np.zeros(count, bool)
    present[nodes] = True
    return present


def nothing_to_solve(arcs: Table) -> InputError:
    if arcs.spots is not None:
        remedy = "add a column Supply down its side and a row Demand along its bottom, or give them with --nodes"
        return InputError(f"is a cost matrix with no amounts; {remedy}", file=arcs.name)
    return InputError(f"nothing needs to flow; {GIVE_SUPPLIES}", file=arcs.name)


def warn_of_nodes(
    problem: Problem, table: Table, tables: Sequence[Nodes], places: Sequence[Indices], options: Options
) -> None:
    data, count = data_of(problem), problem.nodes
    sends, takes, supply = among(data.tail, count), among(data.head, count), np.zeros(count, np.int8)
    if isinstance(problem, MaxFlowProblem):
        supply[problem.source], supply[problem.sink] = 1, -1
    elif isinstance(problem, MinCostProblem):
        supply = np.sign(data_of(problem).supply.values).astype(np.int8)
        if not supply.any():
            _warn_of_no_supplies(problem, table, tables, options)
    for nodes, own in zip(tables, places):
        if len(rows := np.flatnonzero(((supply != 0) & ~sends & ~takes)[own])):
            doubt = f"has {nodes.labels[rows[0]]!r}, which no arc has{and_more(len(rows))}"
            nodes.table.warn(rows[0], nodes.used["node"], doubt)
    if not options.directed:
        degree = np.bincount(data.tail, minlength=count) + np.bincount(data.head, minlength=count)
        sends = takes = degree > (supply == 0) * (2 if isinstance(problem, MinCostProblem) else 1)
    dead_ends = ((supply >= 0) & ~sends) | ((supply <= 0) & ~takes)
    listed = {label for nodes in tables for label in nodes.labels}
    for one, other in twins(problem.labels, dead_ends, listed):
        table.warn(None, None, f"{one!r} and {other!r} are taken as different nodes; if they are one, spell them alike")


def _warn_of_no_supplies(problem: MinCostProblem, table: Table, tables: Sequence[Nodes], options: Options) -> None:
    """A dict of no supplies asks for a circulation on purpose, and so does a table of zeros if anything could flow."""
    data = data_of(problem)
    could_flow = (data.cost.values < 0).any() or data.lower.values.any()
    if not tables:
        if not could_flow:
            raise nothing_to_solve(table)
        table.warn(
            None, None, f"there are no supplies, so the cheapest circulation is sought; for a plan, {GIVE_SUPPLIES}"
        )
    elif not isinstance(options.nodes, dict):
        nodes = tables[0]
        is_blank = not any(nodes.table.column(at).filled.any() for role, at in nodes.used.items() if role != "node")
        if is_blank or not could_flow:
            nodes.table.warn(
                None, None, "no node has a supply or a demand, so nothing needs to flow; fill in the amounts"
            )
