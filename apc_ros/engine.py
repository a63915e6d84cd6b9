"""The two halves of a loop: compiled if that was built from these very sources, else plain."""

import importlib
import os
from typing import TYPE_CHECKING

from apc_ros import compiler


def _is_built() -> bool:
    try:
        if compiler.fingerprint() != importlib.import_module(compiler.PACKAGE).FINGERPRINT:
            return False
        importlib.import_module(f"{compiler.PACKAGE}.sample__estimator")
    except ImportError:
        return False
    return True


COMPILED = not os.environ.get("APC_PLAIN_PYTHON") and _is_built()

if COMPILED and not TYPE_CHECKING:
    from apc_compiled.safety__supervisor import Supervisor
    from apc_compiled.safety__tail import Tail
    from apc_compiled.sample__commander import Commander
    from apc_compiled.sample__estimator import Estimator
else:
    from apc_ros.safety.supervisor import Supervisor
    from apc_ros.safety.tail import Tail
    from apc_ros.sample.commander import Commander
    from apc_ros.sample.estimator import Estimator

__all__ = ["COMPILED", "Commander", "Estimator", "Supervisor", "Tail"]
