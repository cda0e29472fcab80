"""Subset selection on a data set, with all that `srbench solve` says about it."""

import math
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .. import kernels
from ..errors import InputError
from ..kernels.arrays import norm
from ..plugin.model import Solution
from ..plugin.registry import BUILT_IN, PluginLike, Registry
from ..tables.dataset import Dataset
from . import rules
from .certificates import certify
from .criteria import Criterion
from .reduction import CannotKeep
from .selector import Selector
from .solving import default_algorithm, seeded_solver, selector_for

# A subset is better if its RSS is lower by these shares of the RSS and of the target's variation.
_BETTER, _NEGLIGIBLE = 1e-6, 1e-20


@dataclass(frozen=True)
class Step:
    k: int
    selected: list[str]
    rss: float
    r2: float
    criterion: float
    cv_error: float | None = None  # the mean squared error on held-out rows
    cv_standard_error: float | None = None


@dataclass(frozen=True)
class Better:
    algorithm: str
    selected: list[str]
    rss: float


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
    rss_bound: float | None = None  # No subset of this size has a lower RSS.
    better: Better | None = None


def _note(warning: Any, names: list[str]) -> str:
    if not isinstance(warning, kernels.DependentColumns):
        return str(warning)
    listed = ", ".join(repr(names[column]) for column in warning.columns)
    return f"Set {listed} aside: linearly dependent on other columns."


@dataclass(frozen=True)
class _Fitting:
    data: Dataset
    intercept: bool
    registry: Registry

    @property
    def options(self) -> dict[str, Any]:
        return {"intercept": self.intercept, "keep": self.data.keep, "weights": self.data.weights}

    def selector(self, spec: str) -> Selector:
        data, solver = self.data, seeded_solver(self.registry, spec, {})
        try:
            return selector_for(data.A, data.y, solver, **self.options)
        except CannotKeep as error:
            raise CannotKeep(data.names[int(error.column)]) from None

    @cached_property
    def _total(self) -> float:
        y, weights = self.data.y, self.data.weights
        centred = y - np.average(y, weights=weights) if self.intercept else y
        return norm(centred if weights is None else np.sqrt(weights) * centred)

    def named(self, solution: Solution) -> list[str]:
        return [self.data.names[column] for column in solution.support]

    def fit(self, solution: Solution) -> tuple[float, float]:
        """RSS and R²."""
        share = solution.residual_norm / self._total if self._total else 0.0
        return solution.residual_norm * solution.residual_norm, 1 - share * share

    def proof(self, solution: Solution, spec: str, is_fit: bool) -> tuple[bool, str]:
        data = self.data
        if solution.support.size == len(data.keep):
            return True, "Optimal: it is the only subset of its size."
        if solution.info.get("proven"):
            return True, f"Optimal: {spec} searched all subsets of its size."
        certificate = certify(data.A, data.y, solution.support, **self.options)
        if certificate.optimal and not is_fit:
            return True, f"{certificate.reason} Its own coefficients need not be least squares."
        return certificate.optimal, certificate.reason

    def refitted(self, solution: Solution) -> Solution:
        """The best fit on its columns, which a penalised method does not give."""
        data, support = self.data, solution.support
        if not support.size:
            return solution
        options = self.options | {"keep": np.searchsorted(support, data.keep)}
        solver = seeded_solver(self.registry, f"{BUILT_IN}fr", {})
        selector = selector_for(data.A[:, support], data.y, solver, **options)
        residual = selector.solve(selector.most(None) + selector.kept).residual_norm
        return replace(solution, residual_norm=min(residual, solution.residual_norm))

    def rivalry(
        self, solution: Solution, k: int, rivals: Sequence[str]
    ) -> tuple[Better | None, str]:
        """The best subset that the rivals find, if it is better, and what to say of it."""
        own = self.fit(self.refitted(solution))[0]
        best, least, proven, tried = None, own, False, []
        for spec in rivals:
            with warnings.catch_warnings(action="ignore"), suppress(InputError):
                found = self.selector(BUILT_IN + spec).solve(k)
                name = spec.partition("[")[0]
                is_displaced = self.registry.displacement("algorithm", name)
                tried.append(name := BUILT_IN + name if is_displaced else name)
                proven, rss = bool(found.info.get("proven")), self.fit(found)[0]
                is_other = not np.array_equal(found.support, solution.support)
                if is_other and rss < least * (1 - _BETTER) - _NEGLIGIBLE * self._total**2:
                    best, least = Better(name, self.named(found), rss), rss
        if best:
            refit = (
                " for these columns by least squares"
                if own < self.fit(solution)[0] * (1 - _BETTER)
                else ""
            )
            return best, (
                f"A better subset of size {k} exists: {', '.join(best.selected)}, with RSS "
                f"{best.rss:.6g} against {own:.6g}{refit}. --algorithm {best.algorithm} "
                f"-k {k} gives it."
            )
        if not tried:
            return None, ""
        ending = "proves it" if proven else "may settle it"
        return (
            None,
            f" A short try with {', '.join(tried)} found none better; --algorithm {tried[-1]} "
            f"{ending}.",
        )

    def path(self, choice: rules.Choice, criterion: Criterion) -> list[Step]:
        """One step of each size, which is the chosen one where that has it."""
        errors = [()] * len(choice.steps) if choice.errors is None else choice.errors.T.tolist()
        sizes: dict[int, Step] = {}
        for step, cv in zip(choice.steps, errors, strict=True):
            if (size := step.support.size) not in sizes or step is choice.solution:
                sizes[size] = Step(size, self.named(step), *self.fit(step), criterion(step), *cv)
        return [step for size, step in sorted(sizes.items()) if size or choice.errors is not None]


