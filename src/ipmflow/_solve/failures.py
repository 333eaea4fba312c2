"""Where what an engine raises becomes the error that the caller sees."""

from collections.abc import Callable
from typing import Any, TypeVar

from ipmflow._engines.contract import Endless, Overloaded
from ipmflow._engines.run import OutOfTime, Run
from ipmflow._model.errors import FlowError, NumericalError
from ipmflow._solve.certificates import Unproven

T = TypeVar("T")
Failure = Overloaded | Endless | OutOfTime


def answer_of(attempt: Callable[[], T], explain: Callable[[Failure], FlowError], problem: Any, run: Run) -> T:
    """`explain` checks a failure's proof and words it."""
    try:
        try:
            return attempt()
        except (Overloaded, Endless, OutOfTime) as failure:
            error = explain(failure)
    except Unproven as fault:
        error = unproven(run.method, fault)
    error.problem, error.stats = problem, run.stats()
    try:
        raise error from None
    finally:
        del error  # Or it would be in a cycle with this frame, and keep the solve's arrays until a collection.


def unproven(method: str, fault: Unproven) -> NumericalError:
    return NumericalError(f"{method} could not prove its answer ({fault}); try another method")
