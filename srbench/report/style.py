"""How figures look."""

import itertools
from typing import Any, NamedTuple

from ..console import printable
from ..plugin.registry import installed

# Okabe and Ito's colours, then Tol's: safe for colour-blind readers. Markers and dashes differ too.
_COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
    "#999933", "#882255", "#332288", "#000000", "#777777", "#44AA99", "#661100",
)  # fmt: skip
_SETTLED = 9
_MARKERS = "osD^vP<X>*dph"
_DASHES = ("-", "--", "-.", ":")

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "axes.axisbelow": True,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
}


class Look(NamedTuple):
    color: str
    marker: str
    linestyle: str


def _look(place: int) -> Look:
    return Look(*(choices[place % len(choices)] for choices in (_COLOURS, _MARKERS, _DASHES)))


def looks(algorithms: list[str]) -> dict[str, Look]:
    """The first algorithms installed look the same in every report. Others take what is free."""
    settled = installed().names("algorithm")[:_SETTLED]
    places = {name: at for at, name in enumerate(settled) if name in algorithms}
    spare = [*range(len(settled), len(_COLOURS)), *reversed(range(len(settled)))]
    taken = set(places.values())
    free = itertools.chain((at for at in spare if at not in taken), itertools.count(len(_COLOURS)))
    return {name: _look(places[name] if name in places else next(free)) for name in algorithms}


def literal(text: object, width: int = 60) -> str:
    """Text that matplotlib shows as it is, and does not read as mathematics."""
    text = printable(text)
    return (text if len(text) <= width else f"{text[: width - 1]}…").replace("$", r"\$")
