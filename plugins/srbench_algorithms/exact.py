import math
import warnings
from collections.abc import Sequence

import srbench
from srbench import kernels

from .notation import Array, Count, Positive
from .srr import srr

BUDGET = 10_000_000


def _search(
    A: Array, y: Array, sizes: Sequence[int], budget: int, seconds: float | None
) -> list[srbench.Result]:
    n, m = A.shape
    if n >= m:
        ranking = kernels.eliminate(kernels.factorize(A, y, warn=False), min(sizes))
        starts = {k: ranking[:k] for k in sizes}
    else:
        starts = {k: srr(A, y, k).x.nonzero()[0] for k in sizes}
    search = kernels.search_subsets(A, y, starts, budget, seconds or math.inf)
    results = []
    for k in sizes:
        best, active = search.best[k], kernels.ActiveSet(A, y, capacity=k)
        proven = active.add_columns(best.atoms) == best.atoms.size and best.proven
        info = {"proven": proven, "iterations": search.steps, "residual_bound": best.bound}
        results.append(srbench.Result(active.coefficients(), **info))
    if not all(result.info["proven"] for result in results):
        warnings.warn(
            "exact's answer is unproven: some columns are so nearly dependent that rounding leaves "
            "doubt. Drop one of them, or subtract what they share."
            if search.finished
            else f"exact stopped at its limit of {seconds:g} s, so its answer is unproven. Raise "
            "it with exact[seconds=...], or lower k."
            if seconds and search.steps < budget
            else f"exact stopped at its budget of {budget:,} steps or at its memory limit, so its "
            "answer is unproven. Raise it with exact[budget=...], or lower k.",
            stacklevel=2,
        )
    return results


def exact(
    A: Array, y: Array, k: int, *, budget: Count = BUDGET, seconds: Positive | None = None
) -> srbench.Result:
    """The best subset, by branch and bound from br's answer (srr's on a wide matrix).

    The cost is exponential at worst. After `budget` steps or `seconds` of search, or where rounding
    leaves doubt, it returns the best subset so far, warns, and records proven=False. No subset has
    a residual norm under `residual_bound`.
    """
    return _search(A, y, [k], budget, seconds)[0]


def exact_path(
    A: Array, y: Array, max_k: int, *, budget: Count = BUDGET, seconds: Positive | None = None
) -> list[srbench.Result]:
    return _search(A, y, range(1, max_k + 1), budget, seconds)
