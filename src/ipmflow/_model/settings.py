"""Methods as frozen settings objects."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Method:
    """A method that has no settings beyond its name. `ipmflow.METHODS` holds one object for each name."""

    name: str


@dataclass(frozen=True)
class NewtonIPM(Method):
    """The primal-dual interior-point method.

    Parameters
    ----------
    max_iterations
        Newton steps after which the point is rounded and repaired, however far it has come.
    """

    name: str = field(default="newton-ipm", init=False, repr=False)
    max_iterations: int = 200
