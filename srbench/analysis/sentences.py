"""What a ranking says, in words, for the terminal and the page alike."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from . import wording
from .part import ENTRANT, RAN, Part
from .ranking import Ranking

# A relative error under this looks like success to a reader, whatever the support.
_SMALL_ERROR = 0.05
_OFTEN = 0.2  # of an algorithm's trials


def _name_of(ranking: Ranking) -> str:
    return wording.NAMES.get(ranking.key, ranking.key)


def _best(ranking: Ranking) -> str:
    part, measure = ranking.part, ranking.contest.measure

    def value(name: str) -> float:
        """The worst among the best, which is true of them all."""
        values = [ranking.by_name[best].estimates[name].value for best in ranking.best]
        return min(values) if part.measure(name).higher_is_better else max(values)

    names = ranking.part.listing(ranking.best)
    if part.rank_by:
        way = "more" if measure.higher_is_better else "less"
        shown = (wording.percent if measure.is_rate else wording.number)(value(ranking.key))
        what = f"{measure.statistic} {_name_of(ranking)}"
        return f"Best by {what}, where {way} is better: {names} ({shown})."
    facts = f"median {wording.NAMES[part.accuracy]} {wording.number(value(part.accuracy))}"
    if ranking.key == "recovered":
        facts = f"{wording.percent(value('recovered'))} recovered, {facts}"
    return f"Most accurate: {names} ({facts})."


def _leaders(ranking: Ranking) -> Iterator[str]:
    what = _name_of(ranking)
    if ranking.best:
        sentence = _best(ranking)
        duels = {name: ranking.contest.duel(ranking.best[0], name) for name in ranking.level}
        if close := [name for name, duel in duels.items() if duel.leader > 0]:
            sentence += (
                f" The lead in {what} over {ranking.part.listing(close)} is not significant."
            )
        if rest := [name for name, duel in duels.items() if duel.leader <= 0]:
            sentence += f" In {what} there is no lead over {ranking.part.listing(rest)}."
        yield sentence


def _circles(ranking: Ranking) -> Iterator[str]:
    for circle in ranking.circles:
        wins = [
            f"{winner} beats {loser}"
            for winner, loser in itertools.permutations(circle, 2)
            if winner in ranking.contest.beaten_by[loser]
        ]
        yield (
            f"The paired tests in {_name_of(ranking)} run in a circle: {wording.listing(wins)}. "
            f"No order fits that, so {ranking.part.listing(circle)} share a place, and none is "
            "best."
        )


def _speeds(ranking: Ranking) -> Iterator[str]:
    machines, named = ranking.part.machines, ranking.part.named
    for machine in machines:
        contest = ranking.by_speed(machine)
        if len(contest.names) < 2:
            continue
        medians = {name: ranking.by_name[name].seconds[machine][1] for name in contest.names}
        places = contest.places({n: (contest.points[n], -medians[n]) for n in contest.names})
        fastest, slowest = places[0][0], places[-1][-1]
        duel = contest.duel(fastest, slowest)
        if duel.leader <= 0 or len(contest.circle(fastest)) > 1:
            continue
        where = f" on {machine}" if len(machines) > 1 else ""
        least, most = (wording.duration(float(np.median(v))) for v in (duel.ours, duel.theirs))
        sentence = f"Fastest{where}: {named(fastest)} (median {least})"
        close = [n for n in contest.names if n != fastest and not contest.beaten_by[n]]
        if close := [name for name in close if contest.duel(fastest, name).pairs]:
            sentence += f", though its lead over {ranking.part.listing(close)} is not significant"
        sentence += f". Slowest: {named(slowest)} ({most})."
        if duel.pairs < max(contest.counts[fastest], contest.counts[slowest]):
            sentence += f" Those times are on the {duel.pairs:,} problem(s) that both answered."
        yield sentence


def _shared_problems(ranking: Ranking) -> Iterator[str]:
    contest, lacking = ranking.contest, dict[tuple[int, int, int], list[str]]()
    for name in (standing.algorithm for standing in ranking.standings):
        if 0 < contest.counts[name] < contest.problems:
            rivals = [other for other in contest.names if other != name and contest.counts[other]]
            pairs = [contest.duel(name, other).pairs for other in rivals]
            lacking.setdefault((contest.counts[name], min(pairs), max(pairs)), []).append(name)
    for (count, fewest, most), names in lacking.items():
        left = f"{most:,}" if fewest == most else f"{fewest:,} to {most:,}"
        yield (
            f"For {ranking.part.listing(names)}, {_name_of(ranking)} has a value on only "
            f"{count:,} of the {contest.problems:,} problems. Two algorithms are compared only "
            f"where both have one, which leaves {left}."
        )


def _order(ranking: Ranking) -> Iterator[str]:
    """A reader who finds the table's own column out of order is owed the reason."""
    sign = -1 if ranking.contest.measure.higher_is_better else 1
    values = [sign * standing.estimates[ranking.key].value for standing in ranking.standings]
    shown = [float(f"{value:.3g}") for value in values if math.isfinite(value)]
    if ranking.contest.measure.floor is not None:
        shown = [max(value, ranking.contest.measure.floor) for value in shown]
    if shown != sorted(shown):
        yield (
            "The order comes from comparing each pair problem by problem, where a failure loses "
            "its trial. The table's values are over each algorithm's own trials, and are not in "
            "that order."
        )


