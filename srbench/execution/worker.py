"""The process in which plugins run: generate, solve, score, and note each outcome."""

import ctypes
import gc
import os
import signal
import sys
import threading
import time
import traceback
import warnings
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import threadpoolctl

from .. import kernels
from ..errors import InputError, NotApplicable, describe
from ..plugin.conformance import Finding, examine
from ..plugin.model import Problem
from ..store.catalog import Record
from ..store.rows import Outcome
from ..suites.identity import Method, Task
from ..trial import problems, scoring
from ..trial.stages import GENERATING, SCORING, SOLVING
from ..trial.stopwatch import Stopwatch
from . import provenance
from .journal import Journal
from .shipment import Shipment

_TURN_SECONDS = 1.0  # After this long a worker hands back the rest of its batch, to be shared out.
_PR_SET_PDEATHSIG = 1


def _explain(error: BaseException) -> str:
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


class _Worker:
    def __init__(self, shipment: Shipment, journal: Journal) -> None:
        self.journal, self.shipment = journal, shipment
        self.stopwatch = Stopwatch(journal.state, shipment.timeout)
        self._scratch: list[Any] = []
        self.registry = shipment.restore(self._scratch)
        self._bound: dict[str, Any] = {}
        self._warnings: list[str] = []
        for name in kernels.__all__:
            getattr(kernels, name)
        for entry in shipment.code:
            kind, _, name = entry.partition(":")
            for module in self.registry.get(kind, name).requires if kind == "algorithm" else ():
                with suppress(Exception):  # Its trials will say what is wrong.
                    import_module(module)
        threadpoolctl.threadpool_limits(1)
        self.origin = provenance.machine()
        warnings.simplefilter("always", UserWarning)
        warnings.simplefilter("always", RuntimeWarning)
        warnings.showwarning = lambda message, *_, **__: self._warnings.append(str(message))
        gc.freeze()  # A full collection of all that was imported would land in some trial's time.

    def run(self, tasks: Sequence[Task]) -> None:
        state, started = self.journal.state, time.monotonic()
        for task in tasks:
            state.shape[:], state.has_truth = problems.shape_of(task.cell, None), True
            self.stopwatch.begin(GENERATING, task.cell.problem)
            problem, failure = None, ""
            try:
                generator = self.registry.get("problem", task.cell.problem)
                problem = problems.generate(generator, task.cell, task.trial)
                state.has_truth = problems.is_recoverable(problem)
            except BaseException as error:
                failure = f"The generator {task.cell.problem!r} failed: {_explain(error)}"
            state.shape[:] = shape = problems.shape_of(task.cell, problem)
            for method in task.methods:
                if problem is None:
                    self.journal.append(scoring.unanswered("error", failure, shape, True))
                else:
                    self.journal.append(self._trial(task, method, problem, shape))
                if self.journal.is_half_full:
                    return
            if time.monotonic() - started > _TURN_SECONDS:
                return

    def _trial(
        self, task: Task, method: Method, problem: Problem, shape: problems.Shape
    ) -> Outcome:
        if method.algorithm not in self._bound:
            self._bound[method.algorithm] = self.registry.algorithm(method.algorithm)
        algorithm, parameters = self._bound[method.algorithm]

        def keywords() -> dict[str, Any]:
            self._warnings.clear()
            if not algorithm.signature.takes_rng:
                return dict(parameters)
            return dict(parameters, rng=task.cell.rng(task.trial, method.stream))

        has_truth, kind = problems.is_recoverable(problem), problem.A.dtype.kind
        try:
            if objection := algorithm.objection(*problem.A.shape, kind == "c"):
                raise NotApplicable(objection)
            returned, seconds = self.stopwatch.time(
                (method.key, kind), algorithm.function, problem, keywords
            )
            if seconds > self.shipment.timeout:
                return scoring.unanswered("timeout", self.shipment.overdue, shape, has_truth)
            remarks = "; ".join(dict.fromkeys(self._warnings))
            self.stopwatch.begin(SCORING, tuple(task.cell.metrics))
            metrics = [self.registry.get("metric", name) for name in task.cell.metrics]
            outcome = scoring.score(problem, returned, seconds, metrics, shape)
        except NotApplicable as reason:
            return scoring.unanswered("skipped", str(reason), shape, has_truth)
        except BaseException as error:
            return scoring.unanswered("error", _explain(error), shape, has_truth)
        return outcome._replace(message=scoring.storable(remarks)) if remarks else outcome


def _die_with(parent: int) -> None:
    """The kernel does it on Linux, even while compiled code holds the interpreter's lock."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    else:
        threading.Thread(target=watch, daemon=True).start()
    if os.getppid() != parent:
        os._exit(1)


_given: tuple[Shipment, Journal]
_worker: _Worker | None = None


def start(shipment: Shipment, journal: Journal, parent: int) -> None:
    global _given
    _given = shipment, journal
    _die_with(parent)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)  # A Python handler waits for compiled code.
    os.dup2(2, 1)  # Standard output is for results, not for what a plugin prints.


def prepare() -> Record:
    """Load the plugins, and say where this is."""
    global _worker
    _worker = _Worker(*_given)
    return _worker.origin


def run(tasks: Sequence[Task]) -> None:
    assert _worker is not None
    try:
        _worker.run(tasks)
    finally:
        sys.stdout.flush()


def check(spec: str, name: str) -> Finding:
    """One conformance check, where a crash or a hang can be survived."""
    assert _worker is not None
    _worker.stopwatch.begin(SOLVING, spec)
    [finding] = examine(_worker.registry, spec, [name])
    _worker.journal.clear()
    return finding
