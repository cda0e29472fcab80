"""One method on one problem, from its spec to its outcome. Each fault is laid on its own plugin."""

import math
import traceback
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import BadOutput, InputError, NotApplicable, describe
from ..plugin import answers, inputs
from ..plugin.languages import Crashed
from ..plugin.model import Algorithm, Array, Problem, Result, Solution
from ..plugin.registry import Registry
from ..store.rows import RESERVED, STANDARD, Outcome
from ..suites.calls import Call, Template, points
from ..suites.identity import Method, Task
from . import problems, scoring, tuning
from .stages import SCORING, overdue
from .stopwatch import Stopwatch


def explain(error: BaseException) -> str:
    """What went wrong and, for an exception that a plugin did not mean to raise, where."""
    if isinstance(error, InputError):
        return str(error)
    if isinstance(error, SystemExit):
        return f"The plugin called exit({error.code!r}) (SystemExit)."
    framework = Path(__file__).parents[1]
    frames = traceback.extract_tb(error.__traceback__)
    files = [f.filename for f in frames if not Path(f.filename).is_relative_to(framework)]
    if not files:
        return describe(error)
    line = [frame.lineno for frame in frames if frame.filename == files[0]][-1]
    return f"{describe(error)} (at {Path(files[0]).name}:{line})"


