import pytest

import srbench

FAULTS = {
    "raises": ("1 / 0", "error", "ZeroDivisionError: division by zero (at mine.py:"),
    "exits": ("sys.exit(3)", "error", "exit(3)"),
    "interrupts": ("raise KeyboardInterrupt", "error", "KeyboardInterrupt"),
    "vanishes": ("os._exit(0)", "crashed", "status 0"),
    "segfaults": ("ctypes.string_at(0)", "crashed", "SIGSEGV"),
    "hangs": ("ctypes.PyDLL(None).sleep(600)", "timeout", "--timeout"),
    "nan": ("return np.nan * A[0]", "error", "NaN"),
    "shape": ("return A[0, 1:]", "error", "shape"),
    "nothing": ("return None", "error", "NoneType"),
    "vandal": ("A[:] = 0; return A[0]", "error", "wrote into its input A"),
    "boasts": ("return srbench.Result(A[0], recovered=1)", "error", "may not set 'recovered'"),
    "unprintable": ("raise ValueError('\\0\\ud800')", "error", "\\0\\ud800"),
}


def test_each_fault_costs_only_its_own_trial_and_is_tried_again(suite, plugin, cli):
    source = "".join(f"def {name}(A, y, k):\n    {body}\n" for name, (body, _, _) in FAULTS.items())
    run = [
        "run",
        "--suite",
        suite([*FAULTS, "omp"], 2),
        "--plugin",
        plugin(source, algorithms=FAULTS),
    ]
    output = cli(*run, "--timeout", 0.5, status=1).stdout
    table = srbench.load("results/mine.h5")
    for name, (_, status, message) in FAULTS.items():
        rows = table[table.algorithm == name]
        assert rows.status.tolist() == [status] * 2
        assert rows.recovered.tolist() == [False] * 2
        assert message in rows.message.iloc[0]
        assert f"{status}: {name}, 2 trial(s)" in output
    assert table.query("algorithm == 'omp'").recovered.tolist() == [True] * 2
    assert "srbench.replay('results/mine.h5', row=" in output
    again = cli(*run, "--algorithm", "raises", "--algorithm", "omp", "--no-report", status=1).stdout
    assert "Ran 2 trials" in again
    assert "ZeroDivisionError" in again
    assert len(srbench.load("results/mine.h5")) == len(table)


def test_a_bad_generator_or_metric_costs_only_the_trials_that_rest_on_it(suite, plugin):
    source = """
    def moody(rng, *, mood: str):
        if mood == "crash":
            os.abort()
        return srbench.Problem(np.eye(2), [1, np.nan] if mood == "nan" else [1, 0], 1, [1, 0])

    def picky(problem, solution):
        return solution.info["iterations"] + 1
    """
    file = suite(
        ["omp", "sp"], 1, 'mood = ["crash", "fine", "nan"]', "moody", 'metrics = ["picky"]'
    )
    table = srbench.run(
        file, "out.h5", jobs=1, plugins=[plugin(source, problems=["moody"], metrics=["picky"])]
    )
    assert table.status.tolist() == ["crashed", "crashed", "ok", "ok", "error", "error"]
    assert table.fault.tolist() == ["generator"] * 2 + ["metric", ""] + ["generator"] * 2
    assert table.recovered.isna().tolist() == [True, True, False, False, True, True]
    assert table.message.str.contains("generator 'moody'").tolist() == [1, 1, 0, 0, 1, 1]
    assert "metric 'picky'" in table.message[2]
    assert table.picky[3] == 1


def test_a_trial_outside_the_declarations_is_skipped_not_failed(suite, cli):
    cli("run", "--suite", suite(["br", "bp", "omp"], 1, "n = 6\nm = 9\nk = 1\ndtype = 'complex'"))
    table = srbench.load("results/mine.h5").set_index("algorithm")
    assert table.status.to_dict() == {"bp": "skipped", "br": "skipped", "omp": "ok"}
    assert table.recovered.isna().tolist() == [True, True, False]


@pytest.mark.parametrize(
    "option", [("--jobs", 0), ("--timeout", "nan"), ("--trials", -1), ("--seed", -1)]
)
def test_a_senseless_option_is_refused(option, cli):
    assert option[0][2:] + " must be" in cli("run", "--suite", "smoke", *option, status=2).stderr
