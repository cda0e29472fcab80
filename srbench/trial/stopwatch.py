"""Timing one call of an algorithm honestly, under the trial's time limit."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from numba.core import event

from ..errors import BadOutput
from ..plugin.model import Array, Problem
from .stages import SOLVING, Progress

T = TypeVar("T")

_COMPILE_LIMIT = 600.0  # Seconds for one compilation, during which the trial's own limit waits.
_FIRST_CALL_GRACE = 2.0  # Seconds for imports and other set-up in an algorithm's first call.


class Stopwatch(event.Listener):  # type: ignore[misc]
    """Hears from numba whenever any function, a plugin's own too, is compiled or loaded."""

    def __init__(self, state: Progress, timeout: float) -> None:
        self._state, self.timeout = state, timeout
        self._depth, self._since, self._compiling, self._deadline = 0, 0.0, 0.0, 0.0
        self._warm: set[object] = set()
        event.register("numba:compiler_lock", self)

    def on_start(self, _: Any) -> None:
        if self._depth == 0:
            self._since, self._deadline = time.monotonic(), self._state.deadline
            self._state.deadline = self._deadline + _COMPILE_LIMIT
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            spent = time.monotonic() - self._since
            self._compiling += spent
            self._state.deadline = self._deadline + spent

    def begin(self, stage: int, what: object) -> bool:
        """Start the time limit on a stage of a trial. Return whether `what` is new here."""
        cold = what not in self._warm
        self._state.deadline = time.monotonic() + self.timeout + cold * _FIRST_CALL_GRACE
        self._state.stage = stage
        self._warm.add(what)
        return cold

    def time(
        self, what: object, problem: Problem, prepare: Callable[[Array, Array], Callable[[], T]]
    ) -> tuple[T, float]:
        """What the call that `prepare` makes of A and y returns, and its seconds.

        A first call, or one that compiled, is made again.
        """
        for _ in range(2):
            # Each call gets fresh copies: equally warm in the cache, and its own to spoil.
            A, y = problem.A.copy("K"), problem.y.copy()
            call = prepare(A, y)
            cold, self._compiling = self.begin(SOLVING, what), 0.0
            started = time.perf_counter()
            returned = call()
            seconds = max(time.perf_counter() - started - self._compiling, 0.0)
            for name, copy, original in (("A", A, problem.A), ("y", y, problem.y)):
                if not (copy.shape == original.shape and (copy == original).all()):
                    raise BadOutput(f"The algorithm wrote into its input {name}. Work on a copy.")
            if not (cold or self._compiling):
                break
        return returned, seconds
