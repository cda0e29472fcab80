import numpy as np
import pytest

from fabricate import fabricate

RNG = np.random.default_rng(0)


def usual(algorithm, trial, *, k, **_):
    noise = RNG.lognormal(sigma=0.3)
    return {"recovered": k == 2, "seconds": 1e-3 * noise, "error": 1e-15 * noise**8}


CHANGES = {
    "time": lambda measures, k: measures | {"seconds": 2.5 * measures["seconds"]},
    "error": lambda measures, k: measures | {"error": 1e-9} if k == 3 else measures,
    "recovery": lambda measures, k: measures | {"recovered": k == 3},  # The overall rate stays.
    "failures": lambda measures, k: "broke",
    "skipped": lambda measures, k: None,
}


@pytest.fixture
def pair(suite):
    def make(change, **options):
        def changed(algorithm, trial, **given):
            measures = usual(algorithm, trial, **given)
            return change(measures, given["k"]) if algorithm == "fr" else measures

        file = suite(trials=20, parameters="m = 8\nk = [2, 3]")
        return fabricate(file, "old.h5", usual), fabricate(file, "new.h5", changed, **options)

    return make


def test_noise_is_no_regression(pair, cli):
    assert "Nothing is significantly worse" in cli("compare", *pair(lambda same, k: same)).stdout


@pytest.mark.parametrize("measure", CHANGES)
def test_a_regression_exits_with_1_and_is_named(measure, pair, cli):
    output = cli("compare", *pair(CHANGES[measure]), status=1).stdout
    assert f"Regression: {measure} of fr" in output
    assert " of br" not in output


def test_an_improvement_is_no_regression(pair, cli):
    assert "improvement" in cli("compare", *reversed(pair(CHANGES["time"]))).stdout


def test_times_from_different_machines_are_not_compared(pair, cli):
    assert "different machines" in cli("compare", *pair(CHANGES["time"], cpu="Slower")).stdout


def test_files_with_nothing_in_common_are_refused(pair, cli):
    assert "no trial in common" in cli("compare", *pair(CHANGES["time"], seed=1), status=2).stderr


def test_even_one_trial_that_is_no_longer_solved_is_a_regression(suite, cli):
    fabricate(suite(["fr"]), "old.h5", usual)
    fabricate(suite(["fr"]), "new.h5", lambda _, trial, **__: {"recovered": 0} if trial else None)
    assert "1 trials that it solved" in cli("compare", "old.h5", "new.h5", status=1).stdout
    cli("compare", "new.h5", "old.h5")


def test_the_measure_that_a_suite_ranks_by_is_compared(suite, cli):
    file = suite(["fr"], 16, extra='rank_by = "f1"')
    for out, f1 in (("old.h5", 0.5), ("new.h5", 0.1)):
        fabricate(file, out, lambda _, trial, f1=f1, **__: {"recovered": 0, "@f1": f1 + trial / 99})
    assert "Regression: f1 of fr" in cli("compare", "old.h5", "new.h5", status=1).stdout
    assert "improvement" in cli("compare", "new.h5", "old.h5").stdout


@pytest.mark.parametrize(("crashes", "status"), [(3, 0), (7, 1)])
def test_new_crashes_in_a_few_trials_are_never_called_the_same(crashes, status, suite, cli):
    fabricate(suite(["fr"], 7), "old.h5", lambda *_, **__: {})
    fabricate(suite(["fr"], 7), "new.h5", lambda _, trial, **__: "broke" if trial < crashes else {})
    output = cli("compare", "old.h5", "new.h5", status=status).stdout
    assert "Too few trials to tell" in output
    assert "Nothing is significantly worse" not in output
    assert not any("failures" in line and "same" in line for line in output.splitlines())
