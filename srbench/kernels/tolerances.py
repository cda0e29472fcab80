"""Every tolerance of the kernels."""

import math

EPSILON = 2.0**-52

# Scores this close differ by rounding alone, so they tie and the lowest index wins.
TIE = 1e-13

# A residual, or a fall in it, below this share of ‖y‖ is the rounding of a few dozen updates.
NEGLIGIBLE = 1e-14

# A downdated square is recomputed at this share of its last exact value: 11 digits are left.
STALE = 1e-5

# A row of R⁻¹ keeps the rounding of its largest past size. At this share of its squared norm
# 10 digits are left, and R⁻¹ is made afresh.
WORN = 1e-12

# The reciprocal of a smaller norm could overflow, so such a column counts as zero.
TINY_NORM = 1e-300

# Above this norm a reflection of a column, or its product with the residual, could overflow.
HUGE_NORM = 4e307

# A smaller relative fall is the rounding of putting back the atoms that were just taken out.
PROGRESS = 1e-12

# A remainder that may carry this much rounding could hide a real direction of its unit column.
BLIND = 1e-3

# A proof lets a rival be better by this share of the residual norm, far under what anyone reports,
PROOF = 1e-9
# and by this share of ‖y‖, which is what a perfect fit with large coefficients leaves.
PERFECT_FIT = 1e-11

# The entries that each stack of a search may hold: 512 MB of float64, touched only as needed.
STACK_ENTRIES = 2**26
TURN_FLOPS = 2e7  # Between a search's looks at the clock,
TURN_SECONDS = 0.01  # which takes about so long.


def dependence(n: int) -> float:
    """Unit columns of length n are dependent if a unit combination of them is this short.

    Exact dependence leaves a few ε, growing slowly with n. Condition 1e12 stays well above it.
    """
    return EPSILON * max(16.0, 2.0 * math.sqrt(n))
