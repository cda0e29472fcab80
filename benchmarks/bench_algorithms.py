"""Time, memory and accuracy of every registered algorithm."""

import srbench

from .inputs import sizes, standard, warm_up

warm_up()

Solve, Error, Recovery = standard.of(
    *(name for name, entry in srbench.algorithms().items() if not entry.unavailable),
    sizes=sizes(32, 192),
)
