"""Plugins that are one file, with no packaging."""

import hashlib
import sys
from pathlib import Path
from types import ModuleType

from ..errors import InputError


def existing(path: str | Path) -> Path:
    file = Path(path).expanduser().resolve()
    if not file.is_file():
        raise InputError(f"There is no plugin file {str(path)!r}. Give the path of a .py file.")
    return file


def import_file(file: Path) -> ModuleType:
    """Run a file as a module of its own. Modules beside it can be imported.

    The source is read each time: cached bytecode misses an edit made within the same second.
    """
    source = file.read_bytes()
    name = f"srbench_plugin_{hashlib.sha256(bytes(file) + source).hexdigest()[:12]}"
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(file)
    if str(file.parent) not in sys.path:
        sys.path.append(str(file.parent))
    exec(compile(source, str(file), "exec", dont_inherit=True), module.__dict__)
    return module
