"""Saying so where an algorithm stops short, or has no steps for a problem."""

import warnings

import srbench

from .notation import Array, Labels


def warn_of_limit(max_iterations: int) -> None:
    warnings.warn(
        f"It stopped at max_iterations = {max_iterations}, before it had settled. Raise that.",
        stacklevel=3,
    )


def refuse_mixture(y: Array, groups: Labels, nonnegative: bool) -> None:
    if nonnegative and (groups is not None or y.ndim == 2):
        other = "groups" if groups is not None else "a shared support (joint)"
        raise srbench.NotApplicable(
            f"This algorithm cannot combine nonnegative with {other}. Leave one of them out."
        )
