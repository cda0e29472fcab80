"""What a spec in a suite asks of its algorithm, once its `{name}`s have values."""

import itertools
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from ..errors import InputError
from ..plugin import specs
from ..plugin.model import Algorithm
from ..plugin.parameters import Range, checked
from ..plugin.registry import Registry

_SIZE = Annotated[int, Range(0)] | Literal["bic", "aic", "certified", "cv", "validation"]


class Call(NamedTuple):
    parameters: dict[str, Any]
    k: int | str | None  # a size or a rule, if the spec gives one


@dataclass(frozen=True)
class Template:
    algorithm: Algorithm
    fixed: dict[str, Any]
    holes: dict[str, str]  # the parameters that are written {name}, each with that name

    @staticmethod
    def of(spec: str, registry: Registry) -> "Template":
        algorithm, texts = registry.spec("algorithm", spec)
        holes = specs.placeholders(texts)
        texts = {name: text for name, text in texts.items() if name not in holes}
        own = "k" in algorithm.signature.parameters
        size = {"k": specs.literal(texts.pop("k"))} if "k" in texts and not own else {}
        return Template(algorithm, specs.read_values(texts, algorithm.signature) | size, holes)

    def converted(self, parameter: str, value: Any) -> Any:
        if parameter != "k" or "k" in self.algorithm.signature.parameters:
            return self.algorithm.signature.convert(parameter, value)
        size = checked(f"k of {self.algorithm.name!r}", value, _SIZE)
        if not self.algorithm.takes_k and size == "certified":
            raise InputError(
                f"{self.algorithm.name} chooses its own size, so its k can only be a size to cut "
                "its answer to, or a rule that picks among its candidates, such as bic or cv."
            )
        return size

    def is_told_k(self, sizes: Collection[Any]) -> bool:
        """Whether it gets the problem's k in any way. `sizes` are the values that k has."""
        if "k" in self.holes.values():
            return True
        if "k" in self.fixed:
            return list(sizes) == [self.fixed["k"]]
        return self.algorithm.takes_k and "k" not in self.holes

    def call(self, values: Mapping[str, Any]) -> Call:
        given = self.fixed | {parameter: values[name] for parameter, name in self.holes.items()}
        is_size = "k" in given and "k" not in self.algorithm.signature.parameters
        k = self.converted("k", given.pop("k")) if is_size else None
        return Call(self.algorithm.signature.bind(given), k)


def points(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    """Every combination of the axes' values, the last axis moving fastest."""
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]
