"""The conformance check in a worker, so that it also survives an algorithm's crash or hang."""

from collections.abc import Iterable, Iterator

from ..errors import NotApplicable
from ..plugin.conformance import CHECKS, Finding
from ..plugin.fingerprint import fingerprint
from ..plugin.registry import PluginLike, Registry
from .shipment import Shipment
from .supervisor import Lost, Supervisor


def examine_apart(spec: str, plugins: Iterable[PluginLike], timeout: float) -> Iterator[Finding]:
    registry = Registry(plugins)
    algorithm = registry.algorithm(spec)[0]
    if algorithm.unavailable:
        raise NotApplicable(f"{algorithm.name} is {algorithm.unavailable}")
    code = {f"algorithm:{algorithm.name}": fingerprint(registry, "algorithm", algorithm.name)}
    supervisor = Supervisor(Shipment.of(registry, code, {}, timeout))
    try:
        supervisor.start()
        for name in CHECKS:
            try:
                yield supervisor.call("check", spec, name)
            except Lost as lost:
                yield Finding(name, "failed", f"{lost} Mend that first: the checks stop here.")
                return
    finally:
        supervisor.stop()
