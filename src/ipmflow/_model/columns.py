"""Problems and answers as columns in the user's labels, and those as data frames."""

from typing import Any

from ipmflow._model.errors import bad_argument
from ipmflow._model.extras import require
from ipmflow._model.problems import MaxFlowProblem, MinCostProblem, Problem, data_of
from ipmflow._numbers.scaled import Scaled

# A column is exact numbers, or a list of labels, words or truth values.
Columns = dict[str, Scaled | list[Any]]


def stated_arcs(problem: Problem, rows: Any = slice(None)) -> Columns:
    data = vars(data_of(problem))
    table: Columns = {
        title: [problem.labels[node] for node in data[end][rows].tolist()]
        for title, end in (("from", "tail"), ("to", "head"))
    }
    for name in ("lower", "capacity", "cost", "time"):
        if name in data and (name != "lower" or data[name].values.any()):
            table[name] = data[name]._replace(values=data[name].values[rows])
    return table


def stated_nodes(problem: Problem) -> Columns:
    table: Columns = {"node": list(problem.labels)}
    if isinstance(problem, MinCostProblem):
        table["supply"] = data_of(problem).supply
    elif isinstance(problem, MaxFlowProblem):
        table["role"] = [{problem.source: "source", problem.sink: "sink"}.get(node) for node in range(problem.nodes)]
    return table


def as_frame(columns: Columns, library: str) -> Any:
    if library not in ("pandas", "polars"):
        raise bad_argument("library", None, f"is {library!r}; choose 'pandas' or 'polars'")
    return require(library, library).DataFrame(
        {title: _for_frame(column, library) for title, column in columns.items()}
    )


def _for_frame(column: Scaled | list[Any], library: str) -> Any:
    if isinstance(column, list):
        return column if library != "polars" or _of_one_type(column) else list(map(str, column))
    return column.nearest() if column.infinite is None else column.floats()


def _of_one_type(labels: list[Any]) -> bool:
    """A Polars column holds one type, and so do the lists that it makes of tuples."""
    kinds = set(map(type, labels)) - {type(None)}
    if kinds == {tuple}:
        return _of_one_type([part for label in labels if label is not None for part in label])
    return len(kinds) <= 1
