import math

import numpy as np
import pytest

import srbench
from fabricate import fabricate
from srbench.analysis.ranking import Ranking
from srbench.analysis.reach import reaches
from srbench.analysis.sentences import sentences
from srbench.analysis.study import study
from srbench.store.snapshot import read


@pytest.mark.parametrize("truth_is_known", [True, False])
@pytest.mark.parametrize(("wins", "doubted"), [(5, True), (6, False)])  # p = 2 / 2**wins
def test_a_lead_that_may_be_chance_is_called_so(truth_is_known, wins, doubted, suite):
    def outcome(algorithm, trial, **_):
        loses = algorithm == "fr" and trial < wins
        return {"recovered": not loses if truth_is_known else math.nan, "heldout_error": 1 + loses}

    stored = read(fabricate(suite(["fr", "br"], 8), "out.h5", outcome))
    sentence = sentences(Ranking(study(stored).parts[0]))[0]
    assert sentence.startswith("Most accurate: br (")
    assert ("over fr is not significant" in sentence) == doubted


def test_it_says_where_along_the_axis_each_algorithm_works(suite):
    works = {"br": [1, 2, 3, 4], "lace": [1, 2, 3, 4], "sp": [1, 2, 4], "fr": []}
    file = suite(list(works), 2, "m = 8\nk = [1, 2, 3, 4]")
    fabricate(file, "out.h5", lambda name, _, *, k, **__: {"recovered": k in works[name]})
    assert reaches(study(read("out.h5")).parts[0]).rows == [
        ("from 1 to 4", "br and lace"),
        ("from 1 to 2 and at 4", "sp"),
        ("nowhere", "fr"),
    ]


@pytest.mark.parametrize(
    ("measure", "higher", "order"),
    [
        ("mine", None, ["br", "fr"]),
        ("mine", True, ["fr", "br"]),
        ("r2", None, ["fr", "br"]),
        ("qr_updates", None, ["br", "fr"]),
    ],
)
def test_any_measure_ranks_in_its_own_direction_with_a_paired_test(measure, higher, order, suite):
    metric = srbench.Metric("mine", lambda problem, solution: 0, higher_is_better=higher)
    file = suite(["sp", "br", "fr"], 9, extra=f'metrics = ["mine"]\nrank_by = "{measure}"')
    noise = dict(zip(["br", "fr"], np.random.default_rng(0).normal(0, 0.1, (2, 9)), strict=True))

    def outcome(name, trial, **_):
        return (
            "broke" if name == "sp" else {measure: 5 * trial + (name == "fr") + noise[name][trial]}
        )

    ranking = Ranking(study(read(fabricate(file, "out.h5", outcome, plugins=[metric]))).parts[0])
    assert [s.algorithm for s in ranking.standings] == [*order, "sp"]
    assert [match.p for match in ranking.matches] == pytest.approx([3 * 2 / 2**9] * 3)
