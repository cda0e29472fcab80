import numpy as np
from numpy.linalg import norm

import srbench

from .notation import Array, Count, Positive
from .thresholding import hard_threshold, largest, unit_problem

# Its authors' safeguard: a step that changes the support must stay this far inside the stable one.
_MARGIN = 0.99


def niht(
    A: Array, y: Array, k: int, *, tolerance: Positive = 1e-10, max_iterations: Count = 1000
) -> srbench.Result:
    """Normalized Iterative Hard Thresholding (Blumensath and Davies): gradient step, keep k."""
    A, y, scale = unit_problem(A, y)
    x = np.zeros(A.shape[1], y.dtype)
    support, r, iterations = largest(y.conj() @ A, k), y, 0
    while iterations < max_iterations:
        gradient = (r.conj() @ A).conj()
        curvature = norm(A[:, support] @ gradient[support])
        if curvature == 0:
            break
        step = (norm(gradient[support]) / curvature) ** 2
        while True:
            proposal = hard_threshold(x + step * gradient, k)
            move, image = norm(proposal - x), A @ (proposal - x)
            same = np.count_nonzero(proposal[support]) == np.count_nonzero(proposal)
            if same or step * norm(image) ** 2 <= _MARGIN * move**2:
                break
            step /= 2
        x, r, support, iterations = proposal, r - image, np.flatnonzero(proposal), iterations + 1
        if move <= tolerance * norm(x):
            break
    return srbench.Result(x * scale, iterations=iterations)
