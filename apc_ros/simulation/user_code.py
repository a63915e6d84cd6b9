"""Load a plant or a reference from a user's own Python file."""

import runpy
from pathlib import Path
from typing import Any

from apc_ros.errors import InputError
from apc_ros.phrases import nearest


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
