"""A digest of the code behind a plugin, so that an edit makes its stored results stale.

For a plugin on disk it covers its source files, but for comments. For a live object (a function
from a notebook) it covers the bytecode, the values that it refers to and the modules that it
imports. For both, it covers the parts of srbench that they name.
"""

import dis
import functools
import hashlib
import importlib.metadata
import inspect
import pickle
import sys
from dataclasses import fields
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from . import sources
from .languages import Foreign
from .model import COSMETIC
from .registry import Registry

_FRAMEWORK = Path(__file__).parent.parent
# What Python itself adds to a class, and which differs between equal classes.
_INCIDENTAL = ("_abc_impl", "__firstlineno__", "__static_attributes__", "__doc__")


@functools.cache
def of_package(name: str) -> str:
    """The fingerprint of one of srbench's own packages."""
    files = sorted((_FRAMEWORK / name).glob("*.py"))
    return hashlib.sha256(b"".join(sources.read(file).code for file in files)).hexdigest()[:16]


def unwrapped(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return inspect.unwrap(getattr(function, "py_func", function))


def _source_of(value: Any) -> tuple[Path, str] | None:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    file = getattr(sys.modules.get(name), "__file__", None)
    return (Path(file), name) if file and Path(file).is_file() else None


def is_own(value: Any) -> bool:
    """Whether a function, class or module is the user's, not the framework's or a library's."""
    source = _source_of(value)
    if source is None:
        name = value.__name__ if isinstance(value, ModuleType) else value.__module__
        return str(name).partition(".")[0] not in sys.stdlib_module_names
    return not sources.is_library(source[0]) and source[1].partition(".")[0] != "srbench"


class _Digest:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.words: set[str] = set()  # Identifiers and strings, to tell what it uses of srbench.
        self.paths: list[Path] = []
        self._seen: dict[int, Any] = {}

    def text(self, value: object) -> None:
        self.hash.update(repr(value).encode() + b"\0")

    def files(self, file: Path, module: str) -> None:
        for path in sources.tracked(file, module):
            if path not in self.paths:
                self.paths.append(path)
                source = sources.read(path)
                self.text(source.code)
                if path == file or path.name != "__init__.py" or path.parent not in file.parents:
                    self.words |= source.words  # Its own package's names all of its siblings.

    def _module(self, name: str) -> None:
        self.words.update(name.split("."))
        if file := sources.own_module(name):
            self.files(file, name)

    def value(self, value: Any, follow_globals: bool) -> None:
        value = getattr(value, "py_func", value)
        if value is None or isinstance(value, str | bytes | int | float | complex | Path):
            self.text(value)
            self.words.add(str(value))
        elif isinstance(value, list | tuple | set | frozenset | dict):
            items = sorted(value, key=repr) if isinstance(value, set | frozenset) else value
            self.text(len(items))
            if self._is_new(value):
                for item in value.items() if isinstance(value, dict) else items:
                    self.value(item, follow_globals)
        elif self._is_new(value):
            self._object(value, follow_globals)

    def _is_new(self, value: Any) -> bool:
        if isinstance(value, tuple | frozenset):  # Whether equal ones are shared varies by process.
            return True
        new = id(value) not in self._seen
        self._seen[id(value)] = value
        return new

    def _object(self, value: Any, follow: bool) -> None:
        home = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
        if str(home).partition(".")[0] == "srbench":
            self.words.update([*home.split("."), f"srbench.{getattr(value, '__name__', '')}"])
        if isinstance(value, functools.partial):
            self.value([value.func, value.args, value.keywords], follow)
        elif inspect.ismethod(value):
            self.value([value.__func__, value.__self__], follow)
        elif isinstance(value, ModuleType):
            self.text(value.__name__)
            if is_own(value) and (source := _source_of(value)):
                self.files(*source)
        elif isinstance(value, FunctionType):
            self.text(value.__name__)
            self.words.add(value.__name__)
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            self.value([value.__defaults__, value.__kwdefaults__, cells], follow)
            if follow and is_own(value):
                self._code(value.__code__, value.__globals__)
        elif isinstance(value, type):
            self.text(value.__qualname__)
            if follow and is_own(value):
                members = [getattr(value, name) for name in vars(value) if name not in _INCIDENTAL]
                self.value([value.__bases__, members], follow)
        elif hasattr(value, "__wrapped__"):
            self.value(value.__wrapped__, follow)
        elif hasattr(value, "__dict__") and is_own(type(value)):
            self.value([type(value), vars(value)], follow)
        else:
            try:
                self.hash.update(pickle.dumps(value, protocol=5))
            except Exception:
                self.text(type(value).__qualname__)

    def _code(self, code: CodeType, namespace: dict[str, Any]) -> None:
        self.text((code.co_code, code.co_names))
        self.words.update(code.co_names)
        for step in dis.get_instructions(code):
            if step.opname == "IMPORT_NAME":
                self._module(imported := step.argval)
            elif step.opname == "IMPORT_FROM":
                self._module(f"{imported}.{step.argval}")
        loads = not sources.LOADERS.isdisjoint(code.co_names)
        for constant in code.co_consts:
            if loads and isinstance(constant, str) and constant.replace(".", "_").isidentifier():
                self._module(constant)
            if isinstance(constant, CodeType):
                self._code(constant, namespace)
            else:
                self.value(constant, True)
        self.value([namespace[name] for name in code.co_names if name in namespace], True)
        if "srbench" in self.words:
            self.words.update(f"srbench.{name}" for name in code.co_names)


def package_version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def _own_digest(registry: Registry, kind: str, name: str) -> _Digest:
    item, plugin = registry.entry(kind, name, quietly=True)
    digest = _Digest()
    if plugin.file:
        digest.files(plugin.file, "")
    for field in (field for field in fields(item) if field.metadata != COSMETIC):
        value = getattr(item, field.name)
        unset = value is None or value is False or value == {}  # So new fields rerun nothing.
        if not (unset or isinstance(value, Foreign)):
            digest.value(value, plugin.live)
            digest.text(field.name)
        on_disk = callable(value) and not (plugin.live or plugin.file)
        if on_disk and (source := _source_of(unwrapped(value))):
            digest.files(*source)
    digest.text([package_version(package) for package in getattr(item, "requires", {}).values()])
    if not digest.words.isdisjoint({"kernels", "certify"}):
        digest.text(of_package("kernels"))
    if "certify" in digest.words:
        digest.text(of_package("selection"))
    if "read_data" in digest.words:
        digest.text(of_package("tables"))
    return digest


def _whole_digest(registry: Registry, kind: str, name: str) -> _Digest:
    digest = _own_digest(registry, kind, name)
    calls = ("solve", "solve_many", "path", "algorithms", "sklearn", "SubsetRegressor", "*")
    if any(f"srbench.{call}" in digest.words for call in calls):
        # It runs other algorithms, and so rests on those that it names and on the default.
        digest.text([of_package("selection"), of_package("kernels")])
        named = {word.partition("[")[0] for word in digest.words} | {"br"}
        for other in sorted(named.intersection(registry.names("algorithm")) - {name}):
            if not registry.entry("algorithm", other, quietly=True)[1].live:
                digest.text((theirs := _own_digest(registry, "algorithm", other)).hash.digest())
                digest.paths += theirs.paths
    return digest


def fingerprint(registry: Registry, kind: str, name: str) -> str:
    """Sixteen hex digits, equal wherever the same code is installed."""
    return _whole_digest(registry, kind, name).hash.hexdigest()[:16]


def source_files(registry: Registry, kind: str, name: str) -> list[Path]:
    return _whole_digest(registry, kind, name).paths


def mentions(registry: Registry, kind: str, name: str, word: str) -> bool:
    """Whether the item's code has this identifier or string."""
    return word in _own_digest(registry, kind, name).words
