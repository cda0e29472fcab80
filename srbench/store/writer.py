"""Adding trials to a results file so that no kill, at any moment, can spoil it.

An HDF5 file that is open for writing does not survive one. So new trials go into small closed
pieces, and now and then the file is written anew with them and renamed into place.
"""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import filelock

from ..errors import InputError
from . import layout, snapshot
from .atomic import WriteFailed, partial_files
from .catalog import Catalog, Record
from .rows import Finished, Rows, from_finished, settle
from .snapshot import Snapshot, pieces_folder

_FLUSH_SECONDS = 1.0  # The most finished work that a kill can lose.
_FOLD_SECONDS = 30.0  # The least time between rewrites, which also take under 2% of a run.


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Be the one writer of `path`. The system frees the lock if this process dies."""
    lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), blocking=False)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"Another run is writing {path}, so it is locked. Wait for it, or give another --out."
        ) from None
    except OSError as error:
        raise WriteFailed(f"Cannot write {path}: {error.strerror}.") from None
    try:
        yield
    finally:
        lock.release()


def replace_whole(path: Path, catalog: Catalog, rows: Rows, solutions: layout.Solutions) -> str:
    """Write the file anew, clear away the pieces that it outdates, and return its generation."""
    generation = uuid.uuid4().hex
    layout.write(path, catalog, rows, solutions, generation, whole=True)
    folder = pieces_folder(path)
    with suppress(OSError):
        pieces = [*folder.glob(f"{'?' * 32}-*.h5"), *folder.glob(".*.partial")]
        for leftover in [*partial_files(path), *pieces]:
            leftover.unlink()
        folder.rmdir()
    return generation


class Writer:
    """Appends to one results file, whose lock the caller holds."""

    def __init__(self, path: Path, stored: Snapshot | None, news: Catalog) -> None:
        self.path = path
        self._waiting: list[Finished] = []
        self._origins: set[int] = set()
        self._flushed = time.monotonic()
        self._fold_at = self._flushed + _FOLD_SECONDS
        self._news, self._pieces = news, 0
        if stored is None:
            rows = from_finished([])[0]
            settle(rows, news)
            self._generation = replace_whole(path, news, rows, layout.Solutions([], False))
            self._news = Catalog()
        else:
            self._generation, self._pieces = stored.generation, len(stored.sources) - 1
            self.flush()

    def add(self, finished: list[Finished], origin: int, record: Record) -> None:
        if origin not in self._origins:
            self._origins.add(origin)
            self._news.origins[origin] = record
        self._waiting += finished

    def flush(self) -> None:
        if self._waiting or self._news != Catalog():
            rows, support, coefficients = from_finished(self._waiting)
            solutions = layout.Solutions([(support, coefficients)], coefficients.dtype.kind == "c")
            piece = pieces_folder(self.path) / f"{self._generation}-{self._pieces:08d}.h5"
            layout.write(piece, self._news, rows, solutions, self._generation, whole=False)
            self._waiting, self._news, self._pieces = [], Catalog(), self._pieces + 1
        self._flushed = time.monotonic()

    def tend(self) -> None:
        """Flush, or fold the pieces in, if it is time to."""
        if time.monotonic() - self._flushed > _FLUSH_SECONDS:
            self.flush()
        if (started := time.monotonic()) > self._fold_at:
            with suppress(WriteFailed):  # There may be room for pieces but not for a second copy.
                self.fold()
            self._fold_at = started + max(_FOLD_SECONDS, 50 * (time.monotonic() - started))

    def fold(self) -> Snapshot:
        """Bring everything into the file itself."""
        self.flush()
        stored = snapshot.read(self.path)
        if len(stored.sources) > 1:
            solutions = layout.Solutions(stored.blocks(), stored.is_complex)
            self._generation = replace_whole(self.path, stored.catalog, stored.rows, solutions)
            self._pieces = 0
        return stored
