"""Finding the table among the rows of a sheet: below titles, above footnotes."""

import re
from collections import Counter
from typing import NamedTuple

from ..errors import InputError
from .numerals import is_missing, is_number
from .sheets import Row

_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|summe|gesamt|average|mean", re.IGNORECASE)


class Table(NamedTuple):
    names: list[str]
    columns: list[tuple[str, ...]]
    rows: list[int]  # the number of each data row in the file


def _filled(row: Row) -> int:
    return sum(map(bool, row.cells))


def _has_numbers(row: Row) -> bool:
    return any(map(is_number, row.cells))


def _header(rows: list[Row]) -> int:
    counts = Counter(_filled(row) for row in rows[:200] if _filled(row) > 1)
    if not counts:
        raise InputError("It has no table: a header and rows with at least two columns.")
    width = max(counts, key=lambda count: (counts[count], count))
    at = next(at for at, row in enumerate(rows) if _filled(row) > max(1, width // 2))
    # A title with several cells is followed by a fuller row of names.
    while at + 1 < len(rows):
        after = next((i for i in range(at + 1, len(rows)) if _filled(rows[i]) > 1), at)
        incomplete = _filled(rows[at]) < width - (not rows[at].cells[0])
        titled = incomplete or _has_numbers(rows[at]) or rows[at].cells[0].startswith("#")
        fuller = after > at and _filled(rows[after]) >= _filled(rows[at]) - (not incomplete)
        names = not any(is_number(c) or (c and is_missing(c)) for c in rows[after].cells)
        if not (titled and fuller and (names or (incomplete and _filled(rows[after]) < width))):
            break
        at = after
    return at


def _check_is_header(header: Row, first: Row) -> None:
    numeric = [
        name for name, cell in zip(header.cells, first.cells, strict=False) if is_number(cell)
    ]
    names = [name for name in header.cells if name]
    counted = names == [str(index) for index in range(len(names))]  # as pandas names an array's
    if numeric and all(is_number(name) or is_missing(name) for name in numeric) and not counted:
        raise InputError(f"Row {header.number} holds numbers, not names. Add a header row.")


def _without_footer(body: list[Row], width: int, notes: list[str]) -> list[Row]:
    end = len(body)
    while end > 1 and width > 1:
        row = body[end - 1]
        label = next(cell for cell in row.cells if cell)
        is_note = _filled(row) == 1 and not is_number(label) and not is_missing(label)
        is_total = _TOTAL.fullmatch(label) and not any(label in r.cells for r in body[: end - 1])
        if not (is_note or is_total):
            break
        notes.append(f"Ignored row {row.number} ({label[:40]!r}): it is not an observation.")
        end -= 1
    return body[:end]


def find_table(rows: list[Row], notes: list[str]) -> Table:
    at = _header(rows)
    header, names = rows[at], list(rows[at].cells)
    if at:
        notes.append(f"Took row {header.number} as the header, and ignored the text above it.")
    body = _without_footer(rows[at + 1 :], len(names), notes)
    if not body:
        raise InputError("It has a header but no rows of data.")
    if all(len(row.cells) == len(names) + 1 for row in body) and any(r.cells[-1] for r in body):
        labels = [row.cells[0] for row in body]
        if len(set(labels)) == len(labels) and all(c.isdigit() or not is_number(c) for c in labels):
            names.insert(0, "")  # R's write.table gives row names no header cell.
    _check_is_header(Row(header.number, names), body[0])
    width, short = len(names), []
    for row in body:
        if any(row.cells[width:]):
            raise InputError(
                f"Row {row.number} has {len(row.cells)} cells, but the header has {width}. Quote "
                "any value that holds the delimiter."
            )
        if len(row.cells) < width:
            short += [row.number] * any(names[len(row.cells) :])
            row.cells.extend([""] * (width - len(row.cells)))
    if short:
        notes.append(
            f"{len(short)} row(s) end early, the first at row {short[0]}; the rest counts "
            "as missing."
        )
    columns = list(zip(*(row.cells for row in body), strict=False))[:width]
    used = [place for place in range(width) if names[place] or any(columns[place])]
    return Table(
        [" ".join(names[place].split()) for place in used],
        [columns[place] for place in used],
        [row.number for row in body],
    )
