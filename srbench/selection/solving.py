"""`solve` and `path`: one algorithm on one problem."""

from collections.abc import Iterable
from typing import Any, Literal

import numpy as np

from ..errors import InputError
from ..plugin.model import Algorithm, Solution
from ..plugin.registry import AlgorithmLike, installed
from . import rules
from .selector import Selector

Size = int | Literal["bic", "aic", "certified", "cv"]


def bound(algorithm: AlgorithmLike, parameters: dict[str, Any]) -> tuple[Algorithm, dict[str, Any]]:
    """The algorithm and its checked parameters, with a seeded `rng` if it takes one."""
    rng = parameters.pop("rng", None)
    algorithm, parameters = installed().algorithm(algorithm, parameters)
    if algorithm.signature.takes_rng:
        parameters["rng"] = np.random.default_rng(0 if rng is None else rng)
    elif rng is not None:
        raise InputError(f"The algorithm {algorithm.name!r} takes no rng.")
    return algorithm, parameters


def _selector(
    A: Any,
    y: Any,
    algorithm: AlgorithmLike,
    intercept: bool,
    keep: Iterable[int] | None,
    weights: Any,
    parameters: dict[str, Any],
) -> Selector:
    if weights is not None and "weights" in installed().find(algorithm)[0].signature.parameters:
        parameters["weights"], weights = weights, None
    return Selector(A, y, *bound(algorithm, parameters), intercept, keep, weights)


def solve(
    A: Any,
    y: Any,
    k: Size | None = None,
    algorithm: AlgorithmLike = "br",
    *,
    intercept: bool = False,
    keep: Iterable[int] | None = None,
    max_residual: float | None = None,
    max_k: int | None = None,
    weights: Any = None,
    **parameters: Any,
) -> Solution:
    """Choose at most k columns of A (n by m) to fit y. Neither array is changed.

    `k` is a size, "bic", "aic", "cv", or "certified" (the sparsest step of the path that is proven
    the best of its size). In its place, `max_residual` takes the sparsest step within that norm.
    `max_k` ends the path that these search. An algorithm that chooses its own size needs none of
    them, but for a rule to pick among several candidates.

    The columns in `keep` are always chosen and count towards k; the `intercept` does not. `weights`
    multiply the rows' squared residuals, unless the algorithm has a parameter of that name.
    Further keywords are the algorithm's parameters.
    """
    selector = _selector(A, y, algorithm, intercept, keep, weights, parameters)
    if k is None and max_residual is None and not selector.algorithm.takes_k:
        selector.most(max_k)
        return rules.only(selector)
    if (k is None) == (max_residual is None):
        raise InputError(
            'Give either k (a size, "bic", "aic", "cv" or "certified") or max_residual.'
        )
    if k is None:
        return rules.within(selector, max_residual, max_k)
    if isinstance(k, str):
        return rules.choose(selector, k, max_k).solution
    if max_k is not None:
        raise InputError("max_k limits a search for k, so it cannot go with a fixed k.")
    return selector.solve(k)


def path(
    A: Any,
    y: Any,
    algorithm: AlgorithmLike = "br",
    max_k: int | None = None,
    *,
    intercept: bool = False,
    keep: Iterable[int] | None = None,
    weights: Any = None,
    **parameters: Any,
) -> list[Solution]:
    """The solutions for k = 1..max_k, each as `solve` gives it. With `keep`, k starts at its size.

    An algorithm that declares a path takes one pass; any other runs once for each size. One that
    chooses its own size gives its candidates.
    """
    selector = _selector(A, y, algorithm, intercept, keep, weights, parameters)
    from_empty = selector.algorithm.takes_k and not selector.forced
    return list(selector.steps(max_k))[from_empty:]
