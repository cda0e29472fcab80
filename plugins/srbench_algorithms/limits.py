"""Saying so where an algorithm stops short."""

import warnings


def warn_of_limit(max_iterations: int) -> None:
    warnings.warn(
        f"It stopped at max_iterations = {max_iterations}, before it had settled. Raise that.",
        stacklevel=3,
    )
