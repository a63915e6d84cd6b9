"""The two halves of a loop: compiled if that was built from these very sources, else plain."""

import importlib
import os
from typing import TYPE_CHECKING

from apc_ros import compiler


def _is_built() -> bool:
    try:
        if compiler.fingerprint() != importlib.import_module(compiler.PACKAGE).FINGERPRINT:
            return False
        importlib.import_module(f"{compiler.PACKAGE}.sample__pipeline")
    except ImportError:
        return False
    return True


COMPILED = not os.environ.get("APC_PLAIN_PYTHON") and _is_built()

if COMPILED and not TYPE_CHECKING:
    from apc_compiled.reference__shaping import make_shaper
    from apc_compiled.sample__commander import Commander
    from apc_compiled.sample__estimator import Estimator
    from apc_compiled.sample__pipeline import Pipeline, answer, observe
else:
    from apc_ros.reference.shaping import make_shaper
    from apc_ros.sample.commander import Commander
    from apc_ros.sample.estimator import Estimator
    from apc_ros.sample.pipeline import Pipeline, answer, observe

__all__ = ["COMPILED", "Commander", "Estimator", "Pipeline", "answer", "make_shaper", "observe"]
