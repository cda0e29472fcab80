"""Opening an HDF5 file for reading, whoever else has it open."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any


@contextmanager
def read_hdf5(path: Path) -> Iterator[Any]:
    import h5py

    with ExitStack() as stack:
        try:
            file = h5py.File(path, "r", locking=False)  # Locks fail on many clusters' disks.
        except OSError:
            # HDF5 refuses a file that this process has open in another way. As a stream, it
            # does not know it for the same.
            file = h5py.File(stack.enter_context(path.open("rb")), "r", locking=False)
        yield stack.enter_context(file)
