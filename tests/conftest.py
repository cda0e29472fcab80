import os
import textwrap
from pathlib import Path

import pytest
from click.testing import CliRunner
from hypothesis import settings

from srbench.cli import main

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The tests themselves run side by side.
settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def cli(here):
    """Run a command in this process. An exception that escapes it fails the test."""

    def invoke(*arguments, status=0):
        result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        return result

    return invoke


@pytest.fixture
def suite(here):
    """Write a small one-experiment suite."""

    def write(
        algorithms=("br", "fr"), trials=3, parameters="m = 12\nk = 3", problem="spectrum", extra=""
    ):
        Path("mine.toml").write_text(
            f'name = "mine"\n[[experiments]]\nname = "first"\nproblem = "{problem}"\n'
            f"algorithms = {list(algorithms)}\ntrials = {trials}\n{extra}\n"
            f"[experiments.parameters]\n{parameters}\n"
        )
        return "mine.toml"

    return write


@pytest.fixture
def plugin(here):
    """Write a plugin file. `algorithms`, `problems` and `metrics` name functions in `source`."""

    def write(source, file="mine.py", **offers):
        text = "import ctypes, os, sys, time\nimport numpy as np\nimport srbench\n"
        text += textwrap.dedent(source)
        for hook, names in offers.items():
            kind = {"algorithms": "Algorithm", "problems": "Generator", "metrics": "Metric"}[hook]
            items = ", ".join(f"srbench.{kind}({name!r}, {name})" for name in names)
            text += f"\n@srbench.hookimpl\ndef srbench_{hook}():\n    return [{items}]\n"
        Path(file).write_text(text)
        return file

    return write
