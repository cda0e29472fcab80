import numpy as np
import pytest

import srbench


def good(A, y, k):
    return srbench.solve(A, y, k, "omp").x


def spoils(A, y, k):
    x = good(A, y, k)
    y *= 2
    return x


def square_only(A, y, k):
    assert len(A) >= A.shape[1]
    return good(A, y, k)


BROKEN = {
    "shape": lambda A, y, k: good(A, y, k)[:k],
    "finite output": lambda A, y, k: good(A, y, k) * np.nan,
    "sparsity": lambda A, y, k: np.linalg.lstsq(A, y)[0],
    "inputs untouched": spoils,
    "repeatable": lambda A, y, k: good(A, y, k) * (1 + 1e-6 * np.random.default_rng().random()),
    "easy problem recovered": lambda A, y, k: np.roll(good(A, y, k), 1),
    "degenerate input": lambda A, y, k: good(A / np.linalg.norm(A, axis=0), y, k),
    "wide matrix": square_only,
    "complex input": lambda A, y, k: good(A.real, y.real, k),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_each_kind_of_fault_fails_its_own_check(fault):
    with pytest.raises(AssertionError, match=f"(?m)^{fault}: "):
        srbench.check(srbench.Algorithm("broken", BROKEN[fault], complex=True))


def test_a_path_that_disagrees_with_the_function_fails():
    with pytest.raises(AssertionError, match=r"^path: "):
        srbench.check(srbench.Algorithm("a", good, path=lambda A, y, k: [good(A, y, k)] * k))


def test_the_command_passes_a_good_algorithm_and_survives_a_crashing_one(cli, plugin):
    assert "srr[s=k] conforms" in cli("check", "srr[s=k]").stdout
    file = plugin("def mine(A, y, k):\n    ctypes.string_at(0)\n", algorithms=["mine"])
    assert "SIGSEGV" in cli("check", "mine", "--plugin", file, status=1).stdout
