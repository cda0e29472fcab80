"""Telling a regression from the noise of a shared machine.

Such a machine has slow spells, from a moment to minutes long. A short one cannot spoil a
benchmark's fastest sample, and a long one slows both commits of a round alike. So a regression must
show in both ways: in the fastest samples of all, and within most rounds.
"""

import math
from collections import Counter
from collections.abc import Callable
from typing import Literal

Side = Literal["base", "head"]
Values = dict[str, float]  # infinite where a benchmark failed or was skipped

ROUNDS = 7
# How much worse is a regression, by the first match in a benchmark's name.
FACTORS = {".track_error": 10.0, ".track_": 1.2, ".peakmem_": 1.25, ".time": 1.4}


def is_worse(name: str, old: Values, new: Values, power: float = 1.0) -> bool:
    """Whether it ran on the base, and is now worse by its factor to a power, or no longer runs."""
    factor = next(factor for part, factor in FACTORS.items() if part in name)
    return new.get(name, math.inf) > old.get(name, math.inf) * float(factor**power)


def regressions(
    measure: Callable[[Side, list[str] | None], Values],
) -> tuple[list[str], dict[Side, Values]]:
    """The benchmarks that got worse, and each side's best values. None asks `measure` for all."""
    sides: list[Side] = ["base", "head"]
    best = {side: measure(side, None) for side in sides}
    # The best values need differ by only the factor's root: the base may have met a slow spell.
    suspects = [name for name in best["base"] if is_worse(name, best["base"], best["head"], 0.5)]
    clean = Counter[str]()
    for _ in range(ROUNDS):
        if not suspects:
            break
        sides.reverse()
        now = {side: measure(side, suspects) for side in sides}
        for name in suspects:
            clean[name] += not is_worse(name, now["base"], now["head"])
            for side in sides:
                best[side][name] = min(values[side].get(name, math.inf) for values in (best, now))
        suspects = [
            name
            for name in suspects
            if is_worse(name, best["base"], best["head"], 0.5) and 2 * clean[name] < ROUNDS
        ]
    return suspects, best
