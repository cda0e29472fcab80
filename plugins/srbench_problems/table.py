from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np

import srbench

from .signals import Coefficients, Noise, Sparsity, plant, unit_columns


@lru_cache(maxsize=1)
def _read(file: Path, target: str | None, drop: str, version: tuple[int, int]) -> "srbench.Dataset":
    return srbench.read_data(file, target, drop=[name for name in drop.split(",") if name])


def _data(file: Path, target: str | None, drop: str) -> "srbench.Dataset":
    status = file.stat()
    return _read(file, target, drop, (status.st_mtime_ns, status.st_size))


def _training_rows(rows: int, held_out: float) -> int:
    return rows - max(1, round(held_out * rows))


def table(
    rng: np.random.Generator,
    *,
    file: Path,
    k: Sparsity,
    target: str | None = None,
    drop: str = "",
    mode: Literal["resample", "plant"] = "resample",
    held_out: Annotated[float, srbench.Range(above=0, at_most=0.9)] = 0.25,
    intercept: bool = True,
    noise: Noise = 0.0,
    coefficients: Coefficients = "sign",
) -> srbench.Problem:
    """A user's file: its target on resampled rows, or a sparse signal planted on its matrix.

    "resample" holds a random share of the rows out. "plant" scales the columns to unit norm and
    ignores the target's values. With `intercept`, all is centred on the training rows' means.
    `drop` names columns to leave out, with commas between.
    """
    data = _data(file, target, drop)
    A, y = data.A, data.y
    if mode == "plant":
        return plant(rng, unit_columns(A - intercept * A.mean(axis=0)), k, noise, coefficients)
    train, test = np.split(rng.permutation(len(y)), [_training_rows(len(y), held_out)])
    if intercept:  # About a training row first, so that a column constant there becomes exactly 0.
        A, y = A - A[train[0]], y - y[train[0]]
        A, y = A - A[train].mean(axis=0), y - y[train].mean()
    return srbench.Problem(A=A[train], y=y[train], k=k, A_test=A[test], y_test=y[test])


def check(*, file: Path, k: int, target: str | None, drop: str, **rest: Any) -> None:
    n, m = _data(file, target, drop).A.shape
    n = n if rest["mode"] == "plant" else _training_rows(n, rest["held_out"])
    if k > min(n, m) or n == 0:
        raise ValueError(f"k = {k} is impossible: {file.name} gives {n} rows and {m} columns.")
