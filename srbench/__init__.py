"""A benchmark for sparse recovery, with fast and stable subset-selection solvers.

Names load on first use, so that the command line starts without numpy or numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import kernels as kernels
    from .errors import InputError as InputError
    from .errors import NotApplicable as NotApplicable
    from .execution.running import run as run
    from .plugin.conformance import check as check
    from .plugin.hooks import hookimpl as hookimpl
    from .plugin.inputs import check_size as check_size
    from .plugin.model import Algorithm as Algorithm
    from .plugin.model import Generator as Generator
    from .plugin.model import Metric as Metric
    from .plugin.model import Problem as Problem
    from .plugin.model import Result as Result
    from .plugin.model import Solution as Solution
    from .plugin.model import Suite as Suite
    from .plugin.parameters import Range as Range
    from .plugin.registry import algorithms as algorithms
    from .report.figures import figures as figures
    from .selection.certificates import Certificate as Certificate
    from .selection.certificates import certify as certify
    from .selection.coherence import babel as babel
    from .selection.coherence import coherence as coherence
    from .selection.many import Solutions as Solutions
    from .selection.many import solve_many as solve_many
    from .selection.solving import path as path
    from .selection.solving import solve as solve
    from .store.table import load as load
    from .tables.dataset import Dataset as Dataset
    from .tables.dataset import read_data as read_data
    from .trial.replay import replay as replay

__version__ = "0.1.0"

_HOMES = {
    "Algorithm": "plugin.model",
    "Certificate": "selection.certificates",
    "Dataset": "tables.dataset",
    "Generator": "plugin.model",
    "InputError": "errors",
    "Metric": "plugin.model",
    "NotApplicable": "errors",
    "Problem": "plugin.model",
    "Range": "plugin.parameters",
    "Result": "plugin.model",
    "Solution": "plugin.model",
    "Solutions": "selection.many",
    "Suite": "plugin.model",
    "algorithms": "plugin.registry",
    "babel": "selection.coherence",
    "certify": "selection.certificates",
    "check": "plugin.conformance",
    "check_size": "plugin.inputs",
    "coherence": "selection.coherence",
    "figures": "report.figures",
    "hookimpl": "plugin.hooks",
    "load": "store.table",
    "path": "selection.solving",
    "read_data": "tables.dataset",
    "replay": "trial.replay",
    "run": "execution.running",
    "solve": "selection.solving",
    "solve_many": "selection.many",
}
__all__ = [*_HOMES, "kernels"]


def __getattr__(name: str) -> Any:
    if name in ("kernels", "sklearn"):
        return import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
