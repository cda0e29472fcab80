"""The reader of large files must give what reading cell by cell gives."""

import dataclasses
import re
import threading
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import srbench
from srbench.tables import bulk
from tests.tables.test_reading import MORE, VARIANTS

FIXTURES = Path(__file__).parents[1] / "fixtures"
TEXTS = [*FIXTURES.glob("**/*.csv"), *FIXTURES.glob("**/*.txt"), *FIXTURES.glob("*.tsv")]


def outcome(target, options):
    try:
        data = srbench.read_data("data.csv", target, **options)
    except ValueError as error:
        return str(error)
    return {
        name: value.tolist() if isinstance(value, np.ndarray) else value
        for name, value in dataclasses.asdict(data).items()
    }


def both(content, monkeypatch, target=None, **options):
    """Asserts that they agree. Returns what they give, and whether the fast one got through."""
    Path("data.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    slow, finished, read_large = outcome(target, options), [], bulk.read_large

    def watched(*arguments):
        finished.append(read_large(*arguments))
        return finished[0]

    with monkeypatch.context() as patch:
        for name, value in {"LEAST_BYTES": 2000, "_BLOCK": 3000, "_HEAD_BYTES": 1000}.items():
            patch.setattr(bulk, name, value)
        patch.setattr(bulk, "read_large", watched)
        assert outcome(target, options) == slow
    return slow, bool(finished)


@pytest.mark.parametrize("name", [*VARIANTS, *MORE])
def test_they_agree_on_every_variant(name, here, monkeypatch):
    content = (VARIANTS | MORE)[name]
    if isinstance(content, str) and "row names" not in name:
        lines = content.splitlines(keepends=True)
        at = next(at for at, line in enumerate(lines) if re.search("0[.,]125", line))
        content = "".join(lines[:at] + lines[at - 2 : at + 1] * 200 + lines[at:])
    data, was_fast = both(content, monkeypatch, "price")
    assert data["target"] == "price"
    if name in ("clean", "decimal commas", "footer", "savetxt with blanks", "units", "empty rows"):
        assert was_fast


@pytest.mark.parametrize("file", TEXTS, ids=lambda file: file.name)
def test_they_agree_on_every_fixture(file, here, monkeypatch):
    lines = file.read_text().splitlines(keepends=True)
    both("".join(lines[:6] + lines[6:9] * 150 + lines[6:]), monkeypatch)


ODD_ROWS = [
    *(["NA"] * 4, [""] * 4, ["-999"] * 4, ["1", "2"], ["1", "NA", "a", ""], ["", "", "", "4"]),
    *(["# a comment"], ["% another"], ["1", "2", "a", "3", "4", "5", "6", "7"], ["NA"]),
    ["0.0000000000000012", "123456789.123456789", "b", "1e-310"],
    ["1", "2", " a ", "3", ""],
    ["1", "oops", "a", "3"],
]


@pytest.mark.parametrize("seed", range(60))
def test_they_agree_wherever_an_odd_row_falls(seed, here, monkeypatch):
    rng = np.random.default_rng(seed)
    rows = [
        [f"{a:.2f}", f"{b:.0f}", rng.choice(["a", "b"]), f"{c:.4f}"]
        for a, b, c in 50 * rng.standard_normal((600, 3))
    ]
    for _ in range(2):
        rows.insert(rng.choice([3, 240, 400, 598, 601]), ODD_ROWS[rng.integers(len(ODD_ROWS))])
    order = [0, 1, 3] if seed % 2 else [2, 0, 1, 3]
    rows = [[row[at] for at in order] if len(row) == 4 else row for row in [[*"uvwy"], *rows]]
    delimiter = rng.choice([",", ";", "\t", " "])
    options = [{}, {"missing": ["-999", "NA"]}, {"decimal": ","}][seed % 3]
    both("".join(delimiter.join(row) + "\n" for row in rows), monkeypatch, **options)


def test_rows_that_are_wholly_missing_are_counted_and_late_digits_kept(here, monkeypatch):
    rows = [f"{at % 7}.5,{at}" for at in range(900)]
    rows[500:503] = ["NA,NA", "-999,-999", "0.0000000000000012,1"]
    data, was_fast = both("\n".join(["a,y", *rows]), monkeypatch, missing=["NA", -999])
    assert was_fast
    assert (data["rows_dropped"], data["left_out"], data["A"][500]) == (2, [502, 503], [1.2e-15])


def test_no_other_thread_sees_its_warnings_become_errors(here, monkeypatch):
    seen, read_csv = [], pd.read_csv

    def spying(*arguments, **options):
        seen.append((threading.current_thread(), list(warnings.filters)))
        return read_csv(*arguments, **options)

    monkeypatch.setattr(pd, "read_csv", spying)
    assert both("a,y\n" + "1.5,2\n2.5,3\n4,7\n" * 400, monkeypatch)[1]
    assert {thread for thread, _ in seen} != {threading.main_thread()}
    assert all(filters == warnings.filters for _, filters in seen)
