"""Methods that choose their own size, settings, and rules for k, against plain numpy."""

import json
from pathlib import Path

import numpy as np
import pytest

import oracle
import srbench

LAMS = [0.05, 0.3, 0.9]
HASTIE = {"parameters": "n = 30\nm = 8\nk = 3\nsnr = 2", "problem": "hastie"}
SHRINK = """
def shrink(A, y, *, lam: float = 0.1):
    x = np.linalg.lstsq(A, y)[0]
    return x * (abs(x) > lam)

def several(A, y):
    return np.transpose([shrink(A, y, lam=lam) for lam in (0.05, 0.3, 0.9)])

def slow(A, y, *, lam: float):
    time.sleep(0.01)
    return shrink(A, y, lam=lam)
"""


def shrink(p, lam):
    x = np.linalg.lstsq(p.A, p.y)[0]
    return x * (abs(x) > lam)


def validated(p, candidates):
    return np.argmin([np.linalg.norm(p.y_validation - p.A_validation @ x) for x in candidates])


def stored(path="out.h5"):
    for row in srbench.load(path, solutions=True).query("in_suite").itertuples():
        x = np.zeros(row.m)
        x[row.support] = row.support_coefficients
        yield row, srbench.replay(path, row.Index), x


@pytest.fixture
def run(suite, plugin):
    def go(algorithms, extra="", trials=4, **changes):
        files = [plugin(SHRINK, algorithms=["shrink", "several", "slow"])]
        file = suite(algorithms, trials, extra=extra, **HASTIE | changes)
        return srbench.run(file, "out.h5", jobs=1, plugins=files)

    return go


def test_a_sweep_meets_the_same_problems_pays_for_false_positives_and_grows(run):
    specs = ["shrink[lam={lam}]", "br"]
    first = run(specs, 'settings = { lam = [0.05, 99] }\nmetrics = ["success[tol=0.4]"]')
    table = run(specs, 'settings = { lam = [0.3, 0.05, 99] }\nmetrics = ["success[tol=0.4]"]')
    assert set(first.seconds) < set(table.seconds)
    assert table.algorithm.value_counts().to_dict() == {"shrink[lam={lam}]": 12, "br": 4}
    assert table.lam.isna().equals(table.algorithm == "br")
    assert table["success[tol=0.4]"].equals((table.error <= 0.4).astype(float))
    for row, p, x in stored():
        if row.algorithm != "br":
            np.testing.assert_allclose(x, shrink(p, row.lam))
            size, right = np.count_nonzero(x), np.count_nonzero(x[:3])
            assert (row.nonzeros, row.cut, row.recall) == (size, 0, right / 3)
            assert (row.precision, row.f1) == (right / size if size else 0, 2 * right / (size + 3))
    assert table.nonzeros.max() > 3


def test_tuning_and_candidates_take_the_least_validation_error(run):
    specs = ["shrink[lam={lam}]", "several", "slow[lam={lam}]"]
    table = run(specs, f'settings = {{ lam = {LAMS} }}\ntune = ["lam"]', 8)
    assert len(table) == 24
    assert table.lam.nunique() > 1
    assert table.query("algorithm == 'slow[lam={lam}]'").seconds.min() >= 0.03  # It slept so long.
    for row, p, x in stored():
        best = LAMS[validated(p, [shrink(p, lam) for lam in LAMS])]
        np.testing.assert_allclose(x, shrink(p, best))
        assert row.lam == best or row.algorithm == "several"


def test_k_in_a_spec_is_a_number_a_rule_or_a_name(run):
    rules = ["5", "{size}", "{k}", "bic", "aic", "cv", "validation"]
    run([f"fr[k={k}]" for k in rules] + ["several[k=bic]"], "settings = { size = 2 }")
    for row, p, x in stored():
        name, _, k = row.algorithm[:-1].partition("[k=")
        if k == "validation":
            path = [oracle.fit(p.A, p.y, oracle.fr(p.A, p.y, size)) for size in range(9)]
            expected = path[validated(p, path)]
        elif name == "several":
            fits = [shrink(p, lam) for lam in LAMS]
            bic = [
                60 * np.log(np.linalg.norm(p.y - p.A @ f)) + np.log(30) * sum(f != 0) for f in fits
            ]
            expected = fits[np.argmin(bic)]
        else:
            expected = srbench.solve(p.A, p.y, {"5": 5, "{size}": 2, "{k}": 3}.get(k, k), "fr").x
        np.testing.assert_allclose(x, expected, atol=1e-12)


def test_candidates_with_no_validation_rows_are_skipped_with_the_way_out(run):
    table = run(
        ["several", "shrink[lam={noise}]"],
        parameters="m = 6\nk = 2\nnoise = 0.5",
        problem="spectrum",
    )
    assert table.groupby("algorithm").status.first().tolist() == ["skipped", "ok"]
    assert "k=cv" in table.message[0]


@pytest.mark.parametrize(
    ("spec", "extra", "message"),
    [
        ("srr[s={steps}]", "settings = { step = [1] }", r"srr\[s=\{steps\}\].*mean 'step'"),
        ("br", "settings = { lam = [1] }", "No algorithm uses the setting 'lam'"),
        ("srr[s={noise}]", "settings = { noise = [1] }", "also a parameter.*Rename"),
        ("srr[s={s}]", 'settings = { s = [1, 2] }\ntune = ["s"]', "validation rows"),
        ("srr[s={s}]", 'settings = { s = [1, 2] }\ntune = ["t"]', "setting 't' in `tune`"),
        ("srr[s={s}]", "settings = { s = [1, 0.5] }", "an integer"),
        ("srr[s=2{s}]", "settings = { s = [1] }", "nothing in a spec is evaluated"),
        ("fr[k=validation]", "", "validation rows"),
        ("fr[k=big]", "", "'bic'"),
        ("rmp[k=certified]", "", "chooses its own size"),
        ("br", 'rank_by = "F1"', "measure 'F1' in `rank_by`.*mean 'f1'"),
        ("br", 'metrics = ["success[toll=1]"]', "mean 'tol'"),
        ("br", 'metrics = ["f1"]', "always recorded"),
    ],
)
def test_bad_input_names_its_place_before_any_trial_runs(spec, extra, message, suite):
    with pytest.raises(srbench.InputError, match=f"experiment 'first'.*{message}"):
        srbench.run(suite([spec], extra=extra), "out.h5")
    assert not Path("out.h5").exists()


def test_a_users_names_win_over_the_new_built_in_ones_with_a_note(suite, plugin, cli):
    source = """
    def lasso(A, y, k):
        return srbench.Result(0 * A[0], cut=7, nonzeros=8)

    def f1(problem, solution):
        return 9

    success = f1
    """
    file = plugin(source, algorithms=["lasso"], metrics=["f1", "success"])
    mine = suite(["lasso", "br"], 1, extra='metrics = ["f1", "success"]')
    done = cli("run", "--suite", mine, "--plugin", file, "--jobs", 1)
    assert "'lasso' is that of mine.py" in done.stderr
    assert "`f1` is your own" in done.stdout
    assert "more than k" not in done.stdout
    row = srbench.load("results/mine.h5").set_index("algorithm").loc["lasso"]
    assert row[["cut", "nonzeros", "f1", "success"]].tolist() == [7, 8, 9, 9]
    assert row[["standard_cut", "standard_nonzeros", "standard_f1"]].tolist() == [0, 0, 0]
    listed = json.loads(cli("list", "algorithms", "--json", "--plugin", file).stdout)
    assert [e["origin"] for e in listed if e["name"] == "lasso"] == ["mine.py"]
