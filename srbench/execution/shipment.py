"""What a worker needs in order to run the same code as the process that planned the run."""

import inspect
import pickle
import tempfile
import uuid
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cloudpickle

from ..errors import InputError, describe
from ..plugin import fingerprint
from ..plugin.registry import KINDS, Registry
from ..suites.identity import file_fingerprint


@dataclass(frozen=True)
class Bundle:
    """A plugin file and the modules beside it that it imports, by their paths from its folder."""

    file: str
    contents: dict[str, bytes]

    @staticmethod
    def of(file: Path) -> "Bundle":
        beside = [p for p in fingerprint.sources(file).values() if p.is_relative_to(file.parent)]
        beside += [
            init
            for source in beside
            for folder in source.relative_to(file.parent).parents[:-1]
            if (init := file.parent / folder / "__init__.py").is_file()
        ]
        return Bundle(str(file), {str(p.relative_to(file.parent)): p.read_bytes() for p in beside})

    def unpack(self, scratch: list[Any]) -> Path:
        """The file where it was, if it is there and unchanged. Otherwise a copy, in `scratch`."""
        file = Path(self.file)
        sources = {file.parent / name: content for name, content in self.contents.items()}
        if all(p.is_file() and p.read_bytes() == content for p, content in sources.items()):
            return file
        scratch.append(tempfile.TemporaryDirectory(prefix="srbench-"))
        for name, content in self.contents.items():
            copy = Path(scratch[-1].name, name)
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        return Path(scratch[-1].name, file.name)


def _by_value(items: list[Any]) -> bytes:
    """Pickle the user's functions whole: a worker may lack their module, or this version of it."""
    functions = [
        fingerprint.unwrapped(item.function) for item in items if hasattr(item, "function")
    ]
    own = {inspect.getmodule(f) for f in functions if fingerprint.is_own(f)} - {None}
    own = {m for m in own if m and m.__name__ not in cloudpickle.list_registry_pickle_by_value()}
    for module in own:
        cloudpickle.register_pickle_by_value(module)
    try:
        return cloudpickle.dumps(items)  # type: ignore[no-any-return]
    except Exception as error:
        raise InputError(
            f"A function cannot be sent to the workers ({describe(error)}). Make what cannot be "
            "pickled inside the function, or put the function in a plugin file."
        ) from None
    finally:
        for module in own:
            cloudpickle.unregister_pickle_by_value(module)


@dataclass(frozen=True)
class Shipment:
    token: str
    bundles: list[Bundle]
    objects: bytes
    code: dict[str, str]
    data: dict[str, str]  # the fingerprint of each data file, by its path
    timeout: float

    @staticmethod
    def of(
        registry: Registry, code: Mapping[str, str], data: dict[str, str], timeout: float
    ) -> "Shipment":
        bundles = [Bundle.of(p.file) for p in registry.plugins if p.file and not p.failure]
        objects = _by_value([item for p in registry.plugins if p.live for item in p.items])
        return Shipment(uuid.uuid4().hex, bundles, objects, dict(code), data, timeout)

    def _differences(self, registry: Registry) -> Iterator[str]:
        for entry, code in self.code.items():
            kind, _, name = entry.partition(":")
            if kind not in KINDS:
                continue
            if name not in registry.names(kind):
                yield f"the {kind} {name!r} is missing"
            elif registry.entry(kind, name)[1].live:
                continue  # It came with the shipment.
            elif fingerprint.fingerprint(registry, kind, name) != code:
                yield f"the {kind} {name!r} has different code"
        for file, code in self.data.items():
            if not Path(file).is_file() or file_fingerprint(file) != code:
                yield f"the data file {file} is missing or different"

    def restore(self, scratch: list[Any]) -> Registry:
        """The registry, on a worker. Raises InputError unless all that the run uses is the same."""
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The planning process has given these warnings.
            try:
                files = [bundle.unpack(scratch) for bundle in self.bundles]
                registry = Registry([*files, *pickle.loads(self.objects)])
            except Exception as error:
                raise InputError(f"its plugins do not load ({describe(error)})") from None
            differences = list(self._differences(registry))
        if differences:
            failures = [f"{p.origin} failed: {p.failure}" for p in registry.plugins if p.failure]
            raise InputError("; ".join(differences + failures))
        return registry
