"""Find a robot model's XML, parse it as leniently as ROS does, and expand it if it is xacro."""

import contextlib
import importlib.metadata
import io
import re
from collections.abc import Mapping
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element
from xml.parsers import expat

from apc_ros.control.declaration import listing, nearest
from apc_ros.errors import InputError
from apc_ros.extras import install_line, require
from apc_ros.parameters.text import read_text

EXAMPLE_PREFIX = "example-robot-data:"
PACKAGE_PREFIX = "package://"
_MAX_BYTES = 16 * 2**20
_NO_PACKAGE = "is not in the ament index; source the workspace that has it"
_IGNORED = re.compile(r"<!--.*?(?:-->|\Z)|<\?xml\s[^>]*>", re.DOTALL)
_BARE_AMPERSAND = re.compile(r"&(?!#?\w+;)")


def read_model(source: str, arguments: Mapping[str, str]) -> tuple[Element, Path, list[str]]:
    """The root element of a URDF or MJCF, its file, and notes."""
    path = _locate(source)
    root = parse_xml(read_text(path, _MAX_BYTES, legacy=True), str(path))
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
    """ROS's parser knows no namespaces, and lets a comment or a lone & be anything."""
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
            raise InputError(f"the package {package} {_NO_PACKAGE}") from None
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


class _Arguments(dict[str, str]):
    """Remembers which names xacro asks for, since it ignores a misspelt one."""

    def __init__(self, given: Mapping[str, str]) -> None:
        super().__init__(given)
        self.asked: set[str] = set()

    def __getitem__(self, name: str) -> str:
        self.asked.add(name)
        return super().__getitem__(name)

    def __contains__(self, name: object) -> bool:
        self.asked.add(str(name))
        return super().__contains__(name)


def _expand(root: Element, path: Path, given: Mapping[str, str]) -> tuple[str, list[str]]:
    xacro = require("xacro", f"the xacro file {path}")
    for name in [name for each in root.iter() for name in (each.tag, *each.attrib)]:
        prefix, colon, _ = name.partition(":")
        if colon and prefix not in ("xml", "xmlns"):
            root.attrib.setdefault(f"xmlns:{prefix}", f"urn:{prefix}")
    arguments, said = _Arguments(given), io.StringIO()
    try:
        with contextlib.redirect_stderr(said):
            xacro.init_stacks(str(path))
            document = xacro.parse(ElementTree.tostring(root, encoding="unicode"))
            xacro.process_doc(document, mappings=arguments)
    except Exception as error:  # A macro is a program, and can raise anything.
        where = (xacro.filestack or [path])[-1]
        raise InputError(f"cannot expand the xacro file {where}: {_cause(error)}") from None
    notes = [f"xacro: {line}" for line in dict.fromkeys(said.getvalue().splitlines()) if line]
    for name in given.keys() - arguments.asked:
        if hint := nearest(name, arguments.asked - given.keys(), 0.8):
            raise InputError(f"{path} has no argument {name}{hint}")
        notes.append(f"{path.name} does not use the argument {name}.")
    return document.toxml(), notes


def _cause(error: Exception) -> str:
    text = " ".join(str(error).split()) or repr(error)
    if match := re.search(r"Undefined substitution argument\W+(\S+)", text):
        return f"it needs the argument {match[1]}; add {match[1]}:=VALUE"
    if match := re.search(r"package '([^']+)' not found", text):
        return f"the package {match[1]} {_NO_PACKAGE}"
    if match := re.search(r"No such file or directory: (.+?) \[Errno", text):
        return f"there is no file {match[1]}"
    if "AMENT_PREFIX_PATH" in text:
        return "it uses $(find …), and no ament index is set; source the robot's workspace"
    return text