def _advantages(ranking: Ranking) -> Iterator[str]:
    part = ranking.part
    if told := [s.algorithm for s in ranking.standings if part.is_marked_told_k(s.algorithm)]:
        rest = [s.algorithm for s in ranking.standings if s.algorithm not in told]
        yield f"Told k, the true size: {part.listing(told)}. Not told: {part.listing(rest)}."
    if part.blind:
        yield "A blind run is a baseline that makes no use of the problem's structure."
    if any(part.entrants[name] != name for name in ranking.best):
        yield "The best value of a swept setting is picked with hindsight; `tune` picks it fairly."


def _cuts(part: Part) -> Iterator[str]:
    if column := part.standard.get("cut"):
        counts = part.table["algorithm"][part.table[column] > 0].value_counts().sort_index()
        for name, count in counts.items():
            yield (
                f"{name} gave more than k non-zeros in {count:,} trial(s). Those answers are cut "
                f"to the k largest, with no refit (column `{column}`)."
            )


def _near_misses(part: Part) -> Iterator[str]:
    """Why an algorithm whose errors are small does not recover, and what to do about it."""
    table, recall = part.table, part.standard.get("recall")
    if not (recall and "recovered" in part.shown and {"recovered", "error"} <= {*part.measures}):
        return
    is_near = (part.values("recovered") == 0) & (table["error"] < _SMALL_ERROR)
    ran = table[RAN].groupby(table[ENTRANT]).sum()
    with_extras, with_gaps = list[str](), list[str]()
    for name, rows in table[is_near].groupby(ENTRANT):
        if len(rows) >= _OFTEN * ran[name]:
            error = wording.number(float(rows["error"].median()))
            who = f"{name} ({len(rows):,} of {ran[name]:,} trials, median error {error})"
            (with_extras if (rows[recall] == 1).mean() >= 0.5 else with_gaps).append(who)
    opening = "Close to the truth, and yet not recovered"
    by_error = 'judge by error, with metrics = ["success"] and rank_by = "success".'
    if with_extras:
        yield (
            f"{opening}: {wording.listing(with_extras)}. Those answers keep further entries, which "
            "are small but above `negligible`. Tighten the solver's tolerance, raise the "
            f"experiment's `negligible`, cut to k by k={{k}} in the spec, or {by_error}"
        )
    if with_gaps:
        yield (
            f"{opening}: {wording.listing(with_gaps)}. Those answers miss entries of the truth "
            f"that are small. If those do not matter, {by_error}"
        )


def _is_contested(ranking: Ranking) -> bool:
    return sum(count > 0 for count in ranking.contest.counts.values()) > 1


def caveats(ranking: Ranking) -> list[str]:
    """What must be said wherever the order is shown."""
    if not _is_contested(ranking):
        return []
    return [*_circles(ranking), *_shared_problems(ranking), *_order(ranking)]


def sentences(ranking: Ranking) -> list[str]:
    """Who is accurate and who is fast, and all that qualifies it."""
    leaders = [*_leaders(ranking), *_speeds(ranking)] if _is_contested(ranking) else []
    remarks = [*_advantages(ranking), *_cuts(ranking.part), *_near_misses(ranking.part)]
    return [*leaders, *caveats(ranking), *remarks]
