"""Parse YAML into a bounded tree whose nodes keep their text and their line."""

from collections.abc import Iterator
from pathlib import Path

import yaml

from apc_ros.errors import InputError
from apc_ros.parameters.text import read_text

MAX_BYTES = 2**20
MAX_DEPTH = 16
MAX_ITEMS = 100_000

# Scalars stay text until their declaration converts them, so YAML 1.1 cannot turn 1e-3 into a
# string, or a joint named "on" into a boolean.
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


def parse(path: Path) -> yaml.Node | None:
    text = read_text(path, MAX_BYTES)
    too_deep = InputError(f"{path} nests deeper than the limit of {MAX_DEPTH} levels")
    try:
        depth = 0
        for event in yaml.parse(text, _Loader):
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > MAX_DEPTH:
                raise too_deep
        root = _joined(list(yaml.compose_all(text, _Loader)))
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml looks ahead, and may object first.
            raise too_deep from None
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        tabs = "; indent with spaces, not tabs" if "\t" in text.split("\n")[line - 1] else ""
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}{tabs}") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not YAML text: it holds control characters") from None
    # Aliases can multiply a small file, or make it endless.
    level, items = [root], 0
    for _ in range(MAX_DEPTH + 2):
        children = []
        for node in level:
            if isinstance(node, yaml.CollectionNode):
                items += len(node.value)
                if items > MAX_ITEMS:
                    raise InputError(f"{path} expands past the limit of {MAX_ITEMS} entries")
                children += [v[1] if isinstance(v, tuple) else v for v in node.value]
        level = children
    if level:
        raise too_deep
    return root


def _joined(documents: list[yaml.Node]) -> yaml.Node | None:
    """ROS reads on past a `---`, as when two files were put end to end."""
    filled = [each for each in documents if each.value]
    if not filled or not all(isinstance(each, yaml.MappingNode) for each in filled):
        return None
    return yaml.MappingNode(filled[0].tag, [pair for each in filled for pair in each.value])


def flatten(node: yaml.MappingNode, prefix: str = "") -> Iterator[tuple[str, yaml.Node, int]]:
    """Each scalar or list under `node`, with its dotted name and its line."""
    own: list[tuple[str, yaml.Node, int]] = []
    merged: dict[str, tuple[str, yaml.Node, int]] = {}
    for key, value in node.value:
        name = f"{prefix}{key.value}"
        if key.value == "<<" and isinstance(value, yaml.CollectionNode):
            for part in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                for entry in flatten(part, prefix) if isinstance(part, yaml.MappingNode) else ():
                    merged.setdefault(entry[0], entry)
        elif isinstance(value, yaml.MappingNode):
            own += flatten(value, f"{name}.")
        else:
            own.append((name, value, key.start_mark.line + 1))
    names = {name for name, _, _ in own}
    yield from (entry for name, entry in merged.items() if name not in names)
    yield from own
