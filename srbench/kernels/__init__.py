"""QR updates and selection steps, real and complex, compiled by numba and cached on disk.

`ActiveSet` builds forward and two-stage methods; `factorize` and `eliminate` build backward ones.
Names load on first use, so that importing a plugin does not import numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .active_set import ActiveSet as ActiveSet
    from .baselines import eliminate_by_normal_equations as eliminate_by_normal_equations
    from .baselines import eliminate_by_trial as eliminate_by_trial
    from .best_subset import best_fits as best_fits
    from .compiler import jit as jit
    from .diagnostics import DependentColumns as DependentColumns
    from .elimination import eliminate as eliminate
    from .factorization import Factorization as Factorization
    from .factorization import factorize as factorize
    from .factorization import factorizer as factorizer
    from .forward import forward_fit as forward_fit
    from .forward import stepwise as stepwise
    from .gram import forward_fitter as forward_fitter
    from .group_factorization import GroupFactorization as GroupFactorization
    from .group_set import GroupSet as GroupSet
    from .nonnegative import NonnegativeSet as NonnegativeSet
    from .nonnegative import nonnegative_fit as nonnegative_fit
    from .norms import column_norms as column_norms
    from .norms import unit_columns as unit_columns
    from .subsets import best_subsets as best_subsets
    from .subsets import search_subsets as search_subsets
    from .swaps import swapper as swapper

_HOMES = {
    "ActiveSet": "active_set",
    "DependentColumns": "diagnostics",
    "Factorization": "factorization",
    "GroupFactorization": "group_factorization",
    "GroupSet": "group_set",
    "NonnegativeSet": "nonnegative",
    "best_fits": "best_subset",
    "best_subsets": "subsets",
    "column_norms": "norms",
    "eliminate": "elimination",
    "eliminate_by_normal_equations": "baselines",
    "eliminate_by_trial": "baselines",
    "factorize": "factorization",
    "factorizer": "factorization",
    "forward_fit": "forward",
    "forward_fitter": "gram",
    "jit": "compiler",
    "nonnegative_fit": "nonnegative",
    "search_subsets": "subsets",
    "stepwise": "forward",
    "swapper": "swaps",
    "unit_columns": "norms",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value
