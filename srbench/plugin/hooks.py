"""All hooks. A plugin implements any of them with `@srbench.hookimpl`."""

from collections.abc import Iterable

import pluggy

from .model import Algorithm, Generator, Metric, Suite

hookspec = pluggy.HookspecMarker("srbench")
hookimpl = pluggy.HookimplMarker("srbench")


@hookspec
def srbench_algorithms() -> Iterable[Algorithm] | None:
    """Return this plugin's algorithms."""


@hookspec
def srbench_problems() -> Iterable[Generator] | None:
    """Return this plugin's problem generators."""


@hookspec
def srbench_suites() -> Iterable[Suite] | None:
    """Return this plugin's suites."""


@hookspec
def srbench_metrics() -> Iterable[Metric] | None:
    """Return this plugin's metrics."""
