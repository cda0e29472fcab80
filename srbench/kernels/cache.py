"""A disk cache for compiled kernels in which any fault costs a compilation and no more.

numba's own keeps an index of numbered files. Two first runs can give one number to different
machine code, and a file that is empty or cannot be written is an error. Here each entry is a file
of its own, named after what it is for, with a checksum.
"""

import hashlib
import os
import pickle
import sys
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize


class _Entries:
    def __init__(self, folder: str, name: str, stamp: object) -> None:
        self._folder, self._name, self._stamp = Path(folder), name, stamp

    def _file(self, key: object) -> Path:
        purpose = repr((key, self._stamp, numba.__version__)).encode()
        return self._folder / f"{self._name}.{hashlib.sha256(purpose).hexdigest()[:16]}.nbc"

    def load(self, key: object) -> Any:
        content = self._file(key).read_bytes()
        is_whole = hashlib.sha256(content[32:]).digest() == content[:32]
        return pickle.loads(content[32:]) if is_whole else None

    def save(self, key: object, data: object) -> None:
        content, partial = serialize.dumps(data), self._folder / f"{uuid.uuid4().hex}.partial"
        try:
            partial.write_bytes(hashlib.sha256(content).digest() + content)
            os.replace(partial, self._file(key))
        finally:
            partial.unlink(missing_ok=True)

    def flush(self) -> None:
        for file in self._folder.glob(f"{self._name}.*.nbc"):
            file.unlink(missing_ok=True)


class Cache(caching.FunctionCache):  # type: ignore[misc]
    has_told = False  # whether anyone who is watching knows that there is compiling

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _Entries(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with suppress(Exception):
            if (found := super().load_overload(signature, context)) is not None:
                return found
        if not Cache.has_told and (
            "ipykernel" in sys.modules or (sys.stderr and sys.stderr.isatty())
        ):
            Cache.has_told = True
            print("srbench is compiling its kernels, once. It takes some seconds.", file=sys.stderr)
        return None

    def save_overload(self, signature: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(signature, data)
