"""Time, memory and accuracy of every registered algorithm."""

import statistics

import numpy as np

import srbench

from .inputs import ALGORITHMS, Timed, prepared, problem, sizes, warm_up

warm_up()

# asv compares by ratio, so rounding noise and a rate of 0 both need a floor.
ERROR_FLOOR = 1e-13
SEEDS = 32


class Solve(Timed):
    params = (ALGORITHMS, sizes(32, 192))
    param_names = ("algorithm", "m")

    def setup(self, algorithm: str, m: int) -> None:
        prepared(algorithm, m)
        self.A, self.y, _ = problem(m, m, m // 8, noise=0.01)

    def time_solve(self, algorithm: str, m: int) -> None:
        srbench.solve(self.A, self.y, m // 8, algorithm)

    def peakmem_solve(self, algorithm: str, m: int) -> None:
        self.time_solve(algorithm, m)


class Error:
    params = (ALGORITHMS, sizes(10**2, 10**6, 10**12))
    param_names = ("algorithm", "condition")
    unit = "relative error"
    timeout = 600

    def setup(self, algorithm: str, condition: int) -> None:
        prepared(algorithm, 32)

    def track_error(self, algorithm: str, condition: int) -> float:
        """The median over five problems with no noise."""
        problems = (problem(32, 32, 4, condition, seed=seed) for seed in range(5))
        errors = [
            float(np.linalg.norm(srbench.solve(A, y, 4, algorithm).x - x) / np.linalg.norm(x))
            for A, y, x in problems
        ]
        return max(statistics.median(errors), ERROR_FLOOR)


class Recovery:
    params = (ALGORITHMS,)
    param_names = ("algorithm",)
    unit = "failure rate"
    timeout = 600

    def setup(self, algorithm: str) -> None:
        prepared(algorithm, 32)

    def track_failure_rate(self, algorithm: str) -> float:
        """On noisy problems of middling difficulty. No failure counts as half of one."""
        problems = (problem(32, 32, 12, 100.0, 0.1, seed) for seed in range(SEEDS))
        failures = sum(
            not np.array_equal(srbench.solve(A, y, 12, algorithm).support, np.flatnonzero(x))
            for A, y, x in problems
        )
        return max(failures, 0.5) / SEEDS
