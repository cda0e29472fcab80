"""Where basis pursuit stops working on large Gaussian matrices.

It is where n is the statistical dimension of the descent cone of the ℓ1 norm (Amelunxen, Lotz,
McCoy and Tropp), with or without x ≥ 0.
"""

from scipy.optimize import brentq, minimize_scalar
from scipy.stats import norm


def transition(delta, nonnegative=False):
    """k / n at n / m = delta."""

    def dimension(share):
        def at(t):
            tail = (1 + t * t) * norm.sf(t) - t * norm.pdf(t)
            return share * (1 + t * t) + (1 - share) * (1 if nonnegative else 2) * tail

        return minimize_scalar(at, bounds=(0, 8), method="bounded").fun

    return brentq(lambda share: dimension(share) - delta, 1e-9, 1 - 1e-9) / delta
