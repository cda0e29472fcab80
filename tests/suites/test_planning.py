from pathlib import Path

import pytest

import srbench
from srbench.suites.planning import plan

GOOD = """name = "mine"
seed = 1
[[experiments]]
name = "first"
problem = "spectrum"
algorithms = ["br", "srr[s=k]"]
trials = 2
[experiments.parameters]
m = 8
k = 2
noise = [0.01, 0.1]
"""
CLAIM = '[[claims]]\ntext = "t"\nexperiment = "first"\nstatistic = "rate"\nalgorithm = "br"\n'


def planned(text, **options):
    Path("suite.toml").write_bytes(text.encode() if isinstance(text, str) else text)
    return plan("suite.toml", **options)


def seeds(text, **options):
    return {
        cell.parameters["noise"]: cell.entropy for cell in planned(text, **options).grids[0].cells
    }


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("trials", "trails", "key 'trails'.*mean 'trials'"),
        ("seed", "sede", "mean 'seed'"),
        ("noise", "nosie", "parameter 'nosie'.*mean 'noise'"),
        ('"spectrum"', '"spectra"', "mean 'spectrum'"),
        ('"br"', '"bra"', "mean 'br'"),
        ("s=k", "z=k", "parameter 'z'"),
        ("s=k", "s=q", "or 'k'"),
        ('"srr[s=k]"', '"br"', "given twice"),
        ('["br", "srr[s=k]"]', '"br"', r"must be a \[list\]"),
        ("[[experiments]]", "[experiments]", "double brackets"),
        ('problem = "spectrum"', "", "lacks the key 'problem'"),
        ("trials = 2", "trials = 0", "at least 1"),
        ("trials = 2", "trials = ", "not valid TOML.*line 7"),
        ("trials = 2", "trials = 10_000_000_000", "limit is 10,000,000"),
        ("trials = 2", 'metrics = ["gaps"]', "mean 'gap'"),
        ("m = 8", "", "'m'.*no default"),
        ("m = 8", "m = 8.5", "an integer"),
        ("m = 8", "m = \"__import__('os')\"", "an integer"),
        ("m = 8", "m = 1_000_000", "limit is 268,435,456"),
        ("k = 2", "k = 9", "k = 9 is impossible"),
        ("[0.01, 0.1]", "nan", "finite"),
        ("[0.01, 0.1]", "[]", "empty list"),
        ("[0.01, 0.1]", "[1, 1.0]", "given twice"),
        ("[0.01, 0.1]", "{ geomspace = [0, 1, 3] }", "not 0"),
        ("[0.01, 0.1]", "{ geomspce = [1, 2, 3] }", "mean 'geomspace'"),
        ("[0.01, 0.1]", "{ linspace = [0, 1, 1e12] }", "limit is 100,000"),
        ("[0.01, 0.1]", f"1\n{CLAIM}", "needs at_least"),
        ("[0.01, 0.1]", f"1\n{CLAIM}at_most = 1\nwhere = {{ mm = 1 }}", "mean 'm'"),
        (
            "[0.01, 0.1]",
            f"1\n{CLAIM.replace('rate', 'ratio')}at_most = 1",
            "needs the key 'versus'",
        ),
    ],
)
def test_a_malformed_suite_gets_one_clear_message_and_writes_nothing(old, new, message, cli):
    with pytest.raises(ValueError, match=message):
        planned(GOOD.replace(old, new))
    assert cli("run", "--suite", "suite.toml", status=2).stderr.count("\n") == 1
    assert not Path("results").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_suite_saved_on_windows_is_the_same_suite(encoding, here):
    assert seeds(GOOD.replace("\n", "\r\n").encode(encoding)) == seeds(GOOD)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('["br", "srr[s=k]"]', '["fr"]'),
        ("[0.01, 0.1]", "[0.1, 5, 0.01]"),
        ("[0.01, 0.1]", "{ geomspace = [1e-4, 1, 5] }"),
        ("m = 8\nk = 2", "k = 2\nn = 8\nm = 8.0\nsigma_min = 1"),
        ('"first"', '"renamed"'),
    ],
)
def test_a_problems_seed_depends_on_nothing_around_it(old, new, here):
    assert seeds(GOOD).items() <= seeds(GOOD.replace(old, new)).items()


def test_a_problems_seed_depends_on_the_suites_seed_the_generator_and_the_values(here):
    texts = [GOOD, GOOD.replace("spectrum", "gaussian"), GOOD.replace("k = 2", "k = 3")]
    found = [seeds(text) for text in texts] + [seeds(GOOD, seed=2)]
    assert len({seed for cells in found for seed in cells.values()}) == 8


def test_each_algorithm_takes_each_place_equally_often(here):
    [grid] = planned(GOOD, algorithms=["br", "fr", "omp"], trials=6).grids
    orders = [[m.algorithm for m in task.methods] for task in grid.tasks(grid.missing(None, None))]
    for place in range(3):
        assert sorted(order[place] for order in orders) == ["br"] * 4 + ["fr"] * 4 + ["omp"] * 4
    assert len(set(map(tuple, orders))) == 6


@pytest.mark.parametrize("name", ["delta", "share"])
def test_only_a_generators_own_check_says_that_n_is_not_m(name, suite, plugin):
    source = f"def mine(rng, *, m: int, n: int | None = None, {name}: float = 0.001): ..."
    file = suite(parameters="m = 100_000", problem="mine")
    with pytest.raises(ValueError, match="too large"):
        plan(file, plugins=[plugin(source, problems=["mine"])])
    exec(source, space := {})
    checked = srbench.Generator("mine", space["mine"], check=lambda **_: None)
    assert len(plan(file, plugins=[checked]).grids[0].cells) == 1
