"""The built-in suites: every TOML file in this folder."""

from pathlib import Path

import srbench


@srbench.hookimpl
def srbench_suites() -> list[srbench.Suite]:
    return [srbench.Suite(file.stem, file) for file in sorted(Path(__file__).parent.glob("*.toml"))]