class Examiner:
    """Before each metric, which may end the process, `draft` gets the outcome and its name."""

    def __init__(
        self, registry: Registry, stopwatch: Stopwatch, draft: Callable[[tuple[Outcome, str]], None]
    ) -> None:
        self._stopwatch, self._draft = stopwatch, draft
        self._template = cache(partial(Template.of, registry=registry))
        self._metric = cache(registry.metric)
        self._fixed: dict[int, list[Call]] = {}
        self._warnings: list[str] = []
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = lambda message, *_, **__: self._warnings.append(str(message))

    def _calls(self, task: Task, method: Method, shape: problems.Shape) -> list[Call]:
        """One for each combination of the tuned settings."""
        if calls := self._fixed.get(method.key):
            return calls
        template, sizes = self._template(method.algorithm), dict(zip("nmk", shape, strict=True))
        values = task.cell.parameters | method.settings
        values |= {name: size for name, size in sizes.items() if values.get(name) is None}
        calls = [template.call(values | point) for point in points(method.tuned)]
        if {*template.holes.values()} <= {*method.settings, *method.tuned}:
            self._fixed[method.key] = calls
        return calls

    def _solve(
        self, task: Task, method: Method, problem: Problem, shape: problems.Shape
    ) -> tuple[Solution, float, int]:
        """The answer, its seconds, and which of the tuned calls gave it, counted from 1."""
        algorithm: Algorithm = self._template(method.algorithm).algorithm
        if objection := algorithm.objection(shape[0], shape[1], problem.y.dtype.kind == "c"):
            raise NotApplicable(objection)
        if type(problem.A) is not np.ndarray and not algorithm.operator:
            A, y = inputs.checked_system(problem.A, problem.y, algorithm.name)
            problem = replace(problem, A=A, y=y)
        calls = self._calls(task, method, shape)
        plain = not method.tuned and not isinstance(calls[0].k, str)
        size = [tuning.size_for(problem, calls[0].k)] if plain and algorithm.takes_k else []

        def seeded() -> dict[str, Any]:
            takes_rng = algorithm.signature.takes_rng
            return {"rng": task.cell.rng(task.trial, method.stream)} if takes_rng else {}

        def own_size(call: Callable[[], Any]) -> Any:
            x = returned.x if isinstance(returned := call(), Result) else returned
            several = getattr(x, "ndim", 1) == 2
            return tuning.best_candidate(problem, returned) if several else returned

        def prepare(A: Array, y: Array) -> Callable[[], Any]:
            self._warnings.clear()
            if not plain:
                return partial(tuning.tuned, problem, algorithm, calls, seeded, A, y)
            call = partial(algorithm.function, A, y, *size, **calls[0].parameters, **seeded())
            return call if size else partial(own_size, call)

        what = method.algorithm, problem.y.dtype.kind
        returned, seconds = self._stopwatch.time(what, problem, prepare)
        if not plain:
            return returned[0], seconds, returned[1] + 1 if method.tuned else 0
        if size:
            return answers.score(returned, problem.A, problem.y, size[0]), seconds, 0
        return tuning.best_candidate(problem, returned), seconds, 0

    def _with_metrics(
        self, outcome: Outcome, specs: list[str], problem: Problem, solution: Solution
    ) -> Outcome:
        solution.x.setflags(write=False)
        for spec in specs:
            metric, parameters = self._metric(spec)
            if spec in solution.info:
                note = f"The metric {spec!r} has its column, so the algorithm's own is not kept."
                outcome = scoring.remarked(outcome, note)
            self._draft((outcome, spec))
            self._stopwatch.begin(SCORING, spec)
            try:
                value = metric.function(problem, solution, **parameters)
                value = math.nan if value is None else scoring.recorded(value)
                low, high = metric.range
                if (low is not None and value < low) or (high is not None and value > high):
                    raise BadOutput(f"It gave {value:g}, outside the range that it declares.")
                outcome.measures[spec] = value
            except BaseException as error:
                outcome.measures[spec] = math.nan
                outcome = scoring.remarked(
                    outcome, f"The metric {spec!r} failed: {explain(error)}", "metric"
                )
        return outcome

    def outcome(self, task: Task, method: Method, problem: Problem) -> Outcome:
        shape = problems.shape_of(task.cell, problem)
        stored = task.solved.get(method.key) if task.solved else None
        if stored and (solution := _revived(stored, problem)):
            fresh = scoring.score(
                problem, solution, stored.measures["seconds"], shape, task.cell.negligible
            )
            outcome = stored._replace(measures=fresh.measures)
            return self._with_metrics(outcome, task.cell.metrics, problem, solution)
        try:
            solution, seconds, choice = self._solve(task, method, problem, shape)
            if seconds > (limit := self._stopwatch.timeout):
                status, message = "timeout", overdue(limit)
            else:
                outcome = scoring.score(problem, solution, seconds, shape, task.cell.negligible)
                if choice or self._warnings:
                    message = scoring.storable("; ".join(dict.fromkeys(self._warnings)))
                    outcome = outcome._replace(message=message, choice=choice)
                return self._with_metrics(outcome, task.cell.metrics, problem, solution)
        except NotApplicable as reason:
            status, message = "skipped", str(reason)
        except Crashed as error:
            status, message = "crashed", str(error)
            self._stopwatch.forget()
        except BaseException as error:
            status, message = "error", explain(error)
        return scoring.unanswered(status, message, shape, problems.is_recoverable(problem))


def _revived(stored: Outcome, problem: Problem) -> Solution | None:
    """A stored answer as it was; None if it does not fit this problem as it fitted its own."""
    A, measures = problem.A, stored.measures
    if stored.shape != (*A.shape, problem.k):
        return None
    x = np.zeros(A.shape[1], problem.y.dtype)
    values = np.frombuffer(stored.coefficients, complex if stored.is_complex else float)
    x[np.frombuffer(stored.support, np.int32)] = values if x.dtype.kind == "c" else values.real
    standard = RESERVED | {"heldout_error"} if problem.A_test is not None else RESERVED
    info = {k: v for k, v in measures.items() if k not in standard and k[0] != STANDARD}
    found = answers.solution_of(x, info, A, problem.y, None)
    if abs(found.residual_norm - measures["residual_norm"]) > 1e-9 * abs(problem.y).max():
        return None
    return Solution(
        found.support, x, measures["residual_norm"], 0.0, info, int(measures[scoring.CUT])
    )
