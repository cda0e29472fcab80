from typing import Literal

import srbench
from srbench import kernels

from .descent import descend
from .notation import Array, Count, Labels


def srr(
    A: Array,
    y: Array,
    k: int,
    *,
    s: Count | Literal["k"] = 1,
    max_iterations: Count = 1000,
    groups: Labels = None,
) -> srbench.Result:
    """Stepwise Regression with Replacement: s forward steps, then backward steps down to k.

    The paper's Algorithm 2, and SRR_k where s is "k". Use it on wide or coherent matrices.
    """
    steps = k if s == "k" else s
    active = kernels.stepwise(A, y, k + steps, groups)
    active.add_most_correlated(k)  # line 1

    def replace() -> None:
        active.forward(steps)  # acquisition
        active.backward(active.size - k)  # deletion

    return descend(active, replace, max_iterations)
