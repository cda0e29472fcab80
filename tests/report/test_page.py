import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from matplotlib.collections import QuadMesh
from matplotlib.text import Text

from fabricate import fabricate
from srbench.analysis.ranking import Ranking
from srbench.analysis.study import study
from srbench.report import figures, style
from srbench.store.snapshot import read

NASTY = "<script>document.title=7*6</script> $\\x{ $ [bold] =1+1"


def outcome(algorithm, trial, *, noise, **_):
    return {
        "recovered": noise < 0.5 or algorithm == "br",
        "error": 1e-9 + noise,
        "seconds": len(algorithm),
    }


def drawn(path):
    whole = study(read(path), everything=True)
    return {
        d.name: d.figure for d in figures.drawings(whole.parts[0], style.looks(whole.algorithms))
    }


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


def test_users_text_stays_text_in_chromium(nasty, cli, here):
    if not (browser := shutil.which("chromium")):
        pytest.skip("chromium is not installed (Debian: apt install chromium)")
    cli("report", nasty)
    # Without the page's content policy, which would hide an escaping fault, and with a probe.
    probe = (
        "<script>onload = () => document.body.dataset.loaded = "
        "[...document.images].map(i => i.naturalWidth > 0)</script>"
    )
    source = re.sub(r"<meta http-equiv[^>]*>", probe, Path("out.html").read_text())
    Path("probed.html").write_text(source)
    flags = [
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--dump-dom",
    ]
    flags += [f"--user-data-dir={here / 'profile'}"] + ["--no-supervisor"] * (os.geteuid() == 0)
    dom = subprocess.run(
        [browser, *flags, (here / "probed.html").as_uri()],
        capture_output=True,
        text=True,
        timeout=120,
    ).stdout
    assert 'data-loaded="true,true,true,true"' in dom
    assert dom.count("<script") == 1
    assert f"<td>{html.escape(NASTY, quote=False)}</td>" in dom
    assert not re.search(r"""(src|href)="(?!data:|#)""", source)
    assert re.findall("<h2[^>]*>(.{5})", dom) == ["Findi", "&lt;s", "Faile", "Where"]


def test_users_text_stays_text_in_figures_and_the_terminal(nasty, cli, here):
    cli("report", nasty, "--figures", "figures")
    assert (
        sorted(p.read_bytes()[:4] for p in Path("figures").iterdir())
        == [b"%PDF"] * 4 + [b"\x89PNG"] * 4
    )
    assert style.literal("$a$") == r"\$a\$"
    assert any("<script>" in text.get_text() for text in drawn(nasty)["error-"].findobj(Text))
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


def test_one_axis_gives_lines_on_a_log_scale_in_colours_that_stay(suite):
    made = drawn(
        fabricate(suite(parameters="m = 8\nk = 2\nnoise = [0.01, 0.1, 1]"), "out.h5", outcome)
    )
    [axes] = made["recovered-"].axes
    assert (axes.get_xscale(), made["error-"].axes[0].get_yscale()) == ("log", "log")
    assert [line.get_ydata().tolist() for line in axes.lines] == [[1, 1, 1], [1, 1, 0]]
    colours = [
        [line.get_color() for line in made[name].axes[0].lines]
        for name in ("recovered-", "seconds-")
    ]
    assert colours[0] == colours[1]
    assert len(set(colours[0])) == 2


def test_two_axes_give_heat_maps_on_one_scale_with_the_boundary_where_it_belongs(suite):
    plot = 'plot = { x = "sigma_min", y = "noise", boundary = { slope = 0.1 } }'
    file = suite(
        parameters="m = 8\nk = 2\nnoise = [0.01, 0.1, 1]\nsigma_min = [0.01, 0.1, 1]", extra=plot
    )
    panels = drawn(fabricate(file, "out.h5", outcome))["recovered-"].axes[:2]
    meshes = [axes.findobj(QuadMesh)[0] for axes in panels]
    assert meshes[0].norm is meshes[1].norm
    assert meshes[1].get_array().tolist() == [[1, 1, 1], [1, 1, 1], [0, 0, 0]]
    assert panels[0].lines[0].get_xydata()[-1] == pytest.approx([2, 1])  # noise 0.1 at sigma_min 1


def test_more_axes_are_faceted_and_partial_results_still_draw(suite, cli):
    grid = "m = [8, 9]\nk = [1, 2]\nnoise = [0, 1]\ndecay = ['linear', 'geometric']"
    fabricate(suite(["br"], 1, grid), "out.h5", outcome)
    fabricate(
        suite(["fr"], 1, "m = 10\nk = 1\nnoise = 0\ndecay = 'linear'"),
        "out.h5",
        outcome,
        fold=False,
    )
    assert sum(name.startswith("recovered-") for name in drawn("out.h5")) == 4
    cli("report", "out.h5")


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
    assert [(s.algorithm, s.recovered.value) for s in ranking.standings] == [
        ("fr", 1),
        ("omp", 1),
        ("br", 0.5),
    ]
    assert [duel.p for duel in ranking.duels()] == pytest.approx([1, 3 * 2 / 2**10, 3 * 2 / 2**10])


def test_an_algorithm_keeps_its_look_from_one_report_to_the_next():
    first, second = style.looks(["br", "mine", "fr"]), style.looks(["srr[s=k]", "fr", "sp", "br"])
    assert (first["br"], first["fr"]) == (second["br"], second["fr"])
    many = style.looks([*"abcdefgh", "br", "srr", "sp"])
    assert len({look.color for look in many.values()}) == 11
