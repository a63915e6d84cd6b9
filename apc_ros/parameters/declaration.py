"""Declare a parameter once: its type, range and meaning drive validation, ROS and the docs."""

import dataclasses
import math
import reprlib
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, dataclass
from functools import cache
from numbers import Real
from typing import Any, TypeVar

from apc_ros.errors import InputError
from apc_ros.phrases import listing

# Products of a few parameters must stay far from overflow and underflow.
SMALLEST = 1e-9
LARGEST = 1e9
# As in ROS's parameter files.
_BOOLEANS = {
    **dict.fromkeys(("true", "yes", "y", "on"), True),
    **dict.fromkeys(("false", "no", "n", "off"), False),
}


@dataclass(frozen=True)
class Spec:
    """What one parameter accepts."""

    kind: type
    description: str
    default: Any = MISSING
    many: bool = False
    low: float = -LARGEST
    high: float = LARGEST
    choices: tuple[Any, ...] = ()
    live: bool = True
    per_joint: bool = True

    @property
    def required(self) -> bool:
        return self.default is MISSING

    @property
    def accepts(self) -> str:
        """The type and range in words."""
        if self.choices:
            return "one of " + ", ".join(map(str, self.choices))
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return "a list of texts" if self.many else "text"
        noun = "whole number" if self.kind is int else "number"
        what = f"a list of {noun}s" if self.many else f"a {noun}"
        return f"{what} from {self.low:g} to {self.high:g}"

    def coerce(self, name: str, value: Any) -> Any:
        """Return `value` in the declared type, or raise an error that names the range."""
        try:
            if self.many:
                return tuple(self._scalar(item) for item in _items(value))
            return self._scalar(value)
        except (ValueError, OverflowError):
            raise InputError(f"{name} must be {self.accepts}, got {reprlib.repr(value)}") from None

    def _scalar(self, value: Any) -> Any:
        result: Any
        if self.kind is bool:
            result = _BOOLEANS.get(str(value).strip().lower())
            if result is None:
                raise ValueError
        elif isinstance(value, bool) or not isinstance(value, (float, str, Real)):
            raise ValueError
        elif self.kind is str:
            result = str(value)
        else:
            real = float(value)
            if not (math.isfinite(real) and self.low <= real <= self.high):
                raise ValueError
            result = self.kind(real)
            if result != real:
                raise ValueError
        if self.choices and result not in self.choices:
            raise ValueError
        return result


def _items(value: Any) -> Iterable[Any]:
    """A list from a list, from one value, or from text such as `[4, 2]`."""
    if isinstance(value, str):
        inner = value.strip().removeprefix("[").removesuffix("]")
        return [item.strip().strip("'\"") for item in inner.split(",")] if inner.strip() else []
    if isinstance(value, Iterable) and not isinstance(value, (Mapping, bytes)):
        return value
    return [value]


def declare(kind: type, description: str, default: Any = MISSING, **options: Any) -> Any:
    """A dataclass field that carries its `Spec`."""
    spec = Spec(kind, description, default, **options)
    return dataclasses.field(default=default, metadata={"spec": spec})


def positive(description: str, default: Any = MISSING, **options: Any) -> Any:
    return declare(float, description, default, **{"low": SMALLEST, **options})


def non_negative(description: str, default: float = 0.0, **options: Any) -> Any:
    return declare(float, description, default, low=0.0, **options)


def choice(description: str, *choices: Any, **options: Any) -> Any:
    """The first choice is the default."""
    return declare(type(choices[0]), description, choices[0], choices=choices, **options)


def specs(cls: type) -> dict[str, Spec]:
    """Every parameter of a `Declared` class, by name."""
    return _specs(cls)


@cache  # On `specs` itself, mypy would take a dataclass's type for unhashable.
def _specs(cls: type) -> dict[str, Spec]:
    return {field.name: field.metadata["spec"] for field in dataclasses.fields(cls)}


D = TypeVar("D", bound="Declared")


@dataclass(frozen=True, kw_only=True)
class Declared:
    """An immutable set of parameters, each converted and checked on construction."""

    def __post_init__(self) -> None:
        for name, spec in specs(type(self)).items():
            value = getattr(self, name)
            if value is not spec.default:
                object.__setattr__(self, name, spec.coerce(name, value))
        self._validate()

    def _validate(self) -> None:
        """Check what involves more than one parameter."""

    @classmethod
    def from_values(cls: type[D], values: Mapping[str, Any]) -> D:
        """Build from those entries of `values` that this class declares."""
        declared = specs(cls)
        missing = [name for name, spec in declared.items() if spec.required and name not in values]
        if missing:
            raise InputError(f"{listing(missing)} must be set: there is no default")
        return cls(**{name: values[name] for name in declared if name in values})

    def replace(self: D, **changes: Any) -> D:
        """A checked copy with some values changed."""
        return dataclasses.replace(self, **changes)
