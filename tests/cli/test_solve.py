import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def data(here):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.standard_normal((50, 4)), columns=["a", "[bold]b", "c", "d"])
    table["kind"] = rng.choice(["x", "y"], 50)
    table["sum"] = 100 + table.a + table.c
    table["Price"] = (
        1 + 2 * table["[bold]b"] - 3 * (table.kind == "y") + 0.01 * rng.standard_normal(50)
    )
    table.loc[0, "d"] = np.nan
    table.to_csv("data.csv")
    return table.dropna()


def test_json_gives_the_least_squares_fit_of_the_chosen_columns(data, cli):
    answer = json.loads(cli("solve", "data.csv", "--target", "price", "-k", 2, "--json").stdout)
    design = np.column_stack([np.ones(49), data["[bold]b"], data.kind == "y"])
    coefficients, [rss], *_ = np.linalg.lstsq(design, data.Price)
    assert answer["selected"] == list(answer["coefficients"]) == ["[bold]b", "kindy"]
    assert [answer["intercept"], *answer["coefficients"].values()] == pytest.approx(coefficients)
    assert (answer["rss"], answer["rows_used"]) == (pytest.approx(rss), 49)


def test_the_text_says_what_was_done_and_whether_it_is_proven(data, cli):
    text = cli("solve", "data.csv").stdout
    for words in (
        "dummies against 'x'",
        "Dropped 1 of 50",
        "'sum' aside",
        "+[bold]b",
        "its size: no",
    ):
        assert words in text
    assert "its size: yes" in cli("solve", "data.csv", "--drop", "sum").stdout
    assert "exact searched" in cli("solve", "data.csv", "--algorithm", "exact").stdout


def test_every_kept_column_is_kept(data, cli):
    output = cli(
        "solve", "data.csv", "-k", 3, "--keep", "d", "--keep", "A", "--no-intercept", "--json"
    )
    answer = json.loads(output.stdout)
    assert (answer["selected"][0], answer["intercept"], len(answer["selected"])) == ("a", 0, 3)
    assert "d" in answer["selected"]


def test_wide_data_go_to_srr(cli):
    A = np.random.default_rng(0).standard_normal((30, 80))
    np.savez("wide.npz", A=A, y=A[:, 5] - A[:, 70])
    answer = json.loads(cli("solve", "wide.npz", "--json").stdout)
    assert (answer["algorithm"], answer["selected"]) == ("srr", ["x5", "x70"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-k", 99], "impossible"),
        (["-k", "best"], "Unknown rule"),
        (["--keep", "price"], "cannot be kept"),
        (["--keep", "a", "--keep", "c", "--keep", "sum"], "Column 'sum' in keep"),
        (["--drop", "e"], "Unknown column 'e'"),
    ],
)
def test_bad_usage_exits_with_2_and_a_message(arguments, message, data, cli):
    assert message in cli("solve", "data.csv", *arguments, status=2).stderr


def test_a_fixed_size_and_its_path_take_one_search(cli, plugin):
    source = """
    def whole(A, y, max_k):
        print("searching", file=sys.stderr)
        return [step.x for step in srbench.path(A, y, "fr", max_k)]

    @srbench.hookimpl
    def srbench_algorithms():
        return [srbench.Algorithm("mine", lambda A, y, k: whole(A, y, k)[-1], path=whole)]
    """
    table = Path(__file__).parents[1] / "fixtures" / "near_square.csv"
    done = cli("solve", table, "-k", 2, "--algorithm", "mine", "--plugin", plugin(source))
    assert done.stderr.count("searching") == 1
    assert "2 of 18 columns" in done.stdout
