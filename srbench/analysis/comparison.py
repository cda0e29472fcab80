"""Paired changes between two results files."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import InputError
from ..store.rows import FAILURES
from . import statistics, wording
from .part import ENTRANT, FAILED, PROBLEM, Part
from .study import Study

# A gate runs on every change, so it gets a stricter level than a report does.
ALPHA = 0.01
# An error that moves by less than this is the same answer, rounded differently.
_ERROR_FACTOR = {"error": 2.0, "heldout_error": 1.01, "residual_norm": 1.01}


@dataclass(frozen=True)
class Change:
    """Every test is an exact sign test on the pairs that got `worse` or `better`."""

    experiment: str
    algorithm: str
    where: str  # one grid point, or "" for all
    measure: str
    old: str
    new: str
    pairs: int
    worse: int
    better: int
    p: float = 1.0

    @property
    def verdict(self) -> str:
        if self.measure == "skipped":  # No chance is in it: the algorithm refuses what it solved.
            return "REGRESSION" if self.worse else "improvement"
        if self.p >= ALPHA:
            return "same"
        return "REGRESSION" if self.worse > self.better else "improvement"


@dataclass(frozen=True)
class Comparison:
    changes: list[Change]  # all overall ones, and the significant ones at single grid points
    notes: list[str]

    @property
    def regressions(self) -> list[Change]:
        return [change for change in self.changes if change.verdict == "REGRESSION"]


def _tallies(
    pairs: pd.DataFrame, accuracy: str, time_factor: float
) -> Iterator[tuple[str, str, str, int, int, int]]:
    """For each measure: its name, old and new values, and the pairs in all, worse and better."""

    def both(column: str) -> tuple[pd.Series, pd.Series]:
        known = pairs[[f"{column}~old", column]].astype(float).dropna()
        return known.iloc[:, 0], known.iloc[:, 1]

    old, new = pairs["status~old"], pairs["status"]
    was, now = old == "skipped", new == "skipped"
    lost, gained = (now & (old == "ok")).sum(), (was & (new == "ok")).sum()
    if lost or gained:
        yield "skipped", str(was.sum()), str(now.sum()), len(pairs), lost, gained
    pairs = pairs[~was & ~now]
    old, new = (pairs[column].isin(FAILURES) for column in ("status~old", "status"))
    if old.any() or new.any():
        yield (
            "failures",
            str(old.sum()),
            str(new.sum()),
            len(pairs),
            (new > old).sum(),
            (new < old).sum(),
        )
    old, new = both("recovered")
    if len(old):
        yield (
            "recovery",
            wording.percent(old.mean()),
            wording.percent(new.mean()),
            len(old),
            (new < old).sum(),
            (new > old).sum(),
        )
    old, new = both(accuracy)
    if len(old):
        ratio = new.clip(lower=statistics.ERROR_FLOOR) / old.clip(lower=statistics.ERROR_FLOOR)
        factor, medians = (
            _ERROR_FACTOR[accuracy],
            (wording.number(float(s.median())) for s in (old, new)),
        )
        yield (
            accuracy,
            next(medians),
            next(medians),
            len(old),
            (ratio > factor).sum(),
            (ratio < 1 / factor).sum(),
        )
    old, new = both("seconds")
    if len(old):
        # The test is that the median ratio lies beyond the factor, not merely beyond 1.
        slower, faster = int((new > time_factor * old).sum()), int((old > time_factor * new).sum())
        worse, better = (
            (slower, len(old) - slower) if slower > faster else (len(old) - faster, faster)
        )
        if 2 * max(slower, faster) <= len(old):
            worse = better = 0
        yield (
            "time",
            wording.duration(old.median()),
            wording.duration(new.median()),
            len(old),
            worse,
            better,
        )


def _paired(old: Part, new: Part, accuracy: str, notes: list[str]) -> pd.DataFrame:
    keys, values = (
        [PROBLEM, ENTRANT],
        ["status", FAILED, "recovered", "seconds", "hardware", accuracy],
    )
    before = old.table.reindex(columns=keys + values).set_index(keys).add_suffix("~old")
    pairs = new.table[[*keys, *values, *new.axes]].join(before, on=keys, how="inner")
    if (moved := pairs["hardware"] != pairs["hardware~old"]).any():
        notes.append(
            f"{new.name}: {moved.sum():,} pairs ran on different machines, so their times are "
            "not compared."
        )
        pairs.loc[moved, "seconds"] = np.nan
    if alone := len(old.table) + len(new.table) - 2 * len(pairs):
        notes.append(f"{new.name}: {alone:,} trials are in one file only.")
    return pairs


def _tested(changes: list[Change]) -> list[Change]:
    """Holm's correction, among the tests that have enough changed pairs to reach the level."""
    able = [
        at
        for at, c in enumerate(changes)
        if c.measure != "skipped" and statistics.mcnemar(c.worse + c.better, 0) < ALPHA
    ]
    raw = [statistics.mcnemar(changes[at].worse, changes[at].better) for at in able]
    adjusted = dict(zip(able, statistics.holm(raw), strict=True))
    return [replace(change, p=adjusted.get(at, 1.0)) for at, change in enumerate(changes)]


def compare(old: Study, new: Study, time_factor: float) -> Comparison:
    """Over each experiment, and at each grid point too, since opposite changes can cancel."""
    before, notes = {part.name: part for part in old.parts}, list[str]()
    for name, each in (("old", old), ("new", new)):
        if each.left_out:
            notes.append(
                f"Left out of the {name} file: {each.left_out:,} older trials that its suite, as "
                "last run, does not ask for."
            )
    overall, local = list[Change](), list[Change]()
    for name in before.keys() ^ {part.name for part in new.parts}:
        notes.append(f"The experiment {name} is in one file only.")
    for part in (part for part in new.parts if part.name in before):
        accuracy = part.accuracy
        for algorithm, pairs in _paired(before[part.name], part, accuracy, notes).groupby(ENTRANT):
            overall += [
                Change(part.name, algorithm, "", *t) for t in _tallies(pairs, accuracy, time_factor)
            ]
            for key, rows in pairs.groupby(part.axes, dropna=False) if part.axes else ():
                where = wording.point(part.axes, key)
                local += [
                    Change(part.name, algorithm, where, *t)
                    for t in _tallies(rows, accuracy, time_factor)
                ]
    if not overall:
        raise InputError(
            "The files have no trial in common. Run the same suite, with the same seed, into both."
        )
    overall = _tested(overall)
    known = {(c.experiment, c.algorithm, c.measure, c.verdict) for c in overall}
    news = [
        c
        for c in _tested(local)
        if c.verdict != "same" and (c.experiment, c.algorithm, c.measure, c.verdict) not in known
    ]
    return Comparison(overall + news, notes)
