import numpy as np

import srbench

from .signals import (
    Noise,
    Positive,
    Signal,
    Size,
    Sparsity,
    plant,
    planting,
    unit_columns,
)


@planting
def dct(
    rng: np.random.Generator,
    *,
    m: Size,
    k: Sparsity,
    n: Size | None = None,
    oversampling: Positive = 2.0,
    noise: Noise = 0.0,
    signal: Signal,
) -> srbench.Problem:
    """Oversampled DCT: unit columns cos(π j t / oversampling) at n uniform points t in [0, 1].

    At 1 the columns are orthogonal in expectation. Above it, neighbours grow alike.
    """
    A = np.cos(np.pi / oversampling * np.outer(rng.random(n or m), np.arange(m)))
    return plant(rng, unit_columns(A), k, noise, signal)
