"""The process in which plugins run: generate, solve, score, and note each outcome."""

import ctypes
import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from typing import Any

import threadpoolctl

from .. import kernels
from ..plugin.conformance import Finding, examine
from ..plugin.model import Problem
from ..store.catalog import Record
from ..store.rows import Outcome
from ..suites.identity import Task
from ..trial import problems, scoring
from ..trial.attempt import Examiner, explain
from ..trial.stages import GENERATING, SOLVING
from ..trial.stopwatch import Stopwatch
from . import provenance
from .journal import Journal
from .shipment import Shipment

_TURN_SECONDS = 1.0  # After this long a worker hands back the rest of its batch, to be shared out.
_PR_SET_PDEATHSIG = 1


class _Worker:
    def __init__(self, shipment: Shipment, journal: Journal) -> None:
        self.journal = journal
        self.stopwatch = Stopwatch(journal.state, shipment.timeout)
        self._scratch: list[Any] = []
        self.registry = shipment.restore(self._scratch)
        for name in kernels.__all__:
            getattr(kernels, name)
        required: dict[str, str] = {}
        for entry in shipment.code:
            kind, _, name = entry.partition(":")
            if kind == "algorithm":
                required |= self.registry.entry(kind, name, quietly=True)[0].requires
        for module in required:
            with suppress(Exception):  # Its trials will say what is wrong.
                import_module(module)
        threadpoolctl.threadpool_limits(1)
        self.origin = provenance.machine(required.values())
        self._examiner = Examiner(self.registry, self.stopwatch, journal.draft)
        gc.freeze()  # A full collection of all that was imported would land in some trial's time.

    def _generate(self, task: Task) -> Problem | Outcome:
        state = self.journal.state
        state.shape[:] = shape = problems.shape_of(task.cell, None)
        self.stopwatch.begin(GENERATING, task.cell.problem)
        try:
            generator = self.registry.get("problem", task.cell.problem)
            problem = problems.generate(generator, task.cell, task.trial)
        except BaseException as error:
            failure = f"The generator {task.cell.problem!r} failed: {explain(error)}"
            return scoring.unanswered("error", failure, shape, False, "generator")
        state.shape[:] = problems.shape_of(task.cell, problem)
        state.has_truth = problems.is_recoverable(problem)
        return problem

    def run(self, tasks: Sequence[Task]) -> None:
        started = time.monotonic()
        for task in tasks:
            made = self._generate(task)
            for method in task.methods:
                self.journal.append(
                    self._examiner.outcome(task, method, made)
                    if isinstance(made, Problem)
                    else made
                )
                if self.journal.is_filling:
                    return
            if time.monotonic() - started > _TURN_SECONDS:
                return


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
