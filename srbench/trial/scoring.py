"""Judging an algorithm's answer. Every measure comes from the one vector that is stored."""

from typing import Any

import numpy as np

from ..errors import BadOutput
from ..kernels.arrays import norm
from ..plugin.model import Array, Problem, Solution
from ..store.rows import FAILURES, RESERVED, STANDARD, Outcome
from .problems import Shape

_MAX_MESSAGE = 2000
_MAX_SUPPORT = 1_500_000
CUT, _NONZEROS, _PRECISION, _RECALL, _F1 = (
    STANDARD + name for name in ("cut", "nonzeros", "precision", "recall", "f1")
)


def storable(message: str) -> str:
    clean = message[:_MAX_MESSAGE].replace("\0", "\\0")
    return clean.encode(errors="backslashreplace").decode()


def unanswered(
    status: str, message: str, shape: Shape, has_truth: bool, fault: str = "algorithm"
) -> Outcome:
    """An algorithm's own failure counts as not recovered. Any other trial is outside the rate."""
    fault = fault if status in FAILURES else ""
    measures = {"recovered": 0.0} if has_truth and fault == "algorithm" else {}
    return Outcome(status, storable(message), shape, measures, fault=fault)


def remarked(outcome: Outcome, remark: str, fault: str = "") -> Outcome:
    """With something about a metric added to its message."""
    message = storable("\n".join(filter(None, [outcome.message, remark])))
    remarks = outcome.remarks + len(message) - len(outcome.message)
    return outcome._replace(message=message, fault=fault or outcome.fault, remarks=remarks)


def _relative(distance: float, size: float) -> float:
    return distance / size if size else distance


def recorded(value: Any) -> float:
    """A number as it is stored. A bool stays one: that is what makes its measure a yes or no."""
    return bool(value) if np.asarray(value).dtype.kind == "b" else float(value)


def _chosen(problem: Problem, solution: Solution, negligible: float) -> Array:
    """The support, less the entries that are dust beside the truth, where that is known."""
    if problem.x is None or not (sizes := np.abs(problem.x[problem.x != 0])).size:
        return solution.support
    dust = min(negligible * sizes.max(), sizes.min() / 2)
    return solution.support[np.abs(solution.x[solution.support]) >= dust]


def _measures(problem: Problem, solution: Solution, negligible: float) -> dict[str, float]:
    share = _relative(solution.residual_norm, norm(problem.y))
    support = _chosen(problem, solution, negligible)
    measures = {"residual_norm": solution.residual_norm, "r2": 1 - share * share}
    measures[CUT], measures[_NONZEROS] = solution.cut, (chosen := support.size)
    if problem.x is not None:
        true, right = int(np.count_nonzero(problem.x)), int(np.count_nonzero(problem.x[support]))
        if true <= problem.k:
            measures["recovered"] = float(right == true == chosen)
        measures["error"] = _relative(norm(solution.x - problem.x), norm(problem.x))
        measures[_PRECISION], measures[_RECALL] = right / max(chosen, 1), right / max(true, 1)
        measures[_F1] = 2 * right / max(chosen + true, 1)
    if problem.A_test is not None and problem.y_test is not None:
        distance = norm(problem.y_test - problem.A_test @ solution.x)
        share = _relative(distance, norm(problem.y_test))
        measures["heldout_error"] = share * share
    return measures


def score(
    problem: Problem, solution: Solution, seconds: float, shape: Shape, negligible: float
) -> Outcome:
    if solution.support.size > _MAX_SUPPORT:
        raise BadOutput(f"Its answer has over {_MAX_SUPPORT:,} non-zeros, the most that is stored.")
    measures = _measures(problem, solution, negligible)
    for name, value in solution.info.items():
        if name in RESERVED or name in measures:
            raise BadOutput(f"Result may not set {name!r}, which srbench records. Rename it.")
        measures[name] = recorded(value)
    measures["seconds"] = seconds
    support, values = solution.support.astype(np.int32), solution.x[solution.support]
    is_complex = values.dtype.kind == "c"
    return Outcome("ok", "", shape, measures, support.tobytes(), values.tobytes(), is_complex)
