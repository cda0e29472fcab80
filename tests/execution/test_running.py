import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import oracle
import srbench
from processes import assert_same_results

LSTSQ = "def mine(A, y, k):\n    return np.linalg.lstsq(A, y)[0]\n"


def test_every_column_is_what_the_replayed_problem_gives(suite):
    file = suite(
        ["br", "omp"],
        4,
        "n = 14\nm = 10\nk = 4\nsigma_min = 0.1\nnoise = 0.5\ndtype = ['real', 'complex']",
    )
    table = srbench.run(file, "out.h5", jobs=2)
    pd.testing.assert_frame_equal(table, srbench.load("out.h5"))
    assert len(table) == 16
    assert 0 < table.recovered.mean() < 1
    for row in srbench.load("out.h5", solutions=True).itertuples():
        p = srbench.replay("out.h5", row.Index)
        support = sorted(getattr(oracle, row.algorithm)(p.A, p.y, p.k))
        x = oracle.fit(p.A, p.y, support)
        assert (row.n, row.m, row.k, row.status) == (14, 10, 4, "ok")
        assert row.support.tolist() == support
        np.testing.assert_allclose(row.support_coefficients, x[support])
        assert row.recovered == (support == p.x.nonzero()[0].tolist())
        assert row.error == pytest.approx(np.linalg.norm(x - p.x) / 2)
        assert row.r2 == pytest.approx(
            1 - (oracle.residual(p.A, p.y, support) / np.linalg.norm(p.y)) ** 2
        )


def test_a_run_grown_step_by_step_does_only_what_is_missing_and_equals_one_run(suite, cli):
    def ran(*options, **changes):
        output = cli(
            "run", "--suite", suite(**changes), "--out", "grown.h5", "--no-report", *options
        )
        return int(output.stdout.partition("Ran ")[2].split()[0])

    assert ran(algorithms=["fr"]) == 3
    before = srbench.load("grown.h5").seconds.tolist()
    assert ran(algorithms=["omp", "fr"]) == 3
    assert ran(algorithms=["omp", "fr"], trials=4) == 2
    assert ran(algorithms=["omp", "fr"], trials=4, parameters="m = 12\nk = [3, 2]") == 8
    final = {"algorithms": ["fr", "omp"], "trials": 4, "parameters": "k = [2, 3]\nm = 12"}
    assert ran(**final) == 0
    content = Path("grown.h5").read_bytes()
    assert (
        "Would run 4 trials"
        in cli(
            "run", "--suite", "mine.toml", "--out", "grown.h5", "--trials", 5, "--dry-run"
        ).stdout
    )
    assert ran(**final) == 0
    assert Path("grown.h5").read_bytes() == content
    assert set(before) < set(srbench.load("grown.h5").seconds)
    srbench.run("mine.toml", "whole.h5", jobs=1)
    assert_same_results("grown.h5", "whole.h5")


def test_an_edit_supersedes_all_of_a_plugins_rows_and_undoing_it_brings_them_back(suite, plugin):
    def run(source, trials):
        files = [plugin(source, algorithms=["mine"])]
        return srbench.run(suite(["mine", "omp"]), "out.h5", jobs=1, plugins=files, trials=trials)

    first = run(LSTSQ, 3)
    run(LSTSQ.replace("return", "return 2 *"), 2)
    current, everything = srbench.load("out.h5"), srbench.load("out.h5", superseded=True)
    assert current.query("algorithm == 'mine'").error.tolist() == pytest.approx([1, 1])
    assert (
        current.query("algorithm == 'omp'").seconds.tolist()
        == first.query("algorithm == 'omp'").seconds.tolist()
    )
    assert everything.superseded.sum() == 3
    pd.testing.assert_frame_equal(run(LSTSQ, 3), first)


def test_an_edited_generator_reruns_every_algorithm(suite, plugin):
    source = "def eye(rng, *, m: int):\n    return srbench.Problem(np.eye(m), np.full(m, 1.0), 0)\n"
    for value in (1, 2):
        files = [plugin(source.replace("1.0", f"{value}.0"), problems=["eye"])]
        table = srbench.run(suite(["omp"], 2, "m = 4", "eye"), "out.h5", jobs=1, plugins=files)
        assert table.residual_norm.tolist() == [2 * value] * 2
    assert table.recovered.isna().all()
    assert table[["n", "m", "k"]].iloc[0].tolist() == [4, 4, 0]
    with pytest.warns(UserWarning, match="has changed"):
        srbench.replay("out.h5", 3, plugins=files)
    with pytest.raises(ValueError, match="plugins="):
        srbench.replay("out.h5", 0)


def test_a_data_files_content_is_part_of_a_trials_identity(suite):
    rng, file = np.random.default_rng(0), suite(["omp"], 2, 'file = "data.csv"\nk = 1', "table")
    for noise in (0, 1):
        a, b, e = rng.standard_normal((3, 20))
        pd.DataFrame({"a": a, "b": b, "y": 3 + a + noise * e}).to_csv("data.csv", index=False)
        table = srbench.run(file, "out.h5", jobs=1)
        assert (table.heldout_error > 1e-6).tolist() == [bool(noise)] * 2
    assert len(srbench.load("out.h5")) == 2
    with pytest.raises(ValueError, match="has changed"):
        srbench.replay("out.h5", 2)


def test_compilation_is_never_timed_and_workers_use_one_thread(suite, plugin):
    source = """
    import numba, threadpoolctl
    calls = 0

    def mine(A, y, k):
        global calls
        calls += 1
        if calls == 4:  # Long after any warm-up, a compilation that outlasts the time limit.
            with numba.core.compiler_lock.global_compiler_lock:
                time.sleep(1.5)
        threads = max(pool["num_threads"] for pool in threadpoolctl.threadpool_info())
        return srbench.Result(0 * A[0], call=calls, threads=threads)
    """
    table = srbench.run(
        suite(["mine"], 4),
        "out.h5",
        jobs=1,
        timeout=1,
        plugins=[plugin(source, algorithms=["mine"])],
    )
    assert table.call.tolist() == [
        2,
        3,
        5,
        6,
    ]  # The first call and the compiling one are discarded.
    assert set(table.threads) == {1}


def test_a_function_from_a_script_with_no_main_guard_runs_and_its_edits_are_noticed(suite):
    script = f"""
import numpy as np, srbench
FACTOR = 1
def mine(A, y, k, *, rng):
    return srbench.Result(FACTOR * np.linalg.lstsq(A, y)[0], draw=rng.random())
run = lambda: srbench.run({suite()!r}, "out.h5", algorithms=[mine], jobs=2)
first, again = run(), run()
FACTOR = 3
edited = run()
print(first.equals(again), first.draw.nunique(), end=" ")
print(first.draw.equals(edited.draw), round(edited.error.max()))
"""
    Path("script.py").write_text(script)
    done = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "3", "True", "2"], done.stderr
