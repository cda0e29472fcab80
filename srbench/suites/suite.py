"""What a suite file may say. It is data: nothing in it is evaluated."""

import math
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from ..plugin.parameters import Range

Count = Annotated[int, Range(1)]
Seed = Annotated[int, Range(0, 2**63 - 1)]


@dataclass(frozen=True)
class Boundary:
    """The line y = slope · x on a heat map."""

    slope: float
    label: str = ""


@dataclass(frozen=True)
class Plot:
    x: str | None = None
    y: str | None = None
    metrics: list[str] = field(default_factory=list)
    boundary: Boundary | None = None
    midpoint: bool = False


@dataclass(frozen=True)
class Experiment:
    name: str
    problem: str
    algorithms: list[str]
    trials: Count = 16
    parameters: dict[str, Any] = field(default_factory=dict)
    metrics: list[str] = field(default_factory=list)
    description: str = ""
    plot: Plot = Plot()


@dataclass(frozen=True)
class Claim:
    """That a statistic of the stored trials lies within bounds. docs/claims.md defines each."""

    text: str
    experiment: str
    statistic: Literal[
        "rate", "difference", "median", "ratio", "slope", "midpoint", "midpoint slope"
    ]
    algorithm: str
    versus: str | None = None
    metric: str | None = None
    along: str | None = None
    across: str | None = None
    where: dict[str, Any] = field(default_factory=dict)
    at_least: float | None = None
    at_most: float | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        low = -math.inf if self.at_least is None else self.at_least
        return low, math.inf if self.at_most is None else self.at_most


@dataclass(frozen=True)
class SuiteFile:
    name: str
    experiments: list[Experiment]
    seed: Seed = 0
    description: str = ""
    claims: list[Claim] = field(default_factory=list)
