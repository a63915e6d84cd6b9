"""Which sections of a parameter file reach which of our nodes, by ROS's rules."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import yaml

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.settings import ControllerSettings, ObserverSettings
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.wiring import ControllerWiring, ObserverWiring
from apc_ros.parameters.yaml_tree import flatten, parse
from apc_ros.phrases import listing, nearest

# The parameters that each of our nodes declares.
OWNED = {
    "plant_simulator": specs(SimulatorSettings),
    "ppo_observer": specs(ObserverSettings) | specs(ObserverWiring),
    "apc_controller": specs(ControllerSettings) | specs(ControllerWiring),
}
NODE_NAMES = tuple(OWNED)
SECTION = "ros__parameters"


@dataclass(frozen=True)
class Section:
    """What stands under one `ros__parameters`. `pattern` is absolute, and may have wildcards."""

    pattern: str
    body: yaml.MappingNode

    @property
    def leaf(self) -> str:
        return self.pattern.rpartition("/")[2]

    @property
    def namespace(self) -> str:
        return self.pattern.rpartition("/")[0] or "/"

    @property
    def nodes(self) -> tuple[str, ...]:
        """Those of our nodes that it is for, in whichever namespace."""
        return tuple(name for name in NODE_NAMES if self.leaf in ("*", "**", name))

    @property
    def names(self) -> set[str]:
        return {name.rpartition(".")[2] for name, _, _ in flatten(self.body)}

    def reaches(self, namespace: str) -> bool:
        """`*` stands for one part of a node's full name, and `**` for any number of them."""
        wildcards = {"*": r"/\w+", "**": r"(?:/\w+)*"}
        parts = re.sub(r"(/\*\*)+", "/**", self.pattern).split("/")[1:]
        regex = "".join(wildcards.get(part, re.escape(f"/{part}")) for part in parts)
        return any(re.fullmatch(regex, f"{namespace.rstrip('/')}/{name}") for name in self.nodes)


def read_sections(path: Path) -> list[Section]:
    """Our nodes' sections, in the order that ROS applies them: a later one wins."""
    root = parse(path)
    if not isinstance(root, yaml.MappingNode):
        raise InputError(f"{path} holds no parameters: it should start with /**: and {SECTION}:")
    sections = list(_walk(root, ""))
    if not sections:
        raise InputError(f"{path} has no {SECTION}: section; put one under /**:")
    ours = [section for section in sections if section.nodes]
    for section in sections:
        hint = nearest(section.leaf, NODE_NAMES)
        # Sections for other programs may share the file, but not ones that look like a slip.
        if not section.nodes and (not ours or hint and _sets_ours(section)):
            raise InputError(
                f"{path}, line {section.body.start_mark.line}: {section.pattern} is not one of "
                f"this package's nodes, which are {listing(NODE_NAMES)}, or /** for all{hint}"
            )
    # A pattern that comes twice keeps the place of its first section.
    places = {pattern: i for i, pattern in enumerate(dict.fromkeys(s.pattern for s in ours))}
    return sorted(ours, key=lambda section: places[section.pattern])


def select(
    sections: Sequence[Section], namespace: str | None, path: Path
) -> tuple[list[Section], str]:
    """The sections for nodes in `namespace`, and a warning if that looks like the wrong one.

    A file for one namespace also serves elsewhere, unless it has a whole controller without those
    sections, or they are plainly another arm's. If `namespace` is None, it always does.
    """
    here = "/" + (namespace or "").strip("/")
    reached = [section for section in sections if section.reaches(here)]
    others = [section for section in sections if not section.reaches(here)]
    spaces = list(dict.fromkeys(section.namespace for section in others))
    has_own = any(not section.pattern.startswith("/**") for section in reached)
    lacking = _sets_limit(others) and not _sets_limit(reached)
    borrows = not reached or namespace is None or lacking and "/" in (here, *spaces)
    if borrows and len(spaces) == 1 and not has_own:
        return list(sections), ""
    if not reached or lacking:
        raise InputError(
            f"{path} is for nodes in {listing(spaces)}, not in {here}; give one as the namespace"
        )
    if not others or has_own:
        return reached, ""
    unused = listing(list(dict.fromkeys(section.pattern for section in others)))
    return reached, f"{path}: nodes in the namespace {here} take nothing from {unused}"


def _walk(node: yaml.MappingNode, pattern: str) -> Iterator[Section]:
    for key, value in node.value:
        if isinstance(value, yaml.MappingNode):
            if key.value == SECTION:
                yield Section(pattern or "/", value)
            else:
                yield from _walk(value, f"{pattern}/{str(key.value).strip('/')}".rstrip("/"))


def _sets_limit(sections: Sequence[Section]) -> bool:
    return any("u_max" in section.names for section in sections)


def _sets_ours(section: Section) -> bool:
    """Whether a section sets a parameter that other ROS nodes are unlikely to have."""
    names = {str(key.value) for key, _ in section.body.value}
    return any(name.startswith(("u_", "rho_", "k_u", "k_r", "r_inf", "gammas")) for name in names)
