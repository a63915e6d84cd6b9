"""The two halves of a loop: compiled if that was built from these very sources, else plain."""

import importlib
import os
from typing import TYPE_CHECKING

from apc_ros.pipeline import compiler


def _is_built() -> bool:
    try:
        if compiler.fingerprint() != importlib.import_module(compiler.PACKAGE).FINGERPRINT:
            return False
        importlib.import_module(f"{compiler.PACKAGE}.pipeline__measuring")
    except ImportError:
        return False
    return True


COMPILED = not os.environ.get("APC_PLAIN_PYTHON") and _is_built()

if COMPILED and not TYPE_CHECKING:
    from apc_compiled.pipeline__commanding import Commander
    from apc_compiled.pipeline__measuring import Estimator
    from apc_compiled.pipeline__tail import Tail
    from apc_compiled.supervision__supervisor import Supervisor
else:
    from apc_ros.pipeline.commanding import Commander
    from apc_ros.pipeline.measuring import Estimator
    from apc_ros.pipeline.tail import Tail
    from apc_ros.supervision.supervisor import Supervisor

__all__ = ["COMPILED", "Commander", "Estimator", "Supervisor", "Tail"]
