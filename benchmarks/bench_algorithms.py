"""Time, memory and accuracy of every registered algorithm."""

import srbench

from .inputs import sizes, standard, warm_up

warm_up()

_AVAILABLE = {name: entry for name, entry in srbench.algorithms().items() if not entry.unavailable}

Solve, Error, Recovery = standard.of(*_AVAILABLE, sizes=sizes(32, 192))
Structured = standard.structured(
    *(n for n, entry in _AVAILABLE.items() if getattr(entry, "uses", ()))
)
