import itertools
import json
import math
from pathlib import Path

import pytest

from benchmarks import plants, prove_gate
from benchmarks.plants import COMMITS
from srbench.history import judging, readings, summary
from srbench.history.judging import Benchmark


def test_results_are_read_by_their_fastest_sample_and_their_unit(tmp_path):
    params = [["'x'", "'y'", "'z'"], ["1"]]
    results = {
        "a.time_c": [[2.0, None, math.nan], params, [[3.0, 1.5], None, None]],
        "a.track_d": [[0.5], []],
        "a.track_error": [["text"], []],
    }
    units = dict(zip(results, ("seconds", "bytes", "unit"), strict=True))
    described = {name: {"name": name, "unit": unit} for name, unit in units.items()}
    (tmp_path / "benchmarks.json").write_text(json.dumps(described | {"version": 2}))
    (tmp_path / "host").mkdir()
    stored = {"result_columns": ["result", "params", "samples"], "results": results}
    (tmp_path / "host" / "abc-e.json").write_text(json.dumps(stored | {"env_name": "e"}))
    assert readings.values(tmp_path) == {
        ("a.time_c('x', 1)", "e", "time"): 1.5,
        ("a.time_c('y', 1)", "e", "time"): math.inf,
        ("a.track_d", "e", "memory"): 0.5,
        ("a.track_error", "e", "error"): math.inf,
    }


@pytest.mark.parametrize(
    ("kind", "old", "new", "verdict"),
    [
        ("time", 1, 1.3, None),
        ("time", 1, 2, "worse"),
        ("time", 2, 1, "better"),
        ("time", 1, None, "vanished"),
        ("time", 1, math.inf, "fails"),
        ("time", None, 1, "new"),
        ("time", math.inf, 1, "new"),
        ("time", math.inf, math.inf, "never ran"),
        ("memory", 100, 130, "worse"),
        ("error", 1e-9, 5e-9, None),
        ("error", 0, 1e-15, None),
        ("error", 0, 1e-9, "worse"),
        ("other", 0, 0, None),
        ("other", 0, 0.1, "worse"),
        ("other", -5, -5, None),
        ("other", -5, -2, "worse"),
    ],
)
def test_what_counts_as_a_change(kind, old, new, verdict):
    def measure(side, _):
        value = old if side == "base" else new
        return {} if value is None else {Benchmark("a", "", kind): value}

    assert [c.verdict for c in judging.changes(measure)[0]] == [verdict] * bool(verdict)


@pytest.mark.parametrize("change", [1, 2])
def test_no_one_slow_spell_fakes_a_change_or_hides_one(change):
    for spell in itertools.combinations(range(17), 2):
        calls = itertools.count()

        def measure(side, _, spell=spell, calls=calls):
            slowness = 1.6 if next(calls) in range(*spell) else 1
            return {Benchmark("a", "", "time"): slowness * (change if side == "head" else 1)}

        assert [c.verdict for c in judging.changes(measure)[0]] == ["worse"] * (change - 1), spell


def test_a_benchmarks_name_stays_text_in_markdown():
    change = judging.Change(Benchmark("a('<b>|*')", "", "time"), 0.002, 0.005, "worse")
    row = "| REGRESSION: worse | a('&lt;b&gt;\\|\\*') | 2 ms | 5 ms | 2.5 |"
    assert row in summary.markdown("", [change]).splitlines()


@pytest.mark.parametrize(
    "plant", [*itertools.chain(*plants.COMMITS.values())], ids=lambda p: p.file
)
def test_the_proofs_edits_still_apply(plant):
    text = (prove_gate.ROOT / plant.file).read_text()
    assert plant.old in text
    compile(text.replace(plant.old, plant.new, 1), plant.file, "exec")


def test_every_planted_regression_still_has_its_place_in_the_source():
    root = Path(__file__).parents[2]
    plants = [plant for plants in COMMITS.values() for plant in plants]
    assert [p.file for p in plants if p.old not in (root / p.file).read_text()] == []
