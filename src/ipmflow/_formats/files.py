"""Reading and writing, by the format that a file's name or content shows."""

from typing import Any

from ipmflow._formats import dimacs, solutions
from ipmflow._formats.decoding import plain_lines
from ipmflow._formats.records import Lines
from ipmflow._formats.storage import Place, load, save
from ipmflow._model.errors import bad_argument
from ipmflow._model.problems import Problem


def read(source: Place, *, encoding: str | None = None) -> Any:
    """Read a problem from a DIMACS file, plain or gzipped.

    Parameters
    ----------
    source
        A path, an open file, or ``"-"`` for standard input.
    encoding
        Needed only if the file does not show it.

    Raises
    ------
    InputError
        With the `file`, `line` and `column` at fault.

    Examples
    --------
    >>> import io
    >>> read(io.StringIO("p max 2 1\\nn 1 s\\nn 2 t\\na 1 2 7\\n"))
    MaxFlowProblem(nodes=2, arcs=1)
    """
    content = load(source)
    return dimacs.parse_problem(Lines(content.name, plain_lines(content, encoding)))


def write(item: Problem | solutions.Outcome, target: Place) -> None:
    """Write a problem, or an answer with its certificate. The file appears whole or not at all.

    Parameters
    ----------
    item
        A problem, a result, an `InfeasibleError` or an `UnboundedError`.
    target
        A path, an open file, or ``"-"`` for standard output. A name that ends in ``.gz`` is gzipped.
    """
    if isinstance(item, Problem):
        save(target, dimacs.format_problem(item).encode())
    elif isinstance(item, solutions.Outcome):
        save(target, solutions.format_solution(item).encode())
    else:
        raise bad_argument("item", None, f"is a {type(item).__name__}; call write(problem_or_result, path)")
