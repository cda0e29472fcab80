"""The gate on real commits, through asv. No time is measured, and nothing is fetched."""

import json
import shutil
import subprocess
import sysconfig
import zipfile
from pathlib import Path

import pytest

from srbench.history import benchmarks

INSTALL = (
    "import ast, shutil, site; ast.parse(open('toy.py').read()); "
    "shutil.copy('toy.py', site.getsitepackages()[0])"
)
BENCHMARKS = (
    "import toy\ndef track_error(): return toy.error\ndef track_count(): return toy.count\n"
)


def git(*arguments):
    identity = ["-c", "user.name=srbench", "-c", "user.email=srbench@localhost"]
    subprocess.run(["git", *identity, *arguments], check=True, capture_output=True)


@pytest.fixture
def commit(here, monkeypatch):
    monkeypatch.setenv("HOME", str(here))
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(here / "links"))
    monkeypatch.setenv("ASV_PYTHONPATH", sysconfig.get_path("purelib"))  # for what asv installs
    (here / "links").mkdir()
    # It also installs `wheel`, which nothing here needs, so an empty one does.
    with zipfile.ZipFile(here / "links" / "wheel-1-py3-none-any.whl", "w") as wheel:
        wheel.writestr(
            "wheel-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: wheel\nVersion: 1"
        )
        wheel.writestr("wheel-1.dist-info/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true")
        wheel.writestr("wheel-1.dist-info/RECORD", "")
    settings = {"version": 1, "project": "toy", "repo": ".", "environment_type": "virtualenv"}
    settings |= {"env_dir": ".asv/env", "build_command": [], "uninstall_command": []}
    settings["install_command"] = [f'python -c "{INSTALL}"']
    (here / "asv.conf.json").write_text("// a comment\n" + json.dumps(settings))
    (here / "benchmarks").mkdir()
    (here / "benchmarks" / "__init__.py").touch()
    git("init")

    def commit(toy, benchmarks=BENCHMARKS):
        (here / "toy.py").write_text(toy)
        (here / "benchmarks" / "b.py").write_text(benchmarks)
        git("add", "toy.py", "benchmarks")
        git("commit", "--allow-empty", "--message", "Change")

    return commit


def test_the_three_verdicts(cli, here, commit, monkeypatch):
    monkeypatch.setenv("GITHUB_STEP_SUMMARY", str(here / "summary.md"))
    commit("error, count = 1e-9, 3")
    # One benchmark is new, and one is edited so that it gives more on either commit.
    commit(
        "error, count = 1e-9, 3", BENCHMARKS.replace("toy.count", "9") + "def track_a(): return 1"
    )
    assert "No regression in 3 benchmarks" in cli("gate", "HEAD~1").stdout
    commit("error = 1e-3")
    assert "3 regressions" in cli("gate", "HEAD~1", status=1).stdout
    table = (here / ".asv" / "gate.md").read_text()
    for row in (
        "| REGRESSION: worse | b.track\\_error | 1e-09 | 0.001 | 1e+06 |",
        "| REGRESSION: fails | b.track\\_count | 3 |",
        "| REGRESSION: vanished | b.track\\_a | 1 |",
    ):
        assert row in table
    assert (here / "summary.md").read_text().endswith(table)
    assert "No benchmark ran" in cli("gate", "HEAD~2", "HEAD~2", "--bench=none", status=2).stderr
    commit("error = (")
    assert "does not build" in cli("gate", "HEAD~1", status=2).stderr
    assert "is not a commit" in cli("gate", "nowhere", status=2).stderr
    assert "Could not judge" in (here / ".asv" / "gate.md").read_text()


def test_it_names_what_is_missing(cli, here):
    assert "no asv.conf.json" in cli("gate", "HEAD", status=2).stderr
    for text, cause in (("{", "Cannot use"), ("[]", "Cannot use"), ("{}", "not in a git")):
        (here / "asv.conf.json").write_text(text)
        assert cause in cli("gate", "HEAD", status=2).stderr


@pytest.mark.parametrize(("name", "fails"), [("br", False), ("lasso", None), ("omp", True)])
def test_the_standard_benchmarks_take_any_algorithm(name, fails):
    _, error, recovery = (kind() for kind in benchmarks.of(name))
    assert error.track_error(name, 100) < 0.05
    assert fails is None or (recovery.track_failure_rate(name, 12) > 0.5) == fails


def test_a_config_of_another_name_works_on_a_fresh_machine(cli, here, commit):
    (here / "asv.conf.json").rename(here / "other.json")
    commit("error, count = 1e-9, 3")
    assert "No regression" in cli("gate", "HEAD", "HEAD", "--config", "other.json").stdout


def test_an_edit_to_a_benchmarks_inputs_is_a_new_version_and_a_comment_is_not(here):
    versions = []
    for text in ("SIZE = 1", "SIZE = 1  # small", "SIZE = 2"):
        (here / "inputs.py").write_text(text)
        versions.append(benchmarks.version_of("inputs.py"))
    assert versions[0] == versions[1] != versions[2]


def test_the_history_is_not_begun_afresh_when_origin_cannot_be_reached(here):
    git("init")
    git("remote", "add", "origin", str(here / "nowhere"))
    (here / ".ci").mkdir()
    script = shutil.copy(Path(__file__).parents[2] / ".ci" / "history", here / ".ci")
    done = subprocess.run([script], capture_output=True, text=True)
    assert (done.returncode, "nowhere" in done.stderr) == (128, True)
    assert sorted(file.name for file in here.iterdir()) == [".ci", ".git"]
