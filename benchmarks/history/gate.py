"""Fail if a commit is slower or less accurate: python -m benchmarks.history.gate BASE."""

import itertools
import json
import math
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import click

from .judging import Side, Values, regressions

ROOT = Path(__file__).parents[2]
# Compiling is for the history and too slow for a gate.
GATED = r"^(?!.*Compile)"


class Broken(click.ClickException):
    exit_code = 2


def _commit(name: str) -> str:
    command = ["git", "rev-parse", "--verify", "--quiet", f"{name}^{{commit}}"]
    found = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout.strip()
    if not found:
        raise Broken(f"{name!r} is not a commit in this repository.")
    return found


def read_values(text: str) -> Iterator[tuple[str, float]]:
    """Each benchmark in one of asv's results files, with its parameters, and its best value."""
    stored = json.loads(text)
    for name, row in stored["results"].items():
        columns = dict(zip(stored["result_columns"], row, strict=False))
        points = list(itertools.product(*columns.get("params") or []))
        results, samples = (
            columns.get(key) or [None] * len(points) for key in ("result", "samples")
        )
        for point, result, taken in zip(points, results, samples, strict=True):
            best = math.inf if result is None or math.isnan(result) else min(taken or [result])
            yield f"{name}({', '.join(point)})" if point else name, best


def _measure(commit: str, patterns: list[str]) -> Values:
    """Build the commit and run the benchmarks, with results kept apart from the history's."""
    settings = json.loads((ROOT / "asv.conf.json").read_text())
    with tempfile.TemporaryDirectory() as scratch:
        settings |= {key: str(ROOT / settings[key]) for key in ("repo", "benchmark_dir", "env_dir")}
        settings["results_dir"] = str(results := Path(scratch, "results"))
        (config := Path(scratch, "asv.conf.json")).write_text(json.dumps(settings))
        command = [sys.executable, "-m", "asv", "run", f"{commit}^!", "--config", str(config)]
        command += ["--record-samples", "--show-stderr", "--attribute", "rounds=1"]
        command += [word for pattern in patterns for word in ("--bench", pattern)]
        # The kernels' cache is keyed by their source, so commits can share it.
        environment = os.environ | {"NUMBA_CACHE_DIR": str(ROOT / ".asv" / "numba")}
        done = subprocess.run(
            command,
            cwd=scratch,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        with (ROOT / ".asv" / "gate.log").open("a") as log:
            log.write(done.stdout)
        files = results.glob(f"*/{commit[:8]}-*.json")
        values = {name: value for file in files for name, value in read_values(file.read_text())}
    if done.returncode and patterns == [GATED] and not any(map(math.isfinite, values.values())):
        raise Broken(f"asv could not measure {commit[:8]}:\n{done.stdout[-3000:]}")
    return values


@click.command()
@click.argument("base")
@click.argument("head", default="HEAD")
def main(base: str, head: str) -> None:
    """Compare the commit HEAD with BASE. Exit with 1 on a regression, and name it."""
    click.echo("asv's output is in .asv/gate.log", err=True)
    commits = {"base": _commit(base), "head": _commit(head)}
    (ROOT / ".asv").mkdir(exist_ok=True)
    (ROOT / ".asv" / "gate.log").write_text("")
    subprocess.run(
        [sys.executable, "-m", "asv", "machine", "--yes"], cwd=ROOT, check=True, capture_output=True
    )

    def measure(side: Side, names: list[str] | None) -> Values:
        what = "all benchmarks" if names is None else f"{len(names)} suspect(s) again"
        click.echo(f"Measuring {what} on the {side}, {commits[side][:8]}", err=True)
        patterns = [GATED] if names is None else [f"^{re.escape(name)}$" for name in names]
        return _measure(commits[side], patterns)

    suspects, best = regressions(measure)
    for name in suspects:
        old, new = best["base"][name], best["head"].get(name, math.inf)
        change = (
            f"{old:.3g} -> {new:.3g} ({new / old:.3g} times)"
            if new < math.inf
            else "no longer runs"
        )
        click.echo(f"REGRESSION {name}: {change}")
    count = sum(map(math.isfinite, best["base"].values()))
    click.echo(f"{len(suspects)} regression(s) in {count} benchmarks.")
    if suspects:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
