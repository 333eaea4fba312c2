from ._api import max_flow, min_cost_flow, solve
from ._formats.files import read, write
from ._methods import METHODS
from ._model.errors import FlowError, InfeasibleError, InputError, NumericalError, TimeLimitError, UnboundedError
from ._model.problems import MaxFlowProblem, MinCostProblem
from ._model.reports import Progress, Stats
from ._model.results import MaxFlowResult, MinCostResult
from ._model.settings import NewtonIPM
from ._verify import Verdict, verify

__version__: str

__all__ = [
    "METHODS",
    "FlowError",
    "InfeasibleError",
    "InputError",
    "MaxFlowProblem",
    "MaxFlowResult",
    "MinCostProblem",
    "MinCostResult",
    "NewtonIPM",
    "NumericalError",
    "Progress",
    "Stats",
    "TimeLimitError",
    "UnboundedError",
    "Verdict",
    "max_flow",
    "min_cost_flow",
    "read",
    "solve",
    "verify",
    "write",
]
