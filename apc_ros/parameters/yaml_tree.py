"""Parse YAML into a bounded tree whose nodes keep their text and their line."""

import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from apc_ros.errors import InputError
from apc_ros.parameters.text import read_text

MAX_BYTES = 2**20  # A humanoid's tuned file has under a tenth of that.
MAX_DEPTH = 16  # Levels. A namespace, a node, its section and a joint take about six.
MAX_ITEMS = 100_000  # Entries once aliases are expanded: 100 for each of the most joints.

# Scalars stay text until their declaration converts them, so YAML 1.1 cannot turn 1e-3 into a
# string, or a joint named "on" into a boolean.
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
# The first group is a space that YAML takes for a letter, where a plain one was meant. Web pages
# and word processors leave those. Comments and quoted text are matched only to skip them.
_FALSE_SPACE = re.compile(
    r"""(?<!\S)#.*|"[^"\n]*"|'[^'\n]*'|(?:^ *|[-:,])([\xa0\u2000-\u200b\u202f\u3000])""",
    re.MULTILINE,
)


def parse(path: Path) -> yaml.Node | None:
    text = read_text(path, MAX_BYTES)
    _check_characters(path, text)
    too_deep = InputError(f"{path} nests deeper than the limit of {MAX_DEPTH} levels")
    event = None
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
        raise InputError(f"{path}, {_describe(error, text, event)}") from None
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
            for key, _ in node.value if isinstance(node, yaml.MappingNode) else ():
                if not isinstance(key, yaml.ScalarNode):
                    raise InputError(
                        f"{path}, line {key.start_mark.line + 1}: a list or a mapping stands "
                        "where a name should"
                    )
        level = children
    if level:
        raise too_deep
    return root


def _check_characters(path: Path, text: str) -> None:
    spaces = (match for match in _FALSE_SPACE.finditer(text) if match[1])
    if control := yaml.reader.Reader.NON_PRINTABLE.search(text):
        found, problem = control, "this holds control characters; save the file as UTF-8 text"
    elif space := next(spaces, None):
        found = space
        problem = f"replace the {unicodedata.name(space[1]).lower()} with a plain space"
    else:
        return
    line = text.count("\n", 0, found.start()) + 1
    raise InputError(f"{path}, line {line}: {problem}")


def _describe(error: Any, text: str, last_event: Any) -> str:
    """A syntax error, on the line of the mistake. The parser often notices only on a later one."""
    lines = text.rstrip().split("\n")
    problem, mark = error.problem, error.problem_mark
    if re.search("simple key|quoted scalar|flow (sequence|mapping)", error.context or ""):
        mark = error.context_mark  # Where the key, the quote or the bracket began.
    elif "mapping values" in problem and isinstance(last_event, yaml.ScalarEvent):
        # A block's first key, without its colon, reads as text that runs on into the next line.
        start: Any = last_event.start_mark
        if start.line < min(mark.line, len(lines)) and lines[start.line][: start.column].isspace():
            problem, mark = "could not find expected ':'", start
    line, noticed = (min(each.line + 1, len(lines)) for each in (mark, error.problem_mark))
    if noticed > line:
        problem += f" (noticed on line {noticed})"
    if "\t" in lines[line - 1]:
        problem += "; indent with spaces, not tabs"
    return f"line {line}: not valid YAML: {problem}"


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
        if key.value == "<<" and not key.style and isinstance(value, yaml.CollectionNode):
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
