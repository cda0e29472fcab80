"""What each measure means. None of it depends on the values that happened to occur."""

import math
from dataclasses import dataclass
from typing import Literal

Statistic = Literal["rate", "median", "mean"]

ERROR_FLOOR = 1e-13  # Errors below it are rounding, and count as equal.


@dataclass(frozen=True)
class Measure:
    """It is summed up by `statistic`, and lies from `low` to `high` by its nature."""

    statistic: Statistic
    higher_is_better: bool = False
    low: float = -math.inf
    high: float = math.inf
    floor: float | None = None  # Values under it are rounding, and tie.

    @property
    def is_rate(self) -> bool:
        return self.statistic == "rate"

    @property
    def is_share(self) -> bool:
        return (self.low, self.high) == (0, 1)

    @property
    def failure(self) -> float:
        """What a failed trial scores: the bad answer to a yes or no, and else less than any."""
        if self.is_rate:
            return 0.0 if self.higher_is_better else 1.0
        return -math.inf if self.higher_is_better else math.inf


def yes_or_no(higher_is_better: bool = True) -> Measure:
    return Measure("rate", higher_is_better, 0, 1)


_ERROR = Measure("median", low=0, floor=ERROR_FLOOR)
_SHARE = Measure("mean", True, 0, 1)

STANDARD_MEASURES = {
    "recovered": yes_or_no(),
    "seconds": Measure("median", low=0),
    "error": _ERROR,
    "residual_norm": _ERROR,
    "heldout_error": _ERROR,
    "r2": Measure("median", True, high=1),
    "iterations": Measure("median"),
    "precision": _SHARE,
    "recall": _SHARE,
    "f1": _SHARE,
    "cut": Measure("mean", low=0),
    "nonzeros": Measure("mean", low=0),
}
