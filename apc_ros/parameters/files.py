"""Read and write ROS 2 parameter files."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from apc_ros.control.declaration import listing, nearest
from apc_ros.errors import InputError
from apc_ros.parameters.values import UNSET, Values, checked, for_ros, is_ros_internal, spec_of
from apc_ros.parameters.wiring import Wiring
from apc_ros.parameters.yaml_tree import MAX_BYTES as MAX_BYTES
from apc_ros.parameters.yaml_tree import MAX_DEPTH as MAX_DEPTH
from apc_ros.parameters.yaml_tree import MAX_ITEMS as MAX_ITEMS
from apc_ros.parameters.yaml_tree import flatten, parse

NODE_NAMES = ("plant_simulator", "ppo_observer", "apc_controller")

_SECTION = "ros__parameters"


def load(path: str | os.PathLike[str], overrides: Mapping[str, Any] | None = None) -> Values:
    """A file's checked values for all three nodes, with `overrides` on top.

    A shared override also replaces the file's per-joint values of that name: the argument wins.
    """
    path = Path(path)
    entries = _read(path)
    overrides = overrides or {}
    values = {
        name: value
        for name, (value, _) in entries.items()
        if name.rpartition(".")[2] not in overrides and name not in overrides
    }
    listed = {name: value for name, (value, _) in entries.items() if name == "joints"}
    joints = Wiring.from_values({k: v for k, v in listed.items() if v != UNSET}).joints
    for name, value in values.items():
        try:
            if value != UNSET:
                spec_of(name, joints).coerce(name, value)
        except InputError as error:
            raise InputError(f"{path}, line {entries[name][1]}: {error}") from None
    if "joints" in overrides:
        kept = ("", *Wiring.from_values(overrides).joints)
        values = {k: v for k, v in values.items() if k.rpartition(".")[0] in kept}
    return checked({**values, **overrides})


def dump(values: Mapping[str, Any]) -> str:
    """Checked values as a file that ROS's own, stricter parser reads."""
    section = {name: for_ros(value) for name, value in values.items()}
    return yaml.dump({"/**": {_SECTION: section}}, Dumper=_Dumper, allow_unicode=True)


class _Dumper(yaml.SafeDumper):
    """Quotes all text, since ROS would read an unquoted `1e-3` or `y` as a number or boolean."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style='"')


_Dumper.add_representer(str, _Dumper.represent_str)


def _read(path: Path) -> dict[str, tuple[Any, int]]:
    """Each parameter's text and line."""
    root = parse(path)
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} holds no parameters: it should start with /**: and {_SECTION}:")
    sections = list(_sections(root, ""))
    if not sections:
        raise InputError(f"{path} has no {_SECTION}: section; put one under /**:")
    ours = [(node, body) for node, body in sections if _is_ours(node)]
    for node, body in sections:
        hint = nearest(node.rpartition("/")[2], NODE_NAMES)
        # Sections for other programs may share the file, but not ones that look like a slip.
        if not _is_ours(node) and (not ours or hint and _sets_ours(body)):
            raise InputError(
                f"{path}, line {body.start_mark.line}: {node} is not one of this package's nodes, "
                f"which are {listing(NODE_NAMES)}, or /** for all{hint}"
            )
    shared: dict[str, tuple[Any, int]] = {}
    own: dict[str, tuple[Any, int]] = {}
    for node, body in ours:
        entries = shared if node.endswith("*") else own
        for name, leaf, line in flatten(body):
            value = _text(leaf, f"{path}, line {line}: {name}")
            if name in entries and entries[name][0] != value:
                raise InputError(
                    f"{path}, line {line}: {name} already has another value, "
                    f"on line {entries[name][1]}"
                )
            if not is_ros_internal(name):
                entries[name] = (value, line)
    return {**shared, **own}


def _sections(node: yaml.MappingNode, name: str) -> Iterator[tuple[str, yaml.MappingNode]]:
    for key, value in node.value:
        if isinstance(value, yaml.MappingNode):
            if key.value == _SECTION:
                yield name or "/", value
            else:
                yield from _sections(value, f"{name}/{str(key.value).strip('/')}")


def _is_ours(node: str) -> bool:
    return node.rpartition("/")[2] in ("*", "**", *NODE_NAMES)


def _sets_ours(body: yaml.MappingNode) -> bool:
    """Whether a section sets a parameter that other ROS nodes are unlikely to have."""
    names = {str(key.value) for key, _ in body.value}
    return any(name.startswith(("u_", "rho_", "k_u", "k_r", "r_inf", "gammas")) for name in names)


def _text(node: yaml.Node, where: str) -> str | list[str]:
    if isinstance(node, yaml.ScalarNode):
        return str(node.value)
    if not all(isinstance(item, yaml.ScalarNode) for item in node.value):
        raise InputError(f"{where} must be a flat list")
    return [item.value for item in node.value]
