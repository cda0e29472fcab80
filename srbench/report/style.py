"""How figures look."""

from typing import Any, NamedTuple

from ..console import printable

# Okabe and Ito's colours, then Tol's: safe for colour-blind readers. Markers and dashes differ too.
_COLOURS = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9",
    "#000000", "#882255", "#999933", "#332288", "#777777",
)  # fmt: skip
_MARKERS = "osD^vP<X>h*p"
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


def looks(algorithms: list[str]) -> dict[str, Look]:
    return {
        name: Look(
            _COLOURS[at % len(_COLOURS)], _MARKERS[at % len(_MARKERS)], _DASHES[at % len(_DASHES)]
        )
        for at, name in enumerate(algorithms)
    }


def literal(text: object, width: int = 60) -> str:
    """Text that matplotlib shows as it is, and does not read as mathematics."""
    text = printable(text)
    return (text if len(text) <= width else f"{text[: width - 1]}…").replace("$", r"\$")
