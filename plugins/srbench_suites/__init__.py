"""The built-in suites: every TOML file in this folder."""

from pathlib import Path

import srbench

_LATER = ("tuning", "imaging")


def _suites(later: bool) -> list[srbench.Suite]:
    files = sorted(Path(__file__).parent.glob("*.toml"))
    return [srbench.Suite(file.stem, file) for file in files if (file.stem in _LATER) == later]


@srbench.hookimpl
def srbench_suites() -> list[srbench.Suite]:
    return _suites(later=False)


@srbench.hookimpl(specname="srbench_suites", trylast=True)  # A user's of these names win.
def srbench_later_suites() -> list[srbench.Suite]:
    return _suites(later=True)
