"""Subset selection on a data set, with all that `srbench solve` says about it."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import kernels
from ..errors import InputError
from ..kernels.arrays import norm
from ..plugin.model import Solution
from ..plugin.registry import PluginLike, Registry
from ..tables.dataset import Dataset
from . import rules
from .certificates import certify
from .reduction import CannotKeep
from .selector import Selector
from .solving import bound


@dataclass(frozen=True)
class Step:
    k: int
    selected: list[str]
    rss: float
    r2: float
    criterion: float


@dataclass(frozen=True)
class Analysis:
    selected: list[str]
    coefficients: dict[str, float | complex]
    intercept: float | complex
    rss: float
    r2: float
    rows_used: int
    rows_dropped: int
    optimal: bool
    proof: str
    target: str
    columns: int
    algorithm: str
    rule: str
    criterion: str
    path: list[Step]
    notes: list[str]


def default_algorithm(n: int, m: int, intercept: bool) -> str:
    return "srr" if m > n - intercept else "br"


def _proof(data: Dataset, solution: Solution, intercept: bool, algorithm: str) -> tuple[bool, str]:
    if solution.support.size == len(data.keep):
        return True, "Optimal: it is the only subset of its size."
    if solution.info.get("proven"):
        return True, f"Optimal: {algorithm} searched all subsets of its size."
    certificate = certify(data.A, data.y, solution.support, intercept=intercept, keep=data.keep)
    advice = (
        ""
        if certificate.optimal or "proven" in solution.info
        else " --algorithm exact can settle it."
    )
    return certificate.optimal, certificate.reason + advice


def _note(warning: Any, names: list[str]) -> str:
    if not isinstance(warning, kernels.DependentColumns):
        return str(warning)
    listed = ", ".join(repr(names[column]) for column in warning.columns)
    return f"Set {listed} aside: linearly dependent on other columns."


def analyse(
    data: Dataset,
    k: int | str,
    algorithm: str | None,
    intercept: bool,
    max_k: int | None,
    plugins: list[PluginLike],
) -> Analysis:
    n, m = data.A.shape
    spec = algorithm or default_algorithm(n, m, intercept)
    function, parameters = Registry(plugins).algorithm(spec)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            selector = Selector(data.A, data.y, *bound(function, parameters), intercept, data.keep)
        except CannotKeep as error:
            raise CannotKeep(data.names[int(error.column)]) from None
        if isinstance(k, str):
            solution, steps, _ = rules.choose(selector, k, max_k)
        else:
            solution, steps = selector.solve_with_path(k, max_k)
    criterion = rules.criterion(selector, "aic" if k == "aic" else "bic")
    total = norm(data.y - intercept * data.y.mean())

    def fit(step: Solution) -> tuple[float, float]:
        share = step.residual_norm / total if total else 0.0
        return step.residual_norm * step.residual_norm, 1 - share * share

    def named(step: Solution) -> list[str]:
        return [data.names[column] for column in step.support]

    sizes = {step.support.size: step for step in reversed(steps)}
    optimal, proof = _proof(data, solution, intercept, spec)
    notes = [*data.notes, *dict.fromkeys(_note(warning.message, data.names) for warning in caught)]
    if isinstance(k, int) and solution.support.size < k:
        notes.append(f"Only {solution.support.size} of the {k} columns asked for can help.")
    rss, r2 = fit(solution)
    if not math.isfinite(rss):
        raise InputError("The residual sum of squares overflows. Rescale the target.")
    return Analysis(
        selected=named(solution),
        coefficients=dict(zip(named(solution), solution.x[solution.support].tolist(), strict=True)),
        intercept=np.asarray(solution.intercept).item(),
        rss=rss,
        r2=r2,
        rows_used=n,
        rows_dropped=data.rows_dropped,
        optimal=optimal,
        proof=proof,
        target=data.target,
        columns=m,
        algorithm=spec,
        rule=str(k),
        criterion=criterion.title,
        path=[
            Step(size, named(s), *fit(s), criterion(s)) for size, s in sorted(sizes.items()) if size
        ],
        notes=notes,
    )
