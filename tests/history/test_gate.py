import itertools
import json
import math

import pytest

from benchmarks.history import gate, judging, prove_gate


def test_results_are_read_by_their_fastest_sample_and_failures_as_infinite():
    results = {
        "a.B.time_c": [
            [2.0, None, math.nan],
            [["'x'", "'y'", "'z'"], ["1"]],
            [[3.0, 1.5], None, None],
        ],
        "a.B.track_d": [[0.5], []],
    }
    text = json.dumps({"result_columns": ["result", "params", "samples"], "results": results})
    assert dict(gate.read_values(text)) == {
        "a.B.time_c('x', 1)": 1.5,
        "a.B.time_c('y', 1)": math.inf,
        "a.B.time_c('z', 1)": math.inf,
        "a.B.track_d": 0.5,
    }


def test_only_what_grew_past_its_factor_or_stopped_running_is_worse():
    old = {".time_a": 1, ".time_b": 1, ".track_error": 1, ".time_gone": 1, ".time_new": math.inf}
    new = {".time_a": 1.3, ".time_b": 2, ".track_error": 5, ".time_new": 5}
    found, _ = judging.regressions(lambda side, _: dict(old if side == "base" else new))
    assert found == [".time_b", ".time_gone"]


@pytest.mark.parametrize("change", [1, 2])
def test_no_one_slow_spell_fakes_a_regression_or_hides_one(change):
    for spell in itertools.combinations(range(17), 2):
        calls = itertools.count()

        def measure(side, _, spell=spell, calls=calls):
            slowness = 1.6 if next(calls) in range(*spell) else 1
            return {".time_a": slowness * (change if side == "head" else 1)}

        assert judging.regressions(measure)[0] == [".time_a"] * (change == 2), spell


@pytest.mark.parametrize("change", prove_gate.CHANGES, ids=lambda change: change.name)
def test_the_proofs_edits_still_apply(change):
    assert change.old in (gate.ROOT / change.file).read_text()
