import warnings
from collections.abc import Sequence

import srbench
from srbench import kernels

from .notation import Array, Count
from .srr import srr
from .thresholding import move_to

BUDGET = 10_000_000


def _search(A: Array, y: Array, sizes: Sequence[int], budget: int) -> list[srbench.Result]:
    n, m = A.shape
    if n >= m:
        ranking = kernels.eliminate(kernels.factorize(A, y, warn=False), min(sizes))
        starts = {k: ranking[:k] for k in sizes}
    else:
        starts = {k: srr(A, y, k).x.nonzero()[0] for k in sizes}
    subsets, proven, steps = kernels.best_subsets(A, y, starts, budget)
    if not proven:
        warnings.warn(
            f"exact stopped at its budget of {budget:,} steps or at its memory limit, so its "
            "answer is unproven. Raise it with exact[budget=...], or lower k.",
            stacklevel=2,
        )
    results, active = [], kernels.ActiveSet(A, y, capacity=max(sizes))
    for k in sizes:
        move_to(active, subsets[k])
        results.append(srbench.Result(active.coefficients(), proven=proven, iterations=steps))
    return results


def exact(A: Array, y: Array, k: int, *, budget: Count = BUDGET) -> srbench.Result:
    """The best subset, by branch and bound from br's answer (srr's on a wide matrix).

    The cost is exponential at worst. After `budget` steps it returns the best subset so far,
    warns, and records proven=False.
    """
    return _search(A, y, [k], budget)[0]


def exact_path(A: Array, y: Array, max_k: int, *, budget: Count = BUDGET) -> list[srbench.Result]:
    return _search(A, y, range(1, max_k + 1), budget)
