"""All that is concluded from a study, worked out once for the terminal and the page."""

from dataclasses import dataclass

from .claims import Verdict, verdicts
from .ranking import Ranking
from .study import Study


@dataclass(frozen=True)
class Findings:
    study: Study
    rankings: list[Ranking]  # one for each experiment
    verdicts: list[Verdict]


def conclude(study: Study) -> Findings:
    return Findings(study, [Ranking(part) for part in study.parts], verdicts(study))
