"""What a servo's learners know counts from `loop_delay`, so it must move when that does."""

import os
from collections.abc import Mapping
from typing import Any

from apc_ros.parameters import files, saving
from apc_ros.parameters.in_force import in_force
from apc_ros.parameters.values import joint_key


def save_learned(
    path: str | os.PathLike[str],
    learned: Mapping[str, Any],
    delays: Mapping[str, float],
    *,
    namespace: str | None,
) -> dict[str, Any]:
    """Save what was `learned` under `delays`, by joint, for the file's delays, and return that."""
    values = in_force(files.load(path, namespace=namespace))
    if values["interface"] in ("velocity", "position"):
        keys = {joint: joint_key(joint, "loop_delay") for joint in delays}
        changes = {j: values[key] - delays[j] for j, key in keys.items() if key in values}
        learned = retimed(learned, changes)
    saving.save(path, learned, namespace=namespace)
    return dict(learned)


def retimed(learned: Mapping[str, Any], changes: Mapping[str, float]) -> dict[str, Any]:
    """The `learned` parameters of servos, for delays that are longer by `changes`, s, by joint."""
    result = dict(learned)
    for key, value in learned.items():
        joint, _, name = key.rpartition(".")
        change = changes.get(joint, 0.0)
        if name == "lag":
            result[key] = max(value - change, 0.0)
        elif name == "link_learned":
            # The first terms of (1 + lag·s + inertia·s²)·exp(−change·s).
            lag, inertia, *rest = value
            result[key] = [lag - change, inertia - change * lag + 0.5 * change**2, *rest]
    return result
