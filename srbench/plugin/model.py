"""The objects that plugins and the framework exchange."""

import importlib.util
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from ..errors import InputError
from .parameters import Signature

Array = NDArray[Any]


@dataclass(frozen=True, eq=False)
class Problem:
    """Find at most k columns of A (n by m) that explain y.

    `x` is the truth, or None where it is unknown. `A_test` and `y_test` are held-out rows, which
    no algorithm sees.
    """

    A: Array
    y: Array
    k: int
    x: Array | None = None
    A_test: Array | None = None
    y_test: Array | None = None


@dataclass(frozen=True, eq=False)
class Solution:
    """Sorted `support`, all m coefficients `x`, and the norm of y - intercept - Ax.

    `info` is what the algorithm said of its own run, such as `iterations` or `proven`.
    """

    support: Array
    x: Array
    residual_norm: float
    intercept: float | complex = 0.0
    info: Mapping[str, float] = field(default_factory=dict)


class Result:
    """What an algorithm may return in place of x, to record numbers: `Result(x, iterations=3)`."""

    def __init__(self, x: Array, **info: float) -> None:
        self.x = x
        self.info = info


@dataclass(frozen=True, eq=False)
class _Named:
    name: str
    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip() or not self.name.isprintable():
            raise InputError(f"A name must be printable text on one line; got {self.name!r}.")
        if not callable(self.function):
            raise InputError(f"{self.name!r} needs a function; got {self.function!r}.")

    @property
    def summary(self) -> str:
        """The first line of the function's docstring."""
        return (inspect.getdoc(self.function) or "").partition("\n")[0]


@dataclass(frozen=True, eq=False)
class Algorithm(_Named):
    """A function `(A, y, k, *, parameters)` that returns m coefficients, or a `Result`.

    A problem outside the declarations is skipped:

    - `full_rank`: it needs full column rank, so no wide matrix.
    - `complex`: it handles complex input.
    - `max_columns`: the largest m that it should be given.
    - `requires`: the modules it imports, each mapped to the package that installs it.

    `path` is a function `(A, y, max_k, *, parameters)` that returns the answers for k = 1..max_k,
    for an algorithm that finds them all in one pass.
    """

    _: KW_ONLY
    full_rank: bool = False
    complex: bool = False
    max_columns: int | None = None
    requires: Mapping[str, str] = field(default_factory=dict)
    path: Callable[..., Iterable[Any]] | None = None

    @cached_property
    def signature(self) -> Signature:
        return Signature.of(self.function, f"algorithm {self.name!r}", ("A", "y", "k"))

    @cached_property
    def unavailable(self) -> str | None:
        """Why it cannot run in this environment, with the mend."""
        missing = [
            package
            for module, package in self.requires.items()
            if importlib.util.find_spec(module.partition(".")[0]) is None
        ]
        return f"unavailable: pip install {' '.join(missing)}" if missing else None

    def objection(self, n: int, m: int, is_complex: bool) -> str | None:
        """Why its declarations rule out an n by m problem, if they do."""
        if self.unavailable:
            return f"{self.name} is {self.unavailable}"
        if self.full_rank and m > n:
            return (
                f"{self.name} needs full column rank, and this matrix is wide (more columns than "
                "rows). Use an algorithm for wide matrices, such as srr or fr."
            )
        if is_complex and not self.complex:
            return f"{self.name} does not declare complex=True, and this problem is complex."
        if self.max_columns is not None and m > self.max_columns:
            return f"{self.name} takes at most {self.max_columns} columns."
        return None


@dataclass(frozen=True, eq=False)
class Generator(_Named):
    """A function `(rng, *, parameters)` that returns a `Problem`, using no randomness but `rng`.

    `check`, if given, gets the parameters by keyword before a run, and raises ValueError where
    they do not go together, or ask for too large a matrix.
    """

    _: KW_ONLY
    check: Callable[..., object] | None = None

    @cached_property
    def signature(self) -> Signature:
        return Signature.of(self.function, f"problem {self.name!r}", ("rng",))


@dataclass(frozen=True, eq=False)
class Metric(_Named):
    """A function `(problem, solution)` that returns a number, or None where it does not apply.

    It fills the column `name` in the experiments that list it under `metrics`.
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.name.isidentifier():
            raise InputError(f"A metric's name must be an identifier; got {self.name!r}.")


@dataclass(frozen=True, eq=False)
class Suite:
    """A TOML suite file under a name."""

    name: str
    path: str | Path
