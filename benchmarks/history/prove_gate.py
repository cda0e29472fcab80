"""Prove the gate with real commits and builds in a scratch clone. It takes about 15 minutes."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import click

from .gate import ROOT


class Change(NamedTuple):
    name: str
    file: str
    old: str
    new: str
    expected: str | None  # a benchmark that the gate must name; None if it must stay quiet
    runs: int = 1


_QR = "        _copy_triangle(geqrt(block, work.T, overwrite_a=True)[0].T, T)\n"
CHANGES = (
    Change(
        "the QR kernel does its work twice",
        "srbench/kernels/factorization.py",
        _QR,
        f"        geqrt(block, work.T)\n{_QR}",
        "bench_kernels.Backward.time_factorize",
    ),
    Change(
        "br solves by normal equations",
        "plugins/srbench_algorithms/br.py",
        "    return qr.solve(ranking[:k])\n",
        "    return kernels.eliminate_by_normal_equations(qr, k, k)[0]\n",
        "bench_algorithms.Error.track_error('br'",
    ),
    Change("only the docs change", "README.md", "# srbench\n", "# srbench\n\nA line.\n", None, 5),
)


def _git(clone: Path, *arguments: str) -> None:
    identity = ["-c", "user.name=srbench", "-c", "user.email=srbench@localhost"]
    subprocess.run(["git", *identity, *arguments], cwd=clone, check=True, capture_output=True)


def _holds(clone: Path, change: Change) -> bool:
    started = time.monotonic()
    gate = [sys.executable, "-m", "benchmarks.history.gate", "HEAD~1"]
    done = subprocess.run(gate, cwd=clone, capture_output=True, text=True)
    if change.expected is None:
        holds = done.returncode == 0
    else:
        holds = done.returncode == 1 and f"REGRESSION {change.expected}" in done.stdout
    took = time.monotonic() - started
    click.echo(f"{'ok' if holds else 'WRONG'}: {change.name}: exit {done.returncode}, {took:.0f} s")
    for line in (done.stderr + done.stdout).splitlines():
        click.echo(f"    {line}")
    return holds


@click.command(help=__doc__)
def main() -> None:
    outcomes = []
    with tempfile.TemporaryDirectory() as scratch:
        clone = Path(scratch, "clone")
        _git(ROOT, "clone", str(ROOT), str(clone))
        _git(clone, "tag", "--force", "unchanged")
        for change in CHANGES:
            _git(clone, "checkout", "--detach", "unchanged")
            text = (clone / change.file).read_text()
            if change.old not in text:
                raise click.ClickException(f"{change.file} no longer holds {change.old!r}.")
            (clone / change.file).write_text(text.replace(change.old, change.new, 1))
            _git(clone, "checkout", "-B", "proof")
            _git(clone, "commit", "--all", "--message", change.name)
            outcomes += [_holds(clone, change) for _ in range(change.runs)]
    if not all(outcomes):
        raise SystemExit(1)
    click.echo("The gate caught both regressions, and stayed quiet otherwise.")


if __name__ == "__main__":
    main()
