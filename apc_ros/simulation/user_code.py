"""Load a plant, a reference or a rival from a user's own Python file, and set its parameters."""

import inspect
import runpy
from collections.abc import Mapping
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import Spec
from apc_ros.phrases import listing, nearest

T = TypeVar("T")
_LARGEST = 1e100  # Physical constants, such as a reaction's rate factor, pass our own limit.


def load_object(address: str) -> Any:
    """The object that `FILE.py:NAME` names. The file is run, so it must be trusted."""
    file, _, name = address.rpartition(":")
    if not Path(file).is_file():
        raise InputError(f"there is no file {file}")
    try:
        namespace = runpy.run_path(file)
    except Exception as error:
        raise InputError(f"{file} failed to load: {type(error).__name__}: {error}") from None
    if name not in namespace:
        raise InputError(f"{file} does not define {name}{nearest(name, namespace)}")
    return namespace[name]


def load_class(address: str, base: type[T], base_name: str) -> type[T]:
    """The subclass of `base` that `FILE.py:CLASS` names. Users import `base` as `base_name`."""
    cls = load_object(address)
    if not (isinstance(cls, type) and issubclass(cls, base)):
        raise InputError(f"{address} must be a subclass of {base_name}")
    return cls


def own_parameters(cls: type) -> dict[str, Spec]:
    """The class attributes and constructor defaults that are numbers, lists of them or booleans."""
    inherited = vars(cls.__mro__[-2])  # Those of `Plant` or `Rival` itself are no parameters.
    attributes = {name: getattr(cls, name) for name in dir(cls) if name not in inherited}
    keywords = {name: each.default for name, each in inspect.signature(cls).parameters.items()}
    found = {}
    for name, default in (attributes | keywords).items():
        many = isinstance(default, tuple | list)
        if name[0] != "_" and all(isinstance(x, Real) for x in (default if many else [default])):
            kind = bool if isinstance(default, bool) else float
            found[name] = Spec(kind, "", default, many, -_LARGEST, _LARGEST)
    return found


def build(cls: type[T], label: str, changes: Mapping[str, Any], *arguments: Any) -> T:
    """An instance with `changes` to its `own_parameters`, which users call `label.NAME`."""
    known = own_parameters(cls) if changes else {}
    values = {}
    for name, text in changes.items():
        if name not in known:
            hint = f"; it has {listing(list(known))}" if known else ""
            raise InputError(
                f"{label}.{name} is no class attribute or constructor default of {cls.__name__}"
                f"{nearest(name, known) or hint}"
            )
        value = known[name].coerce(f"{label}.{name}", text)
        # A count stays one, but `mass = 1` may become 1.5.
        whole = type(known[name].default) is int and value.is_integer()
        values[name] = int(value) if whole else value
    keywords = {k: v for k, v in values.items() if k in inspect.signature(cls).parameters}
    # In a subclass, so that the constructor sees the new values and the class keeps its own.
    changed = type(cls.__name__, (cls,), {k: v for k, v in values.items() if k not in keywords})
    try:
        instance: T = changed(*arguments, **keywords)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{cls.__name__}() failed: {error!r}") from None
    return instance
