"""Delimited text and xlsx, as numbered rows of trimmed text."""

import csv
import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from ..errors import InputError, describe, unknown

MAX_BYTES = 2**29
MAX_CELLS = 25_000_000
_DELIMITERS = "\t;|,"  # The comma is last, because it also turns up inside numbers.
_BLANK = " \t\n\xa0\u2007\u202f\u200b\u3000\ufeff"


class Row(NamedTuple):
    number: int  # as an editor or a spreadsheet shows it
    cells: list[str]


class Typed(str):
    """A spreadsheet's own number, whose point is a decimal point whatever the text cells use."""


def check_cells(count: int) -> None:
    if count > MAX_CELLS:
        raise InputError(
            f"The table is too large: it has over {MAX_CELLS:,} cells, which is the limit. Save "
            "it as .npz, or call srbench.solve on arrays."
        )


def _records(text: str, delimiter: str) -> Iterator[Row]:
    lines: Iterable[str] = io.StringIO(text)
    if delimiter == " ":
        lines = (line.strip() for line in lines)
    reader, start = csv.reader(lines, delimiter=delimiter, skipinitialspace=True), 1
    try:
        for cells in reader:
            if any(cells := [cell.strip(_BLANK) for cell in cells]):
                yield Row(start, cells)
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"Row {start} cannot be read ({error}). Is a quote left open?") from None


def _regularity(text: str, delimiter: str) -> float:
    """The share of the first rows that split into the commonest number of cells above one."""
    try:
        widths = [len(row.cells) for row in itertools.islice(_records(text, delimiter), 200)]
    except InputError:
        return 0.0
    common = Counter(width for width in widths if width > 1).most_common(1)
    return common[0][1] / len(widths) if common else 0.0


def delimited(text: str) -> tuple[list[Row], str]:
    """The rows that are not empty, and the delimiter."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        shares = {mark: _regularity(text[: 2**22], mark) for mark in _DELIMITERS}
        delimiter = max(shares, key=shares.__getitem__)
        if delimiter == "," and (other := max(_DELIMITERS[:-1], key=shares.__getitem__)):
            # Decimal commas can split every row alike by chance, and so can a title.
            delimiter = other if shares[other] > 0.5 and _splits_a_header(text, other) else ","
        if shares[delimiter] < 0.5 < _regularity(text[: 2**22], " "):
            delimiter = " "
    check_cells(text.count(delimiter))
    rows = list(_records(text, delimiter))
    for row in rows if '"' in text else ():
        if any(
            cell.count("\n") > 1 and cell.count(delimiter) >= 2 * len(row.cells)
            for cell in row.cells
        ):
            raise InputError(f"Row {row.number} has a quote that is never closed. Remove it.")
    return rows, delimiter


def _splits_a_header(text: str, delimiter: str) -> bool:
    """Whether the first row that this delimiter splits looks like names, not like data."""
    first = next(row for row in _records(text[: 2**22], delimiter) if len(row.cells) > 1)
    return not any(re.search(r"(^|,)[-+\d.]+(,|$)", cell) for cell in first.cells)


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else Typed(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value).strip(_BLANK)


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    count = 0
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        check_cells(count := count + len(values))
        if any(cells := [_cell(value) for value in values]):
            yield Row(number, cells)


def _choose_sheet(book: Any, name: str | None, target: str | None) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is not None:
        if name not in sheets:
            raise unknown("sheet", name, sheets)
        return sheets[name]
    heads = {
        title: list(itertools.islice(_sheet_rows(sheet), 50)) for title, sheet in sheets.items()
    }
    tables = [t for t, head in heads.items() if sum(sum(map(bool, r.cells)) > 1 for r in head) > 1]
    wanted = (target or "\0").strip().casefold()
    named = [t for t in tables if any(wanted in map(str.casefold, row.cells) for row in heads[t])]
    if len(choices := named or tables or list(sheets)[:1]) > 1:
        raise InputError(f"Several sheets hold tables: {', '.join(choices)}. Give --sheet.")
    return sheets[choices[0]]


def workbook(data: bytes, sheet: str | None, target: str | None, notes: list[str]) -> list[Row]:
    import openpyxl

    try:
        with io.BytesIO(data) as file, warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which hold no data.
            if sum(entry.file_size for entry in zipfile.ZipFile(file).infolist()) > MAX_BYTES:
                raise InputError(f"It is too large: the limit is {MAX_BYTES >> 20} MiB, unpacked.")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            chosen = _choose_sheet(book, sheet, target)
            if len(book.worksheets) > 1:
                notes.append(f"Read the sheet {chosen.title!r}.")
            rows = list(_sheet_rows(chosen))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is not a readable xlsx workbook ({describe(error)}).") from None
    width = max((len(row.cells) for row in rows), default=0)
    check_cells(width * len(rows))
    return [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in rows]