def analyse(
    read: Callable[[], Dataset],
    k: int | str,
    algorithm: str | None,
    intercept: bool,
    max_k: int | None,
    plugins: list[PluginLike],
    rivals: Sequence[str] = ("fr", "srr", "exact[seconds=1]"),
) -> Analysis:
    """Every warning on the way becomes a note. The `rivals` try to beat an unproven answer."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        fitting = _Fitting(data := read(), intercept, Registry(plugins))
        spec = algorithm or default_algorithm(data.y.size, len(data.names), intercept)
        selector = fitting.selector(spec)
        if isinstance(k, str):
            choice = rules.choose(selector, k, max_k)
        else:
            choice = rules.Choice(*selector.solve_with_path(k, max_k))
        solution, better = choice.solution, None
        optimal, proof = fitting.proof(solution, spec, selector.algorithm.takes_k)
    notes = [*data.notes, *dict.fromkeys(_note(warning.message, data.names) for warning in caught)]
    if isinstance(k, int) and solution.support.size < k:
        notes.append(f"Only {solution.support.size} of the {k} columns asked for can help.")
    rss, r2 = fitting.fit(solution)
    if not math.isfinite(rss):
        raise InputError("The residual sum of squares overflows. Rescale the target.")
    if not optimal:
        others = [rival for rival in rivals if rival.partition("[")[0] != selector.algorithm.name]
        better, remark = fitting.rivalry(solution, solution.support.size, others)
        if better:
            notes.append(remark)
        elif "proven" not in solution.info:
            proof += remark
    lowest = solution.info["residual_bound"] ** 2 if "residual_bound" in solution.info else None
    if lowest and not optimal:
        proof += (
            f" No subset of this size has an RSS under {lowest:.6g}, {1 - lowest / rss:.1%} less."
        )
    criterion = Criterion("aic" if k == "aic" else "bic", selector)
    selected = fitting.named(solution)
    return Analysis(
        selected=selected,
        coefficients=dict(zip(selected, solution.x[solution.support].tolist(), strict=True)),
        intercept=np.asarray(solution.intercept).item(),
        rss=rss,
        r2=r2,
        rows_used=data.y.size,
        rows_dropped=data.rows_dropped,
        optimal=optimal,
        proof=proof,
        target=data.target,
        columns=len(data.names),
        algorithm=spec,
        rule=str(k) if selector.algorithm.takes_k or len(choice.steps) > 1 else "own",
        criterion=criterion.title,
        path=fitting.path(choice, criterion),
        notes=notes,
        rss_bound=lowest,
        better=better,
    )
