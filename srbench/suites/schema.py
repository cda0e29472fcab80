"""Reading a suite's TOML, with one clear message for whatever is wrong."""

import dataclasses
import tomllib
import typing
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..errors import InputError, unknown
from ..plugin.parameters import checked, convert
from .suite import Claim, SuiteFile

MAX_CELLS = 100_000


def _value(value: Any, annotation: Any, where: str) -> Any:
    options = [annotation, *typing.get_args(annotation)]
    shape = typing.get_origin(annotation)
    if shape is list:
        if not isinstance(value, list):
            form = "[[tables]] with double brackets" if isinstance(value, dict) else "a [list]"
            raise InputError(f"{where} must be {form}; got {value!r}.")
        return [_value(item, options[1], f"{where}[{at}]") for at, item in enumerate(value)]
    record = next((o for o in options if isinstance(o, type) and dataclasses.is_dataclass(o)), None)
    if record or shape is dict:
        if not isinstance(value, dict):
            raise InputError(f"{where} must be a table of keys; got {value!r}.")
        return _record(value, record, where) if record else value
    optional = type(None) in options  # TOML has no none, so the message must not offer one.
    return checked(where, value, options[1] if optional else annotation)


def _record(table: dict[str, Any], cls: Any, where: str) -> Any:
    fields = {field.name: field for field in dataclasses.fields(cls)}
    for key in table:
        if key not in fields:
            raise unknown("key", key, fields, f"in {where}" if where else "at the top")
    for name, field in fields.items():
        if name not in table and field.default is field.default_factory is dataclasses.MISSING:
            raise InputError(f"{where or 'The suite'} lacks the key {name!r}.")
    prefix = where and f"{where}."
    return cls(
        **{key: _value(value, fields[key].type, prefix + key) for key, value in table.items()}
    )


def axis(name: str, given: Any) -> list[Any]:
    """The values that a parameter takes: a list, a spacing such as geomspace, or one value."""
    if isinstance(given, dict):
        kind = next((key for key in given if key not in ("geomspace", "linspace")), None)
        if kind is not None or len(given) != 1:
            raise unknown("spacing", kind or "", ["geomspace", "linspace"], f"for {name!r}")
        [(kind, ends)] = given.items()
        try:
            start, stop, count = map(convert, ends, [float, float, int])
            valid = len(ends) == 3 and count >= 1 and (kind == "linspace" or start * stop > 0)
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(
                f"{name}: {kind} takes [first, last, count], with a count of at least 1"
                f"{', and ends of one sign that are not 0' * (kind == 'geomspace')}; got {ends!r}."
            )
        check_cells(count)
        # Rounded, so that 0.01 is the same problem however it was spelt and on every machine.
        return [float(f"{value:.12g}") for value in getattr(np, kind)(start, stop, count)]
    values = given if isinstance(given, list) else [given]
    if not values:
        raise InputError(f"The parameter {name!r} is an empty list. Give it at least one value.")
    return values


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"A grid of {count:,} points is too large: the limit is {MAX_CELLS:,} for a suite. "
            "Use fewer values, or split it."
        )


def check_distinct(values: Iterable[Any], what: str) -> None:
    seen = set()
    for value in map(repr, values):
        if value in seen:
            raise InputError(f"{what} {value} is given twice.")
        seen.add(value)


def _check_claim(claim: Claim, suite: SuiteFile) -> None:
    experiments = {experiment.name: experiment for experiment in suite.experiments}
    if claim.experiment not in experiments:
        raise unknown("experiment", claim.experiment, experiments)
    experiment = experiments[claim.experiment]
    for name in (claim.algorithm, claim.versus):
        if name is not None and name not in experiment.algorithms:
            raise unknown("algorithm", name, experiment.algorithms, f"in {experiment.name!r}")
    needs = {
        "difference": ["versus"],
        "median": ["metric"],
        "ratio": ["versus", "metric"],
        "slope": ["metric", "along"],
        "midpoint": ["along"],
        "midpoint slope": ["along", "across"],
    }.get(claim.statistic, [])
    allowed = [*needs, "metric", "versus" if claim.statistic == "slope" else ""]
    for key in ("versus", "metric", "along", "across"):
        given = getattr(claim, key) is not None
        if (key in needs and not given) or (given and key not in allowed):
            verb = "does not use" if given else "needs"
            raise InputError(f"The statistic {claim.statistic!r} {verb} the key {key!r}.")
    low, high = claim.bounds
    if low > high or (claim.at_least is None and claim.at_most is None):
        raise InputError("It needs at_least or at_most, or both in that order.")
    for name in (claim.along, claim.across):
        if name is not None and name not in experiment.parameters:
            raise unknown("parameter", name, experiment.parameters, f"in {experiment.name!r}")
    for name, condition in claim.where.items():
        if name not in (columns := [*experiment.parameters, *experiment.metrics]):
            raise unknown("parameter or metric", name, columns, "in `where`")
        for key, bound in condition.items() if isinstance(condition, dict) else ():
            if key not in ("at_least", "at_most"):
                raise unknown("key", key, ["at_least", "at_most"], f"in where.{name}")
            _value(bound, float, f"where.{name}.{key}")


def parse(text: str, default_name: str) -> SuiteFile:
    """Check all that can be checked without the plugins."""
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"It is not valid TOML: {error}.") from None
    suite: SuiteFile = _record({"name": default_name} | table, SuiteFile, "")
    if not suite.experiments:
        raise InputError("It has no [[experiments]].")
    check_distinct((experiment.name for experiment in suite.experiments), "The experiment name")
    for experiment in suite.experiments:
        for name in (experiment.plot.x, experiment.plot.y):
            if name is not None and name not in experiment.parameters:
                raise unknown("parameter", name, experiment.parameters, "in `plot`")
    for at, claim in enumerate(suite.claims):
        try:
            _check_claim(claim, suite)
        except InputError as error:
            raise InputError(f"claims[{at}]: {error}") from None
    return suite
