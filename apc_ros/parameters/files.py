"""Read and write ROS 2 parameter files."""

import logging
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from apc_ros.errors import InputError
from apc_ros.parameters.in_force import only_shown
from apc_ros.parameters.sections import OWNED, SECTION, Section, read_sections, select
from apc_ros.parameters.values import (
    ALL_SPECS,
    UNSET,
    Values,
    checked,
    for_ros,
    is_ros_internal,
    spec_of,
)
from apc_ros.parameters.wiring import Wiring
from apc_ros.parameters.yaml_tree import flatten

_PLAIN_WORD = re.compile(r"(?ai)(?!(y|n|yes|no|on|off|true|false|nan|inf|infinity)$)[a-z][\w/]*")


class _Entry(NamedTuple):
    text: str | list[str]
    line: int
    # Whether its section names one node.
    named: bool


def load(
    path: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    namespace: str | None = None,
) -> Values:
    """A file's checked values for all three nodes in `namespace`, with `overrides` on top.

    A shared override also replaces the file's per-joint values of that name: the argument wins.
    Without `namespace`, a file that names only one is read for that one.
    """
    path = Path(path)
    sections, warning = select(read_sections(path), namespace, path)
    entries, overruled = _merge(sections, path)
    for name in only_shown({name: entry.text for name, entry in entries.items()}):
        del entries[name]
    overrides = overrides or {}
    values = {
        name: entry.text
        for name, entry in entries.items()
        if name.rpartition(".")[2] not in overrides and name not in overrides
    }
    listed = {name: entry.text for name, entry in entries.items() if name == "joints"}
    joints = Wiring.from_values({k: v for k, v in listed.items() if v != UNSET}).joints
    for name, value in values.items():
        try:
            if value != UNSET:
                spec_of(name, joints).coerce(name, value)
        except InputError as error:
            raise InputError(f"{path}, line {entries[name].line}: {error}") from None
    if "joints" in overrides:
        kept = ("", *Wiring.from_values(overrides).joints)
        values = {k: v for k, v in values.items() if k.rpartition(".")[0] in kept}
    values = checked({**values, **overrides})
    for each in filter(None, (warning, *overruled)):
        logging.getLogger(__name__).warning("warning: %s", each)
    return values


def dump(values: Mapping[str, Any]) -> str:
    """Checked values as a file that ROS's own, stricter parser reads."""
    section = {name: for_ros(value) for name, value in values.items()}
    return to_yaml({"/**": {SECTION: section}})


def to_yaml(tree: Mapping[str, Any], **options: Any) -> str:
    """Any nodes' sections, as YAML in which ROS reads all text as text."""
    return str(yaml.dump(tree, Dumper=_Dumper, allow_unicode=True, **options))


class _Dumper(yaml.SafeDumper):
    """ROS would read an unquoted `1e3`, `nan` or `y` as a number or boolean, unlike PyYAML."""

    def represent_str(self, data: str) -> yaml.ScalarNode:
        style = None if _PLAIN_WORD.fullmatch(data) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=style)


_Dumper.add_representer(str, _Dumper.represent_str)


def _merge(sections: Sequence[Section], path: Path) -> tuple[dict[str, _Entry], list[str]]:
    """For each name, the value that ROS gives the node that declares it; and warnings."""
    received: dict[str, dict[str, _Entry]] = {}
    overruled = []
    for section in sections:
        for name, entry in _entries(section, path).items():
            by_node = received.setdefault(name, {})
            overruled += [
                f"{path}, line {entry.line}: {name} replaces the value on line {own.line}, since "
                f"the later section wins; put {section.pattern} first to keep it"
                for own in by_node.values()
                if own.named and not entry.named and own.text != entry.text
            ]
            by_node.update(dict.fromkeys(section.nodes, entry))
    merged = {}
    for name, by_node in received.items():
        leaf = name.rpartition(".")[2]
        owned = [entry for node, entry in by_node.items() if leaf in OWNED[node]]
        entries = owned or list(by_node.values())
        named = sorted((entry for entry in entries if entry.named), key=lambda entry: entry.line)
        first, *others = named or entries[:1]
        for other in others:
            _check_agreement(name, first, other, path)
        merged[name] = first
    return merged, overruled


def _entries(section: Section, path: Path) -> dict[str, _Entry]:
    entries: dict[str, _Entry] = {}
    for name, node, line in flatten(section.body):
        items = [node] if isinstance(node, yaml.ScalarNode) else node.value
        if not all(isinstance(item, yaml.ScalarNode) for item in items):
            raise InputError(f"{path}, line {line}: {name} must be a flat list")
        if not is_ros_internal(name):
            texts = [_text(name, item) for item in items]
            text = texts[0] if isinstance(node, yaml.ScalarNode) else texts
            entry = _Entry(text, line, len(section.nodes) == 1)
            _check_agreement(name, entries.setdefault(name, entry), entry, path)
    return entries


def _check_agreement(name: str, first: _Entry, second: _Entry, path: Path) -> None:
    if _meaning(name, first.text) != _meaning(name, second.text):
        raise InputError(
            f"{path}, line {second.line}: {name} already has another value, on line {first.line}"
        )


def _meaning(name: str, text: str | list[str]) -> Any:
    try:
        return ALL_SPECS[name.rpartition(".")[2]].coerce(name, text)
    except (KeyError, InputError):
        return text


def _text(name: str, node: yaml.ScalarNode) -> str:
    """ROS reads an unquoted whole number as C does: 0x10 is 16, and 010 is 8."""
    text, spec = str(node.value), ALL_SPECS.get(name.rpartition(".")[2])
    if spec and spec.kind in (int, float) and not node.style:
        if re.fullmatch(r"[-+]?0[xX][0-9a-fA-F]{1,16}", text):
            return str(int(text, 16))
        if re.fullmatch(r"[-+]?0[0-7]{1,21}", text):
            return str(int(text, 8))
    return text
