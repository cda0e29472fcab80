"""A digest of the code behind a plugin, so that an edit makes its stored results stale.

For a plugin on disk it covers the source of its module, of the modules that this imports from its
own package or from outside the installed libraries, and of the kernels if it names them. For a
live object (a function from a notebook) it covers the bytecode and the values that it refers to.
"""

import ast
import functools
import hashlib
import importlib.metadata
import importlib.util
import inspect
import pickle
import site
import sys
import sysconfig
from collections.abc import Iterator
from dataclasses import fields
from importlib.machinery import PathFinder
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from .model import COSMETIC
from .registry import Registry

_FRAMEWORK = Path(__file__).parent.parent
# What Python itself adds to a class, and which differs between equal classes.
_INCIDENTAL = ("_abc_impl", "__firstlineno__", "__static_attributes__")
_LIBRARIES = {
    Path(folder).resolve()
    for folder in [
        sysconfig.get_path("stdlib"),
        site.getusersitepackages(),
        *site.getsitepackages(),
    ]
}


def _is_library(file: Path) -> bool:
    return not _LIBRARIES.isdisjoint(file.resolve().parents) or "site-packages" in file.parts


def _locate(name: str) -> Path | None:
    """A module's file, found without importing it."""
    top, *rest = name.split(".")
    try:
        spec = importlib.util.find_spec(top)
        for part in rest:
            folders = spec.submodule_search_locations if spec else None
            spec = PathFinder.find_spec(part, folders) if folders else None
    except (ImportError, ValueError):
        return None
    return Path(spec.origin) if spec and spec.has_location and spec.origin else None


def _nodes(file: Path) -> Iterator[ast.AST]:
    try:
        return ast.walk(ast.parse(file.read_bytes()))
    except (SyntaxError, ValueError):  # A compiled extension.
        return iter(())


def _imports(file: Path, module: str) -> Iterator[str]:
    package = module.split(".") if file.stem == "__init__" else module.split(".")[:-1]
    for node in _nodes(file):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package[: len(package) - node.level + 1] if node.level else []
            base = ".".join(above + ([node.module] if node.module else []))
            for alias in node.names:
                inside = f"{base}.{alias.name}"
                yield inside if _locate(inside) else base


def sources(file: Path, module: str = "") -> dict[str, Path]:
    """`file`, and the plugin's own modules that it imports, directly or not, by name."""
    found, waiting = {module: file}, [module]
    while waiting:
        importer = waiting.pop()
        for name in _imports(found[importer], importer):
            top = name.partition(".")[0]
            located = None if name in found or top == "srbench" else _locate(name)
            if located and (top == module.partition(".")[0] or not _is_library(located)):
                found[name] = located
                waiting.append(name)
    return found


def _folder(name: str) -> bytes:
    return b"".join(file.read_bytes() for file in sorted((_FRAMEWORK / name).rglob("*.py")))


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
    return not _is_library(source[0]) and source[1].partition(".")[0] != "srbench"


class _Digest:
    def __init__(self) -> None:
        self.hash = hashlib.sha256()
        self.words: set[str] = set()  # Identifiers and strings, to tell what it uses of srbench.
        self._seen: dict[int, Any] = {}

    def text(self, value: object) -> None:
        self.hash.update(repr(value).encode() + b"\0")

    def files(self, file: Path, module: str) -> None:
        for _, source in sorted(sources(file, module).items()):
            self.text(source.read_bytes().replace(b"\r\n", b"\n"))
            for node in _nodes(source):
                for field in ("id", "attr", "name", "module", "value", "arg"):
                    if isinstance(word := getattr(node, field, None), str):
                        self.words.update([word, *word.split(".")])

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
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                self._code(constant, namespace)
            else:
                self.value(constant, True)
        self.value([namespace[name] for name in code.co_names if name in namespace], True)


def package_version(package: str) -> str | None:
    try:
        return importlib.metadata.version(package)
    except importlib.metadata.PackageNotFoundError:
        return None


def _own_digest(registry: Registry, kind: str, name: str) -> _Digest:
    item, plugin = registry.entry(kind, name)
    digest = _Digest()
    if plugin.file:
        digest.files(plugin.file, "")
    for field in (field for field in fields(item) if field.metadata != COSMETIC):
        value = getattr(item, field.name)
        if not (
            value is None or value is False or value == {}
        ):  # So that new fields rerun nothing.
            digest.value([field.name, value], plugin.live)
        on_disk = callable(value) and not (plugin.live or plugin.file)
        if on_disk and (source := _source_of(unwrapped(value))):
            digest.files(*source)
    digest.text([package_version(package) for package in getattr(item, "requires", {}).values()])
    if plugin.live or not digest.words.isdisjoint({"kernels", "certify"}):
        digest.text(_folder("kernels"))
    if "certify" in digest.words:
        digest.text((_FRAMEWORK / "selection" / "certificates.py").read_bytes())
    if "read_data" in digest.words:
        digest.text(_folder("tables"))
    return digest


def fingerprint(registry: Registry, kind: str, name: str) -> str:
    """Sixteen hex digits, equal wherever the same code is installed."""
    digest = _own_digest(registry, kind, name)
    if "srbench" in digest.words and not digest.words.isdisjoint({"solve", "path"}):
        # It may run other algorithms, and then rests on those that it names.
        named = {word.partition("[")[0] for word in digest.words}
        for other in sorted(named.intersection(registry.names("algorithm")) - {name}):
            if not registry.entry("algorithm", other)[1].live:
                digest.text(_own_digest(registry, "algorithm", other).hash.digest())
    return digest.hash.hexdigest()[:16]


def mentions(registry: Registry, kind: str, name: str, word: str) -> bool:
    """Whether the item's code has this identifier or string."""
    return word in _own_digest(registry, kind, name).words
