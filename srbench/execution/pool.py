"""Running a batch of tasks in a sandbox. A local thread and a Dask worker do this alike."""

import platform
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from typing import NamedTuple

from ..errors import InputError
from ..store.catalog import Record
from ..store.rows import Outcome
from ..suites.identity import Task
from ..trial import scoring
from .journal import GENERATING, IDLE, SCORING
from .shipment import Job
from .supervisor import Lost, Sandbox

_REPORT_SECONDS = 1.0  # While one slow trial holds a batch up, the rest are reported this often.
_IDLE_SECONDS = 30.0  # A sandbox unused so long is closed: the run that wanted it may be dead.
_ATTEMPTS = 3  # At a batch whose worker dies between trials, where no plugin is to blame.


class Report(NamedTuple):
    """The outcomes of a batch's first trials, in the batch's order."""

    outcomes: list[Outcome]
    origin: Record
    seconds: float = 0.0


_lock = threading.Lock()
_busy: set[Sandbox] = set()
_idle: dict[Sandbox, threading.Timer] = {}
_released: set[str] = set()


def _borrow(job: Job) -> Sandbox:
    with _lock:
        if job.token in _released:
            raise CancelledError
        sandbox = next((s for s in _idle if s.job.token == job.token), None) or Sandbox(job)
        if timer := _idle.pop(sandbox, None):
            timer.cancel()
        _busy.add(sandbox)
        return sandbox


def _close_if_idle(sandbox: Sandbox) -> None:
    with _lock:
        timer = _idle.pop(sandbox, None)
    if timer:
        timer.cancel()
        sandbox.stop()


def _give_back(sandbox: Sandbox) -> None:
    with _lock:
        _busy.remove(sandbox)
        timer = _idle[sandbox] = threading.Timer(_IDLE_SECONDS, _close_if_idle, [sandbox])
        timer.daemon = True
        timer.start()
    if sandbox.cancelled.is_set():
        _close_if_idle(sandbox)


def release(token: str) -> None:
    """End this job's workers, busy or not."""
    with _lock:
        _released.add(token)
        sandboxes = [sandbox for sandbox in [*_busy, *_idle] if sandbox.job.token == token]
    for sandbox in sandboxes:
        sandbox.cancelled.set()
    for sandbox in sandboxes:
        _close_if_idle(sandbox)


def _casualties(sandbox: Sandbox, tasks: Sequence[Task], done: int, lost: Lost) -> list[Outcome]:
    """The outcome of the trial that the worker died in; of the whole task if in its generator."""
    state, message, count = sandbox.journal.state, str(lost), 1
    if state.stage == IDLE:
        return []
    for task in tasks:
        if done < len(task.methods):
            break
        done -= len(task.methods)
    if state.stage == GENERATING:
        message, count = f"In the generator {task.cell.problem!r}: {lost}", len(task.methods)
    elif state.stage == SCORING:
        message = f"In a metric: {lost}"
    n, m, k = state.shape
    return [scoring.unanswered(lost.status, message, (n, m, k), state.has_truth)] * count


def _attempt(sandbox: Sandbox, tasks: Sequence[Task], early: Callable[[Report], None]) -> Report:
    sandbox.start()
    started = reported = time.monotonic()
    used = 0

    def waiting() -> None:
        nonlocal reported, used
        if time.monotonic() > reported + _REPORT_SECONDS and sandbox.journal.state.used > used:
            reported, used = time.monotonic(), sandbox.journal.state.used
            early(Report(sandbox.journal.read(), sandbox.origin))

    try:
        sandbox.call("run", tasks, waiting=waiting)
        outcomes = sandbox.journal.read()
    except Lost as lost:
        outcomes = sandbox.journal.read()
        outcomes += _casualties(sandbox, tasks, len(outcomes), lost)
    return Report(outcomes, sandbox.origin, time.monotonic() - started)


def run_batch(
    job: Job, tasks: Sequence[Task], early: Callable[[Report], None], where: str = ""
) -> Report:
    """Run at least the first trial of `tasks`. `early` may get some outcomes ahead of the rest."""
    sandbox = _borrow(job)
    try:
        for _ in range(_ATTEMPTS):
            if (report := _attempt(sandbox, tasks, early)).outcomes:
                return report
        raise InputError("its process keeps dying between trials")
    except InputError as error:
        raise InputError(
            f"The worker {where or 'process'} on {platform.node()} cannot run this suite: {error}. "
            "Give it the same plugins, versions and data as here, and run the command again."
        ) from None
    finally:
        _give_back(sandbox)
