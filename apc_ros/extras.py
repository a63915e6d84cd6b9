"""Import an optional dependency, or say how to install it."""

import importlib
from types import ModuleType

from apc_ros.errors import InputError


def require(module: str, purpose: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise InputError(f"{purpose} needs {package}: pip install {package}") from None
