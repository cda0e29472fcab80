"""Plane rotations. Rotation l is [[c, s], [-s̄, c̄]] on coordinates l and l + 1."""

from typing import Any

from .compiler import Array, inner


@inner
def rotate(first: Array, second: Array, c: Any, s: Any) -> None:
    """Overwrite two vectors of one length with their rotation."""
    for i in range(first.size):
        u, v = first[i], second[i]
        first[i] = c * u + s * v
        second[i] = c.conjugate() * v - s.conjugate() * u


@inner
def _pass(target: Array, source: Array, carry: Array, c: Any, s: Any) -> None:
    for i in range(target.size):
        u, v = carry[i], source[i]
        target[i] = c.conjugate() * u + s.conjugate() * v
        carry[i] = c * v - s * u


@inner
def delete_from_inverse(
    W: Array, size: int, j: int, cos: Array, sin: Array, carry: Array, low: Any, high: int
) -> None:
    """Make rows low..high - 1 of the inverse for R without column j, from rotations j..size - 2.

    W[l] holds column l of the upper triangle R⁻¹. The rows are overwritten, and from j on each
    comes from the one below it. `carry` receives the column that falls off: γ falls by its
    squares. All size - 1 rows cost 3 (size² - j²) flops.
    """
    for i in range(low, high):
        carry[i] = W[j, i] if i < j else 0.0
    split = max(low, min(j, high))
    for l in range(max(j, low), size - 1):
        end = min(l + 1, high)
        _pass(W[l, low:split], W[l + 1, low:split], carry[low:split], cos[l], sin[l])
        _pass(W[l, split:end], W[l + 1, split + 1 : end + 1], carry[split:end], cos[l], sin[l])
