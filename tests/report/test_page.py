from pathlib import Path

import pytest
from matplotlib.text import Text

import srbench
from fabricate import fabricate
from srbench.analysis.ranking import Ranking
from srbench.analysis.study import study
from srbench.store.snapshot import read

NASTY = "<script>document.title=7*6</script> $\\x{ $ [bold] =1+1"


def outcome(algorithm, trial, *, noise, **_):
    return {
        "recovered": noise < 0.5 or algorithm == "br",
        "error": 1e-9 + noise,
        "seconds": len(algorithm),
    }


def drawn(path):
    return {name.rpartition("-")[2]: f for name, f in srbench.figures(path, all=True).items()}


@pytest.fixture
def nasty(suite, plugin):
    file = plugin(
        "@srbench.hookimpl\ndef srbench_algorithms():\n"
        f"    return [srbench.Algorithm({NASTY!r}, lambda A, y, k: 1 / 0)]"
    )
    text = Path(suite(["br"], 2, "m = 8\nk = [1, 2]")).read_text()
    Path("mine.toml").write_text(
        text.replace('"first"', f"'{NASTY}'").replace('"mine"', f"'{NASTY}'")
    )
    message = f"{NASTY} \x1b[2J"
    return fabricate(
        "mine.toml",
        "out.h5",
        lambda _, trial, **__: {} if trial else message,
        plugins=[file],
        algorithms=["br", NASTY],
    )


def test_users_text_stays_text_in_figures_and_the_terminal(nasty, cli, here):
    cli("report", nasty, "--figures", "figures")
    assert (
        sorted(p.read_bytes()[:4] for p in Path("figures").iterdir())
        == [b"%PDF"] * 4 + [b"\x89PNG"] * 4
    )
    assert any("<script>" in text.get_text() for text in drawn(nasty)["error"].findobj(Text))
    output = cli(
        "run",
        "--suite",
        "mine.toml",
        "--out",
        "new.h5",
        "--plugin",
        "mine.py",
        "--algorithm",
        NASTY,
        status=1,
    ).stdout
    assert f"error: {NASTY}, 4 trial(s)" in output


def test_control_characters_cannot_drive_the_terminal(suite, plugin, cli):
    file = plugin("def mine(A, y, k):\n    raise ValueError('\\x1b[2J')\n", algorithms=["mine"])
    output = cli("run", "--suite", suite(["mine"], 1), "--plugin", file, status=1).stdout
    assert "ValueError: \\x1b[2J" in output


def test_times_from_different_machines_are_kept_apart(suite, cli):
    fabricate(suite(trials=1), "out.h5", lambda *_, **__: {"seconds": 1})
    fabricate(suite(trials=2), "out.h5", lambda *_, **__: {"seconds": 1}, host="two")
    fabricate(suite(trials=3), "out.h5", lambda *_, **__: {"seconds": 9}, cpu="Old CPU")
    [part] = study(read("out.h5")).parts
    assert Ranking(part).standings[0].seconds == {
        "Old CPU, BLAS": (9, 9, 9),
        "Some CPU, BLAS": (1, 1, 1),
    }
    cli("report", "out.h5")
    assert "different machines" in Path("out.html").read_text()
    assert "pool 2 machines" in Path("out.html").read_text()


def test_the_ranking_counts_failures_against_an_algorithm_and_tests_pairs(suite):
    fabricate(
        suite(["br", "fr", "omp"], 20),
        "out.h5",
        lambda a, trial, **_: "broke" if a == "br" and trial < 10 else {},
    )
    ranking = Ranking(study(read("out.h5")).parts[0])
    assert [(s.algorithm, s.estimates["recovered"].value) for s in ranking.standings] == [
        ("fr", 1),
        ("omp", 1),
        ("br", 0.5),
    ]
    assert [match.p for match in ranking.matches] == pytest.approx(
        [1, 3 * 2 / 2**10, 3 * 2 / 2**10]
    )


def test_columns_choose_what_the_ranking_shows_and_one_claim_reads_well(suite, cli):
    file = suite(extra='plot = { columns = ["seconds", "residual_norm"] }')
    with open(file, "a") as text:
        text.write('[[claims]]\ntext = "t"\nexperiment = "first"\nstatistic = "rate"\n')
        text.write('algorithm = "br"\nat_least = 0.1\n')
    cli("report", fabricate(file, "out.h5", lambda *_, **__: {}), "--tables", "tables")
    header = Path("tables/first-ranking.md").read_text().splitlines()[0]
    assert header == "| algorithm | median time | median residual norm | trials |"
    assert "The interval has 95% confidence" in Path("out.html").read_text()
