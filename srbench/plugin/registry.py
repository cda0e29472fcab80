"""Finding plugins, and looking up what they offer."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import pluggy

from ..errors import InputError, describe, unknown
from . import files, hooks, specs
from .model import Algorithm, Generator, Metric, Suite

Item = Algorithm | Generator | Metric | Suite
AlgorithmLike = str | Algorithm | Callable[..., Any]
PluginLike = str | os.PathLike[str] | Item | Callable[..., Any]
KINDS: Mapping[str, type] = {
    "algorithm": Algorithm,
    "problem": Generator,
    "suite": Suite,
    "metric": Metric,
}


@dataclass(frozen=True, eq=False)
class Plugin:
    """Where items come from: an installed entry point, a `file`, or `live` Python objects."""

    origin: str
    items: tuple[Item, ...] = ()
    file: Path | None = None
    live: bool = False
    failure: str | None = None


def kind_of(item: Item) -> str:
    return next(kind for kind, cls in KINDS.items() if isinstance(item, cls))


def _collect(origin: str, load: Callable[[], object], file: Path | None = None) -> Plugin:
    """Import one plugin and call its hooks. If it fails, the others must still work."""
    manager = pluggy.PluginManager("srbench")
    manager.add_hookspecs(hooks)
    items = []
    try:
        manager.register(load())
        manager.check_pending()
        for kind, cls in KINDS.items():
            for returned in getattr(manager.hook, f"srbench_{kind}s")():
                for item in [returned] if isinstance(returned, cls) else returned:
                    if not isinstance(item, cls):
                        raise TypeError(f"srbench_{kind}s must list srbench.{cls.__name__} objects")
                    getattr(item, "signature", None)
                    items.append(item)
        if file and not items:
            raise LookupError("it registers nothing; is @srbench.hookimpl missing?")
    except (Exception, SystemExit) as error:
        warnings.warn(f"The plugin {origin} failed to load: {describe(error)}", stacklevel=2)
        return Plugin(origin, file=file, failure=describe(error))
    return Plugin(origin, tuple(items), file)  # type: ignore[arg-type]


@cache
def _installed() -> tuple[Plugin, ...]:
    found = []
    for point in sorted(entry_points(group="srbench"), key=lambda point: point.value):
        package = f"{point.dist.name} {point.dist.version}" if point.dist else point.name
        found.append(_collect(f"{point.value} ({package})", point.load))
    return tuple(found)


def as_algorithm(function: Algorithm | Callable[..., Any]) -> Algorithm:
    if isinstance(function, Algorithm):
        return function
    if not callable(function):
        raise InputError(f"An algorithm is a name, a function or an Algorithm; got {function!r}.")
    return Algorithm(getattr(function, "__name__", type(function).__name__), function)


class Registry:
    """Everything that the installed plugins, and `extra` files or objects, offer."""

    def __init__(self, extra: Iterable[PluginLike] = ()) -> None:
        self.plugins: list[Plugin] = []
        self._entries: dict[str, dict[str, list[tuple[Any, Plugin]]]] = {k: {} for k in KINDS}
        for plugin in _installed():
            self._enter(plugin)
        for addition in [extra] if isinstance(extra, str | os.PathLike) else extra:
            self.add(addition)

    def add(self, addition: PluginLike) -> None:
        if isinstance(addition, str | os.PathLike):
            file = files.existing(os.fspath(addition))
            if any(file == plugin.file for plugin in self.plugins):
                return
            plugin = _collect(os.fspath(addition), partial(files.import_file, file), file)
        else:
            item = addition if isinstance(addition, Item) else as_algorithm(addition)
            if any(item is known for plugin in self.plugins for known in plugin.items):
                return
            plugin = Plugin(f"the Python object {item.name!r}", (item,), live=True)
        self._enter(plugin)
        for item in plugin.items:
            self.entry(kind_of(item), item.name)

    def _enter(self, plugin: Plugin) -> None:
        self.plugins.append(plugin)
        for item in plugin.items:
            self._entries[kind_of(item)].setdefault(item.name, []).append((item, plugin))

    def names(self, kind: str) -> list[str]:
        return list(self._entries[kind])

    def entry(self, kind: str, name: str) -> tuple[Any, Plugin]:
        """The one item of this kind and name, and its plugin."""
        entries = self._entries[kind].get(name)
        if entries is None:
            raise unknown(kind, name, self._entries[kind])
        if len(entries) > 1:
            origins = " and ".join(plugin.origin for _, plugin in entries)
            raise InputError(f"The {kind} {name!r} is registered by {origins}. Rename one.")
        return entries[0]

    def get(self, kind: str, name: str) -> Any:
        return self.entry(kind, name)[0]

    def algorithm(
        self, spec: AlgorithmLike, parameters: Mapping[str, Any] | None = None
    ) -> tuple[Algorithm, dict[str, Any]]:
        """The algorithm that `spec` names, and its checked parameters."""
        values: dict[str, Any] = {}
        if isinstance(spec, str):
            name, texts = specs.split(spec, self._entries["algorithm"])
            algorithm: Algorithm = self.get("algorithm", name)
            if texts:
                values = specs.read_values(texts, algorithm.signature)
        else:
            algorithm = as_algorithm(spec)
        if parameters:
            if twice := values.keys() & parameters.keys():
                raise InputError(f"Parameter {min(twice)!r} is given both in {spec!r} and apart.")
            values.update(parameters)
        return algorithm, algorithm.signature.bind(values)


@cache
def installed() -> Registry:
    return Registry()


def algorithms() -> dict[str, Algorithm]:
    """Every installed algorithm, by name."""
    return {name: installed().get("algorithm", name) for name in installed().names("algorithm")}
