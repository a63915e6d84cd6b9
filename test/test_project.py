"""The package's shape: its imports, its declared dependencies and its manual."""

import ast
import os
import re
import subprocess
import sys
from functools import cached_property
from xml.etree import ElementTree

import pytest
from support import ROOT

import apc_ros
from apc_ros.parameters.manual import page
from apc_ros.plants import Plant
from apc_ros.safety.manual import with_tables

# A module may import from its own layer and from those before it.
LAYERS = [
    *("errors", "phrases", "extras", "progress", "share", "stop_signal", "atomic", "timing"),
    *("signals", "compiler"),
    *("parameters", "law", "reference", "checks", "drives", "safety", "sample", "engine"),
    *("joint_group", "telemetry"),
    *("plants", "recordings", "reports", "simulation", "nodes", "bringup", "tuning", "cli"),
]
ROSDEP_KEYS = {
    name: f"python3-{name}"
    for name in ("bs4", "matplotlib", "numpy", "pandas", "scipy", "tqdm", "yaml")
}


def imports():
    """(layer, imported module) for every import in the package."""
    for path in ROOT.glob("apc_ros/**/*.py"):
        layer = path.relative_to(ROOT).with_suffix("").parts[1]
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((layer, each.name) for each in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield layer, node.module


def test_imports_point_one_way():
    ours = [(layer, name.split(".")[1]) for layer, name in imports() if name.startswith("apc_ros.")]
    backward = [(a, b) for a, b in ours if a != "__init__" and LAYERS.index(b) > LAYERS.index(a)]
    assert len(ours) > 100
    assert backward == []


def test_only_the_nodes_and_their_tools_import_ros():
    layers = {layer for layer, name in imports() if re.match(r"rclpy|\w+_msgs", name)}
    assert layers == {"nodes", "bringup"}


def test_package_xml_names_every_dependency():
    declared = {each.text for each in ElementTree.parse(ROOT / "package.xml").getroot()}
    used = {name.partition(".")[0] for _, name in imports()} - set(sys.stdlib_module_names)
    assert {ROSDEP_KEYS.get(name, name) for name in used} - declared == {"apc_msgs", "apc_compiled"}


def test_every_public_name_has_a_docstring():
    public = [*(getattr(apc_ros, name) for name in apc_ros.__all__), Plant]
    members = [
        (f"{cls.__name__}.{name}", member)
        for cls in public
        for name, member in [("", cls), *vars(cls).items()]
        if not name.startswith("_")
        and (callable(member) or isinstance(member, property | cached_property))
    ]
    assert len(members) > 50
    assert [name for name, member in members if not member.__doc__] == []


@pytest.mark.parametrize("command", ["check config/wingrock.yaml", "tune --help"])
def test_the_command_line_works_in_an_ascii_locale(command):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    arguments = [sys.executable, "-m", "apc_ros.cli.main", *command.split()]
    done = subprocess.run(arguments, cwd=ROOT, env=os.environ | ascii_only, capture_output=True)
    assert not done.stderr
    assert not done.stdout.isascii()


def test_the_fault_tables_are_current():
    text = (ROOT / "docs/faults.md").read_text(encoding="utf-8")
    assert "| `no_reading` |" in text
    assert text == with_tables(text), "run make docs"


def test_the_parameter_page_is_current():
    assert (ROOT / "docs/parameters.md").read_text(encoding="utf-8") == page(), "run make docs"


@pytest.mark.parametrize(
    "path", sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]), ids=lambda p: p.name
)
def test_the_manuals_links_lead_somewhere_and_its_python_runs(path):
    text = path.read_text(encoding="utf-8")
    links = re.findall(r"\]\((?!https?:)([^)#]+)", text)
    assert [link for link in links if not (path.parent / link).exists()] == []
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, {})
