"""Set numbers in a user's parameter file, and leave the rest of its text as it is."""

import json
import logging
import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from apc_ros.atomic import replacing
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.in_force import in_force
from apc_ros.parameters.sections import Section, read_sections, select
from apc_ros.parameters.text import decode
from apc_ros.parameters.wiring import Wiring
from apc_ros.parameters.yaml_tree import flatten
from apc_ros.phrases import listing

# From where to where, as (line, column), and the text that goes there.
_Edit = tuple[tuple[int, int], tuple[int, int], str]
# What YAML counts as the end of a line.
_LINE = re.compile("[^\r\n\x85\u2028\u2029]*(?:\r\n|[\r\n\x85\u2028\u2029])?")


def save(
    path: str | os.PathLike[str], numbers: Mapping[str, Any], *, namespace: str | None = None
) -> None:
    """Give the controller in `namespace` these numbers or lists, such as `elbow.learned_friction`.

    The file is replaced in one step, and only if it then reads as before but for those.
    """
    path = Path(path)
    before = files.load(path, namespace=namespace)
    joints = Wiring.from_values(before).names
    if strangers := sorted({name.rpartition(".")[0] for name in numbers} - {*joints}):
        whose = listing([name or "an unnamed axis" for name in strangers])
        raise InputError(f"{path} is not this controller's file: it does not have {whose}")
    numbers = _shared({name: _rounded(value) for name, value in numbers.items()}, joints, before)
    sections = read_sections(path)
    edits = _edits(sections, select(sections, namespace, path)[0], numbers)
    data = path.read_bytes()
    text, encoding = decode(data)
    text = text.lstrip("\ufeff")
    mark = data.removesuffix(text.encode(encoding))
    with replacing(path, force=True) as (draft,):
        draft.write_bytes(mark + _apply(text, edits).encode(encoding))
        if not _reads_as(draft, before | numbers, namespace):
            wanted = ", ".join(f"{name}: {_text(value)}" for name, value in numbers.items())
            raise InputError(
                f"{path} shares its values in a way that cannot be edited safely, so it is "
                f"unchanged; set {wanted}"
            )


def _shared(
    numbers: Mapping[str, Any], joints: Sequence[str], before: Mapping[str, Any]
) -> dict[str, Any]:
    """A value that the file shares among its joints stays shared, if they still agree on it."""
    result = dict(numbers)
    for leaf in {name.rpartition(".")[2] for name in numbers} & before.keys():
        keys = [f"{joint}.{leaf}" for joint in joints]
        is_for_all = all(key in numbers and key not in before for key in keys)
        if is_for_all and len({numbers[key] for key in keys}) == 1:
            result = {name: value for name, value in result.items() if name not in keys}
            result[leaf] = numbers[keys[0]]
    return result


def _rounded(value: Any) -> Any:
    return tuple(map(_rounded, value)) if isinstance(value, Sequence) else float(f"{value:.4g}")


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_text, value))}]"
    # ROS reads 1e-05 as a number, but YAML 1.1 wants a point in it.
    return repr(value) if "." in repr(value) else repr(value).replace("e", ".0e")


def _reads_as(path: Path, values: Mapping[str, object], namespace: str | None) -> bool:
    log = logging.getLogger(files.__name__)
    # The user has just had these warnings, with the file's real name.
    disabled, log.disabled = log.disabled, True
    try:
        return in_force(files.load(path, namespace=namespace)) == in_force(dict(values))
    except InputError:
        return False
    finally:
        log.disabled = disabled


def _edits(
    sections: Sequence[Section], reached: Sequence[Section], numbers: Mapping[str, Any]
) -> list[_Edit]:
    """All go to the controller's last section for one namespace, which wins, or else its last."""
    ours = [section for section in reached if "apc_controller" in section.nodes]
    if not ours:
        raise InputError("the file has no section for apc_controller")
    named = [section for section in ours if not section.pattern.startswith("/**")]
    body = (named or ours)[-1].body
    uses = Counter(id(node) for section in sections for node in _nodes(section.body))
    present = {name: node for name, node, _ in flatten(body) if uses[id(node)] == 1}
    blocks = {
        key.value: node
        for key, node in body.value
        if isinstance(node, yaml.MappingNode) and node.value and uses[id(node)] == 1
    }
    edits: list[_Edit] = []
    for name, value in numbers.items():
        number = _text(value)
        joint, _, leaf = name.rpartition(".")
        if name in present:
            edits.append(_replacement(present[name], number))
        elif joint in blocks:
            edits.append(_insertion(blocks[joint], leaf, number))
        else:
            key = name if re.fullmatch(r"[\w.]+", name) else json.dumps(name, ensure_ascii=False)
            edits.append(_insertion(body, key, number))
    return edits


def _nodes(node: yaml.Node) -> Iterator[yaml.Node]:
    yield node
    if isinstance(node, yaml.MappingNode):
        for _, child in node.value:
            yield from _nodes(child)


def _at(mark: yaml.Mark) -> tuple[int, int]:
    return mark.line, mark.column


def _replacement(node: yaml.Node, number: str) -> _Edit:
    if isinstance(node, yaml.SequenceNode) and not node.flow_style:
        # A list of dashes runs on to the next entry, and may be indented no further than its name.
        return _at(node.start_mark), _at(node.value[-1].end_mark), f"  {number}"
    return _at(node.start_mark), _at(node.end_mark), number


def _insertion(mapping: yaml.MappingNode, key: str, number: str) -> _Edit:
    line, column = _at(mapping.value[0][0].start_mark)
    if mapping.flow_style:
        return (line, column), (line, column), f"{key}: {number}, "
    return (line, 0), (line, 0), f"{' ' * column}{key}: {number}\n"


def _apply(text: str, edits: Sequence[_Edit]) -> str:
    lines = _LINE.findall(text)
    ending = next((each for each in ("\r\n", "\r") if lines[0].endswith(each)), "\n")
    spans = []
    for (line, column), (last, end), new in edits:
        if new.endswith("\n"):  # A comment stays with the entry below it.
            while lines[line - 1].lstrip().startswith("#"):
                line = last = line - 1
        start = sum(map(len, lines[:line])) + column
        spans.append((start, sum(map(len, lines[:last])) + end, new.replace("\n", ending)))
    spans.sort(key=lambda span: span[:2])
    for start, end, new in reversed(spans):
        text = text[:start] + new + text[end:]
    return text
