"""A large delimited file: its layout from its first rows, and its body by pandas.

Whatever is irregular ends the attempt. Reading cell by cell then copes, or says what is wrong.
"""

import io
import itertools
import re
import warnings
from collections import deque
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, TextIO, TypeVar

import numpy as np

from ..errors import InputError
from ..plugin.inputs import check_size
from . import numerals
from .delimited import BLANKS, records
from .header import Table, without_footer
from .rows import BLANK
from .text import decode, encoding_of

LEAST_BYTES = 2**20  # Below it, importing pandas takes longer than it saves.
MAX_BYTES = 2**33
_HEAD_BYTES = 2**16
_BLOCK = 2**22  # characters
_THREADS = 2
_SPARE = 2  # columns past the table's own, which must be empty
_EXACT_DIGITS = 15  # pandas's fast parser rounds correctly up to so many.

T = TypeVar("T")


class Irregular(Exception):
    pass


def _lines(content: bytes) -> int:
    return int(np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")))


def _blocks(
    file: TextIO, delimiter: str, width: int, first: int, notes: list[str]
) -> Iterator[str]:
    """Whole lines, without the footer."""
    block = file.read(_BLOCK) + file.readline()
    while len(following := file.read(_BLOCK) + file.readline()) > _HEAD_BYTES:
        yield block
        first, block = first + _lines(block.encode()), following
    block = (block + following).rstrip("\x1a\0" + BLANK)
    if early := block[: block.rfind("\n", 0, -_HEAD_BYTES) + 1]:
        yield early
    first, lines = first + _lines(early.encode()), block[len(early) :].split("\n")
    start = max(len(lines) - 50, 0)
    tail = [
        r._replace(number=first + start + r.number - 1)
        for r in records("\n".join(lines[start:]), delimiter)
    ]
    if tail:
        lines = lines[: without_footer(tail, width, notes)[-1].number - first + 1]
    yield "\n".join(lines) + "\n"


def _side_by_side(parse: Callable[[str], T], blocks: Iterator[str]) -> Iterator[T]:
    """In order, and only a few at a time. pandas lets other threads run while it parses."""
    with ThreadPoolExecutor(_THREADS) as threads:
        waiting = deque(threads.submit(parse, b) for b in itertools.islice(blocks, _THREADS))
        for block in blocks:
            waiting.append(threads.submit(parse, block))
            yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _rounds_correctly() -> bool:
    """Whether this pandas reads long numbers to the last bit unasked, as its later versions do."""
    import pandas as pd

    values = np.geomspace(1e-4, 1e4, 64)
    text = "\n".join(map(repr, values.tolist()))
    return bool((pd.read_csv(io.StringIO(text), header=None)[0] == values).all())


def _plain_columns(
    head: Table, as_text: Collection[int], missing: numerals.Missing, delimiter: str
) -> tuple[list[int], str, int]:
    """The columns that are plain numbers beyond doubt, their decimal mark, and the most digits."""
    known = {
        at: [cell for cell in column if not missing.has(cell)]
        for at, column in enumerate(head.columns)
        if at not in as_text
    }
    marks = {at: numerals.readings(cells).keys() for at, cells in known.items() if cells}
    sure = {mark for found in marks.values() if len(found) == 1 for mark in found}
    mark = "," if sure == {","} and delimiter != "," else "."
    is_settled = sure == {mark} or (not sure and delimiter != ";")
    pattern = re.compile(rf"[-+]?\d*[{mark}]?\d*([eE][-+]?\d+)?", re.ASCII)
    plain = [at for at, found in marks.items() if found and all(map(pattern.fullmatch, known[at]))]
    digits = max((len(c.lstrip("-+")) - 1 for at in plain for c in known[at]), default=0)
    return plain if is_settled else [], mark, digits


def read_large(
    path: Path,
    encoding: str | None,
    typed: list[str],
    layout: Callable[[str, list[str]], tuple[Table, str]],
    as_text: Callable[[list[str]], Collection[int]],
    missing: numerals.Missing,
    notes: list[str],
) -> tuple[Table, str]:
    """`layout` finds the table in a text, and `as_text` which of its columns must stay text."""
    import pandas as pd

    with path.open("rb") as raw:
        start = raw.read(LEAST_BYTES)
    encoding, remarks = encoding_of(start, encoding, typed, own := list[str]()), list[str]()
    try:
        text = decode(start.decode(encoding, "ignore").encode(), path)
        lines = text.split("\n")[:-1]
        head, delimiter = layout("\n".join(lines[:250]) + "\n", remarks)
    except (InputError, LookupError):
        raise Irregular from None
    if len(delimiter) > 1 or len(head.rows) < 8:
        raise Irregular
    # The head ends in mid-table, so what looks like its footer is none.
    own += [remark for remark in remarks if "is not an observation" not in remark]
    plain, mark, digits = _plain_columns(head, as_text(head.names), missing, delimiter)
    width, first = head.places[-1] + 1, int(head.rows[0])
    numbers = {head.places[at] for at in plain}
    absent = sorted(
        {
            "",
            *(f(w) for w in missing.words for f in (str, str.upper, str.title)),
            "NaN" if missing.has("nan") else "",
        }
    )
    options = {
        "sep": r"\s+" if delimiter == BLANKS else delimiter,
        "names": range(width + _SPARE),
        "dtype": {at: float if at in numbers else object for at in range(width + _SPARE)},
        "na_values": dict.fromkeys(numbers, absent),
        "keep_default_na": False,
        "decimal": mark,
        "skip_blank_lines": False,
        "skipinitialspace": True,
        "index_col": False,
        "low_memory": False,
    }
    if len(numbers) == len(head.places):
        options["na_values"] = absent  # One list is far quicker to set up than one for each column.
    if digits > _EXACT_DIGITS and not _rounds_correctly():
        options["float_precision"] = "round_trip"

    def parse(block: str) -> tuple[list[Any], Any]:
        frame = pd.read_csv(io.BytesIO(content := block.encode()), **options)
        if len(frame) != _lines(content) or b"\0" in content:
            raise Irregular
        if b"#" in content and (b"\n#" in content or content.startswith(b"#")):
            raise Irregular
        return _cells(frame, numbers, head.places)

    parts: list[list[Any]] = [[] for _ in head.places]
    rows, count = [], first
    try:
        with path.open(encoding=encoding) as file, warnings.catch_warnings(action="error"):
            for _ in range(first - 1):
                file.readline()
            for columns, filled in _side_by_side(
                parse, _blocks(file, delimiter, width, first, own)
            ):
                for part, column in zip(parts, columns, strict=True):
                    part.append(column.compress(filled))
                rows.append(count + np.flatnonzero(filled))
                check_size(count := count + filled.size, len(parts))
    except InputError:
        raise
    except (ValueError, Warning):
        raise Irregular from None
    notes += own
    whole = [np.concatenate(parts.pop(0)) for _ in head.places]
    found = [column if column.dtype.kind == "f" else column.tolist() for column in whole]
    marks = frozenset(mark if plain else "")
    return Table(head.names, found, np.concatenate(rows), head.places, marks), delimiter


def _cells(frame: Any, numbers: Collection[int], places: list[int]) -> tuple[list[Any], Any]:
    """The table's columns, and which rows are not empty."""
    columns, filled = [], np.zeros(len(frame), bool)
    for at in frame:
        if at in numbers:
            columns.append(values := frame[at].to_numpy())
            filled |= ~np.isnan(values)
            continue
        codes, levels = frame[at].factorize()
        texts = np.array([*(level.strip(BLANK) for level in levels), ""], object)
        if at in places:
            columns.append(texts[codes])
            filled |= (texts != "")[codes]
        elif any(text.strip(",;|") for text in texts):
            raise Irregular
    return columns, filled
