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
from . import files, hooks, languages, specs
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
    """Where items come from: an installed entry point, a `file`, or `live` Python objects.

    The `fallbacks` among its items, from hooks marked `trylast`, yield to any other of their name.
    """

    origin: str
    items: tuple[Item, ...] = ()
    file: Path | None = None
    live: bool = False
    failure: str | None = None
    fallbacks: tuple[Item, ...] = ()

    @property
    def is_built_in(self) -> bool:
        return "(sparse-recovery-bench " in self.origin


def kind_of(item: Item) -> str:
    return next(kind for kind, cls in KINDS.items() if isinstance(item, cls))


def _collect(origin: str, load: Callable[[], object], file: Path | None = None) -> Plugin:
    """Import one plugin and call its hooks. If it fails, the others must still work."""
    manager = pluggy.PluginManager("srbench")
    manager.add_hookspecs(hooks)
    items, fallbacks = list[Any](), list[Any]()
    try:
        manager.register(load())
        manager.check_pending()
        for kind, cls in KINDS.items():
            for hook in getattr(manager.hook, f"srbench_{kind}s").get_hookimpls()[::-1]:
                returned: Any = hook.function() or ()
                for item in [returned] if isinstance(returned, cls) else returned:
                    if not isinstance(item, cls):
                        raise TypeError(f"srbench_{kind}s must list srbench.{cls.__name__} objects")
                    getattr(item, "signature", None)
                    items.append(item)
                    fallbacks += [item] * hook.trylast
        if file and not items:
            raise LookupError("it registers nothing; is @srbench.hookimpl missing?")
    except (Exception, SystemExit) as error:
        warnings.warn(f"The plugin {origin} failed to load: {describe(error)}", stacklevel=2)
        return Plugin(origin, file=file, failure=describe(error))
    return Plugin(origin, tuple(items), file, fallbacks=tuple(fallbacks))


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
        self._unnoted: dict[tuple[str, str], Plugin] = {}  # whose fallback of each name lost
        for plugin in _installed():
            self._enter(plugin)
        for addition in [extra] if isinstance(extra, str | os.PathLike) else extra:
            self.add(addition)

    def add(self, addition: PluginLike) -> None:
        if isinstance(addition, str | os.PathLike):
            file = files.existing(os.fspath(addition))
            if any(file == plugin.file for plugin in self.plugins):
                return
            if file.suffix.lower() in languages.LANGUAGES:
                plugin = Plugin(os.fspath(addition), (languages.algorithm_in(file),), file)
            else:
                load = partial(files.import_file, file, [p.file for p in self.plugins if p.file])
                plugin = _collect(os.fspath(addition), load, file)
        else:
            item = addition if isinstance(addition, Item) else as_algorithm(addition)
            if any(item is known for plugin in self.plugins for known in plugin.items):
                return
            plugin = Plugin(f"the Python object {item.name!r}", (item,), live=True)
        self._enter(plugin)
        for item in plugin.items:
            self.entry(kind_of(item), item.name, quietly=True)

    def _enter(self, plugin: Plugin) -> None:
        self.plugins.append(plugin)
        for item in plugin.items:
            entries = self._entries[kind_of(item)].setdefault(item.name, [])
            entries.append((item, plugin))
            if len(entries) == 2 and (lost := [e for e in entries if e[0] in e[1].fallbacks]):
                entries.remove(lost[0])
                self._unnoted[kind_of(item), item.name] = lost[0][1]

    def yields(self, kind: str, name: str) -> bool:
        """Whether a user is free to take this name."""
        return all(item in plugin.fallbacks for item, plugin in self._entries[kind].get(name, []))

    def names(self, kind: str) -> list[str]:
        return list(self._entries[kind])

    def entry(self, kind: str, name: str, *, quietly: bool = False) -> tuple[Any, Plugin]:
        """The one item of this kind and name, and its plugin."""
        entries = self._entries[kind].get(name)
        if entries is None:
            raise unknown(kind, name, self._entries[kind])
        if len(entries) > 1:
            origins = " and ".join(plugin.origin for _, plugin in entries)
            raise InputError(f"The {kind} {name!r} is registered by {origins}. Rename one.")
        if self._unnoted and not quietly and (other := self._unnoted.pop((kind, name), None)):
            warnings.warn(
                f"The {kind} {name!r} is that of {entries[0][1].origin}, which takes the place of "
                f"the one in {other.origin}.",
                stacklevel=2,
            )
        return entries[0]

    def get(self, kind: str, name: str) -> Any:
        return self.entry(kind, name)[0]

    def spec(self, kind: str, spec: str) -> tuple[Any, dict[str, str]]:
        """The item that a spec names, and the text of each parameter that it gives."""
        name, texts = specs.split(spec, self._entries[kind])
        return self.get(kind, name), texts

    def find(self, spec: AlgorithmLike) -> tuple[Algorithm, dict[str, str]]:
        return self.spec("algorithm", spec) if isinstance(spec, str) else (as_algorithm(spec), {})

    def algorithm(
        self, spec: AlgorithmLike, parameters: Mapping[str, Any] | None = None
    ) -> tuple[Algorithm, dict[str, Any]]:
        """The algorithm that `spec` names, and its checked parameters."""
        algorithm, texts = self.find(spec)
        if "k" in texts and "k" not in algorithm.signature.parameters:
            raise InputError(f"Only a suite takes k inside a spec, as in {spec!r}. Give k apart.")
        values = specs.read_values(texts, algorithm.signature) if texts else {}
        if parameters:
            if twice := values.keys() & parameters.keys():
                raise InputError(f"Parameter {min(twice)!r} is given both in {spec!r} and apart.")
            values.update(parameters)
        return algorithm, algorithm.signature.bind(values)

    def metric(self, spec: str) -> tuple[Metric, dict[str, Any]]:
        metric, texts = self.spec("metric", spec)
        return metric, metric.signature.bind(specs.read_values(texts, metric.signature))


@cache
def installed() -> Registry:
    return Registry()


def algorithms() -> dict[str, Algorithm]:
    """Every installed algorithm, by name."""
    names = installed().names("algorithm")
    return {name: installed().entry("algorithm", name, quietly=True)[0] for name in names}
