"""The rules that choose a size, or one of an algorithm's own candidates."""

import itertools
import numbers
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, NotApplicable, unknown
from ..kernels.arrays import norm
from ..kernels.operators import is_operator
from ..plugin.answers import first_least, residual_norms
from ..plugin.inputs import densified
from ..plugin.model import Array, Solution
from .certificates import SINGULAR, Certifier
from .criteria import ROUNDING, Criterion
from .selector import Selector

RULES = ("bic", "aic", "certified", "cv")
FOLDS = 10
_SEED = 0  # of the folds, which are thus the same for every algorithm


class Choice(NamedTuple):
    """What a rule picked, and the steps that it looked at, with their scores where it has any."""

    solution: Solution
    steps: list[Solution]
    errors: Array | None = None  # cross-validation's mean squared error, and its standard error


def _target_norm(selector: Selector) -> float:
    _, y, weights = selector.given
    return norm(y if weights is None else np.sqrt(weights) * y)


def criterion(selector: Selector, name: str) -> Criterion:
    (rows, columns), is_complex = selector.A.shape, selector.y.dtype.kind == "c"
    n, size = selector.shape[0], _target_norm(selector)
    return Criterion(name, n, rows, columns, selector.forced, size, is_complex)


def _by_criterion(selector: Selector, name: str, max_k: int | None) -> Choice:
    judge, seen = criterion(selector, name), list[Solution]()
    most = judge.largest if max_k is None else selector.most(max_k)

    def walk() -> Iterator[Solution]:
        for step in selector.free_steps(most):
            seen.append(selector.lifted(step))
            yield seen[-1]

    if selector.algorithm.takes_k:
        return Choice(judge.choose(walk()), seen)
    allowed = [step for step in walk() if step.support.size - selector.forced <= most]
    return Choice(min(allowed or seen, key=judge), seen)


def _certified(selector: Selector, max_k: int | None) -> Choice:
    A, y, reduction = selector.A, selector.y, selector.reduction
    if not selector.algorithm.takes_k:
        raise InputError(f'{selector.algorithm.name} takes no k, so k="certified" cannot apply.')
    certifier = Certifier(A, y, reduction.inflation if reduction else None)
    if obstacle := SINGULAR if reduction and reduction.is_pruned else certifier.obstacle:
        raise NotApplicable(f'k="certified" cannot apply: {obstacle} Use k="bic".')
    steps = list(selector.free_steps(selector.most(max_k)))
    lifted = [selector.lifted(step) for step in steps]
    for step, solution in zip(steps, lifted, strict=True):
        sparse = 0 < step.support.size < A.shape[1] or not y.any()
        if sparse and certifier.might_hold(step) and certifier(step.support).optimal:
            return Choice(solution, lifted)
    which = "full model" if len(steps) > A.shape[1] else "largest model allowed"
    warnings.warn(
        f"No model on the path below the full model is certified, so this is the {which}. "
        'Use k="bic" for a sparse one.',
        stacklevel=4,
    )
    return Choice(lifted[-1], lifted)


def _fold_errors(selector: Selector, held: Array, most: int) -> Array:
    """Each step's weighted squared error on the `held` rows, selected afresh without them."""
    A, y, weights = selector.given
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of columns that are dependent in this fold alone.
        try:
            fold = selector.on_rows(~held)
        except InputError as error:
            raise NotApplicable(f"Cross-validation fails once rows are held out: {error}") from None
        steps = [fold.lifted(step) for step in fold.free_steps(most)]
    root = np.ones(held.sum()) if weights is None else np.sqrt(weights[held])
    design = root[:, None] * np.column_stack([A[held], np.ones(root.size)])
    X = np.array([np.append(step.x, step.intercept) for step in steps]).T
    return (residual_norms(design, root * y[held], X) / (_target_norm(selector) or 1.0)) ** 2


def _cross_validated(selector: Selector, max_k: int | None) -> Choice:
    n, weights = selector.shape[0], selector.given[2]
    if n < 3:
        raise NotApplicable(f"Cross-validation needs at least 3 rows, and there are {n}.")
    most = criterion(selector, "bic").largest if max_k is None else selector.most(max_k)
    steps = [selector.lifted(step) for step in selector.free_steps(most)]
    folds = np.random.default_rng(_SEED).permutation(n) % FOLDS
    sums = [_fold_errors(selector, folds == fold, most) for fold in range(min(FOLDS, n))]
    if any(len(errors) != len(steps) for errors in sums):
        raise InputError("Cross-validation needs the same number of candidates on any rows.")
    shares = np.bincount(folds, weights).astype(float)
    means = np.array(sums) / shares[:, None]
    mean = np.average(means, 0, shares)
    error = np.sqrt(np.average((means - mean) ** 2, 0, shares) / (shares.size - 1))
    best = first_least(np.maximum(mean, ROUNDING**2 / shares.sum()))
    return Choice(steps[best], steps, np.array([mean, error]) * np.square(_target_norm(selector)))


def choose(selector: Selector, rule: str, max_k: int | None = None) -> Choice:
    if rule not in RULES:
        raise unknown("rule for k", rule, RULES, "(k is an integer or a rule)")
    if rule in ("certified", "cv") and is_operator(selector.A):
        A = densified(selector.A, f'k="{rule}"')
        selector = Selector(A, selector.y, selector.algorithm, selector.parameters)
    if rule == "certified":
        return _certified(selector, max_k)
    if rule == "cv":
        return _cross_validated(selector, max_k)
    return _by_criterion(selector, rule, max_k)


def only(selector: Selector) -> Solution:
    """The one answer of an algorithm that chooses its own size."""
    solution, *others = itertools.islice(selector.steps(None), 2)
    if others:
        raise InputError(
            f"{selector.algorithm.name} returns several candidates. Say how to choose one, with "
            'k="cv", "bic" or "aic", or fix its parameters so that there is one.'
        )
    return solution


def within(selector: Selector, max_residual: Any, max_k: int | None) -> Solution:
    valid = isinstance(max_residual, numbers.Real) and not isinstance(max_residual, bool)
    if not valid or not max_residual >= 0:
        raise InputError(f"max_residual must be a number, at least 0; got {max_residual!r}.")
    bound, least = max(max_residual, ROUNDING * norm(selector.y)), np.inf
    steps: Any = selector.steps(max_k)
    if not selector.algorithm.takes_k:
        steps = sorted(steps, key=lambda step: step.support.size)
    for solution in steps:
        if solution.residual_norm <= bound:
            return solution  # type: ignore[no-any-return]
        least = min(least, solution.residual_norm)
    raise InputError(
        f"No step of the path is within max_residual = {max_residual:g}: the least residual "
        f"norm is {least:.6g}. Raise max_residual."
    )
