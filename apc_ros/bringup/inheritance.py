"""What our nodes take from an including launch file's SetParameter. Needs no launch.

That reaches every node in its scope, so a `timeout` there is not known to mean our watchdog.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import yaml

from apc_ros.parameters.files import to_yaml
from apc_ros.parameters.sections import NODE_NAMES
from apc_ros.parameters.text import read_text
from apc_ros.parameters.values import is_ros_internal
from apc_ros.parameters.yaml_tree import MAX_BYTES

# As launch_ros keeps them: a name and its value, or the path of a file.
Inherited = tuple[str, Any] | str


def inherited_parameters(entries: Iterable[Inherited], folder: Path) -> list[Inherited]:
    """ROS's own parameters, and the sections of files that name one of our nodes.

    What is left of a file is written to `folder`.
    """
    kept: list[Inherited] = []
    for entry in entries:
        if isinstance(entry, tuple):
            if _is_common(entry[0]):
                kept.append(entry)
        elif sections := _our_sections(yaml.safe_load(read_text(Path(entry), 16 * MAX_BYTES))):
            path = folder / f"inherited_{len(kept)}.yaml"
            path.write_text(to_yaml(sections), encoding="utf-8")
            kept.append(str(path))
    return kept


def _is_common(name: str) -> bool:
    return name == "use_sim_time" or is_ros_internal(name)


def _our_sections(tree: Any) -> dict[str, Any]:
    kept = {}
    for key, body in tree.items() if isinstance(tree, dict) else ():
        if key == "ros__parameters" and isinstance(body, dict):
            body = {name: value for name, value in body.items() if _is_common(str(name))}
        elif str(key).rpartition("/")[2] not in NODE_NAMES:
            body = _our_sections(body)
        if body:
            kept[key] = body
    return kept
