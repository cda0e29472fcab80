import math

import pytest

from fabricate import fabricate
from srbench.report.standings import Ranking
from srbench.report.study import study
from srbench.store.snapshot import read


@pytest.mark.parametrize("truth_is_known", [True, False])
@pytest.mark.parametrize(("wins", "doubted"), [(5, True), (6, False)])  # p = 2 / 2**wins
def test_a_lead_that_may_be_chance_is_called_so(truth_is_known, wins, doubted, suite):
    def outcome(algorithm, trial, **_):
        loses = algorithm == "fr" and trial < wins
        return {"recovered": not loses if truth_is_known else math.nan, "heldout_error": 1 + loses}

    stored = read(fabricate(suite(["fr", "br"], 8), "out.h5", outcome))
    sentence = Ranking(study(stored).parts[0]).findings()[0]
    assert sentence.startswith("Most accurate: br (")
    assert ("over fr is not significant" in sentence) == doubted
