"""Find a robot model's XML, parse it as leniently as ROS does, and expand it if it is xacro."""

import importlib.metadata
import re
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from apc_ros.errors import InputError
from apc_ros.extras import install_line, require
from apc_ros.parameters.text import read_text
from apc_ros.phrases import listing, nearest
from apc_ros.plants.models import xacro_process

EXAMPLE_PREFIX = "example-robot-data:"
PACKAGE_PREFIX = "package://"
_MAX_BYTES = 16 * 2**20  # A humanoid's URDF has under 1 MiB.
_IGNORED = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml\s[^>]*>", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


def import_mujoco() -> Any:
    mujoco = require("mujoco", "a robot model")
    # MuJoCo's own handler also leaves a log file in the working folder.
    mujoco.set_mju_user_warning(lambda text: print(f"MuJoCo: {text.strip()}", file=sys.stderr))
    return mujoco


def read_model(source: str, arguments: Mapping[str, str]) -> tuple[Element, Path, list[str]]:
    """The root element of a URDF or MJCF, its file, and notes."""
    path = _locate(source)
    root = parse_xml(read_text(path, _MAX_BYTES), str(path))
    if path.suffix == ".xacro" or _uses_xacro(root):
        text, notes = _expand(root, path, arguments)
        expanded = parse_xml(text, f"{path}, once expanded,")
        macros = [each.get("name", "") for each in root if each.tag == "xacro:macro"]
        if macros and expanded.find(".//joint") is None:
            raise InputError(
                f"{path} only defines macros, such as {macros[0]}; give the file that calls them"
            )
        return expanded, path, notes
    if arguments:
        raise InputError(f"{path} is not a xacro file, so it takes no {listing(list(arguments))}")
    return root, path, []


def parse_xml(text: str, label: str) -> Element:
    """ROS's parser knows no namespaces, and lets a comment or a lone & be anything.

    libxml2's recovery cannot stand in: it drops what follows a `--->`, and reads `R&D` as `R`.
    """
    if len(text) > _MAX_BYTES:
        raise InputError(f"{label} is larger than the limit of {_MAX_BYTES // 2**20} MiB")
    text = _IGNORED.sub(lambda match: "\n" * match[0].count("\n"), text)
    start = max(text.find("<"), 0)
    text = "\n" * text.count("\n", 0, start) + text[start:].rstrip("\0\x1a \t\n")
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(_BARE_AMPERSAND.sub("&amp;", text), True)
    except expat.ExpatError as error:
        raise InputError(f"{label} is not valid XML: {error}") from None
    return builder.close()


def _locate(source: str) -> Path:
    if not source:
        raise InputError("the robot plant needs a URDF or MJCF file in the parameter model")
    if source.startswith(PACKAGE_PREFIX):
        package, _, rest = source.removeprefix(PACKAGE_PREFIX).partition("/")
        index = require("ament_index_python", source)
        try:
            return Path(index.get_package_share_directory(package), rest)
        except (LookupError, OSError, ValueError):
            raise InputError(f"the package {package} {xacro_process.NO_PACKAGE}") from None
    if not source.startswith(EXAMPLE_PREFIX):
        return Path(source)
    try:
        files = importlib.metadata.files("example-robot-data") or []
    except importlib.metadata.PackageNotFoundError:
        how = install_line("example-robot-data")
        raise InputError(f"{source} needs its package: {how}") from None
    urdfs = {file.stem.removesuffix("_robot"): file for file in files if file.suffix == ".urdf"}
    name = source.removeprefix(EXAMPLE_PREFIX)
    if name not in urdfs:
        raise InputError(f"example-robot-data has no robot {name}{nearest(name, urdfs)}")
    return Path(str(urdfs[name].locate()))


def _uses_xacro(root: Element) -> bool:
    """A plain URDF may keep a $(find …) in a mesh or a plugin, which we never read."""
    paths = ("joint", "joint/origin", "joint/axis", "joint/limit", "link", "link/inertial/*")
    read = [each for path in paths for each in root.iterfind(path)]
    return any(each.tag.startswith("xacro:") for each in root.iter()) or any(
        "${" in value or "$(" in value for each in read for value in each.attrib.values()
    )


def _expand(root: Element, path: Path, given: Mapping[str, str]) -> tuple[str, list[str]]:
    require("xacro", f"the xacro file {path}")
    for name in [name for each in root.iter() for name in (each.tag, *each.attrib)]:
        prefix, colon, _ = name.partition(":")
        if colon and prefix not in ("xml", "xmlns"):
            root.attrib.setdefault(f"xmlns:{prefix}", f"urn:{prefix}")
    return xacro_process.expand(ElementTree.tostring(root, encoding="unicode"), path, given)
