"""A function in another language, as an `Algorithm`."""

import re
import shutil
import time
import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...errors import BadOutput, InputError, NotApplicable
from ..model import Algorithm, Result
from ..parameters import REQUIRED, Parameter, Signature
from .interpreter import Interpreter

_HERE = Path(__file__).parent
_NO_DEFAULT = "\1"  # as serve.R sends it
_REFUSAL = re.compile(r"NotApplicable:\s*")


class Language(NamedTuple):
    name: str
    package: str  # Debian's
    program: str
    options: tuple[str, ...]


LANGUAGES = {
    ".r": Language(
        "R", "r-base-core", "Rscript", ("--no-save", "--no-restore", f"{_HERE}/serve.R")
    ),
    ".m": Language("Octave", "octave", "octave-cli", ("-q", "--no-history", f"{_HERE}/serve.m")),
}


class Foreign:
    """Calls the function in an interpreter that stays alive, and starts another if that ends."""

    untimed = 0.0  # The seconds, over all calls in this process, that were not the functions' own.

    def __init__(self, file: Path) -> None:
        self.file, self.language = file, LANGUAGES[file.suffix.lower()]
        self.__doc__ = f"{file.name}, in {self.language.name}."
        self._interpreter: Interpreter | None = None
        self.version, *declared = self._start()
        names, defaults = declared[::2], declared[1::2]
        if len(names) < 2:
            raise InputError(f"The function {file.stem} must start with the arguments A and y.")
        self.takes_k = names[2:3] in (["k"], ["K"])
        leading = 3 if self.takes_k else 2
        self._names: list[str] = names[leading:]
        self.parameters = {
            _spelt(name): Parameter(REQUIRED, _default(default))
            for name, default in zip(self._names, defaults[leading:], strict=True)
        }

    def _reply(self, request: list[Any] | None) -> list[Any]:
        assert self._interpreter is not None
        failure, *values = self._interpreter.exchange(request)
        if failure is not None:
            if refusal := _REFUSAL.search(failure):
                raise NotApplicable(failure[refusal.end() :])
            raise BadOutput(f"{self.language.name}: {failure.strip()}")
        return values

    def _start(self) -> list[Any]:
        self._interpreter = Interpreter([self.language.program, *self.language.options], self.file)
        return self._reply(None)

    def __call__(
        self, A: Any, y: Any, *size: int, rng: np.random.Generator, **given: Any
    ) -> Result:
        started, seconds = time.perf_counter(), 0.0
        try:
            if not (self._interpreter and self._interpreter.close.alive):
                self._start()
            named = [
                part for n in self._names if _spelt(n) in given for part in (n, given[_spelt(n)])
            ]
            timed, remarks, x, *info = self._reply(
                [rng.integers(2**31), len(size), A, y, *size, *named]
            )
            seconds = timed.item()
            if remarks:
                warnings.warn(remarks, stacklevel=2)
            numbers = {
                _spelt(name): v.item() for name, v in zip(info[::2], info[1::2], strict=True)
            }
            return Result(x.ravel() if x.shape in ((1, A.shape[1]), (len(x), 1)) else x, **numbers)
        finally:
            Foreign.untimed += time.perf_counter() - started - seconds


@dataclass(frozen=True, eq=False)
class _ForeignAlgorithm(Algorithm):
    """Python's own signatures cannot hold a parameter with a name such as `lambda`."""

    function: Foreign

    @cached_property
    def takes_k(self) -> bool:
        return self.function.takes_k

    @cached_property
    def signature(self) -> Signature:
        return Signature(f"algorithm {self.name!r}", self.function.parameters, takes_rng=True)


def _default(declared: Any) -> Any:
    value = declared.item() if isinstance(declared, np.ndarray) else declared
    return REQUIRED if value == _NO_DEFAULT else value


def _spelt(name: str) -> str:
    """R's max.iter is max_iter in a spec."""
    return name.replace(".", "_")


def algorithm_in(file: Path) -> Algorithm:
    language = LANGUAGES[file.suffix.lower()]
    if not shutil.which(language.program):
        raise InputError(
            f"{file.name} needs {language.name}, and {language.program} is not on the PATH. On "
            f"Debian or Ubuntu: sudo apt install {language.package}"
        )
    try:
        return _ForeignAlgorithm(file.stem, Foreign(file), complex=True)
    except InputError as error:
        raise InputError(f"The plugin {file} failed to load. {error}") from None
