"""An xlsx workbook, as numbered rows of trimmed text."""

import datetime
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Collection, Iterator
from typing import Any

from ..errors import InputError, describe, unknown
from .rows import BLANK, MAX_BYTES, Row, Typed, Unworked, check_cells

_NO_VALUE = re.compile(rb"(</f>|<f\b[^>]*/>)\s*(<v\s*/>|<v></v>|</c>)")


def _cell(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, float):
        return str(int(value)) if value.is_integer() and abs(value) < 1e15 else Typed(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    return str(value).strip(BLANK)


def _unworked(data: bytes, title: str) -> set[tuple[int, int]]:
    """The row and place of each formula, if the workbook has any with no stored value."""
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    sheets = (archive.read(name) for name in archive.namelist() if "worksheets/" in name)
    if not any(map(_NO_VALUE.search, sheets)):
        return set()
    sheet = openpyxl.load_workbook(io.BytesIO(data), read_only=True)[title]
    sheet.reset_dimensions()
    cells = itertools.chain.from_iterable(sheet.iter_rows())
    return {(cell.row, cell.column - 1) for cell in cells if cell.data_type == "f"}


def _sheet_rows(sheet: Any, formulas: Collection[tuple[int, int]] = ()) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some programs write a wrong size, which would cut the table short.
    count = 0
    for number, row in enumerate(sheet.iter_rows(), 1):
        check_cells(count := count + len(row))
        cells = [
            Unworked("=")
            if (number, at) in formulas and c.value is None and c.data_type == "n"
            else _cell(c.value)
            for at, c in enumerate(row)
        ]
        if any(cells):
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
            rows = list(_sheet_rows(chosen, _unworked(data, chosen.title)))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"It is not a readable xlsx workbook ({describe(error)}).") from None
    width = max((len(row.cells) for row in rows), default=0)
    check_cells(width * len(rows))
    return [Row(row.number, row.cells + [""] * (width - len(row.cells))) for row in rows]
