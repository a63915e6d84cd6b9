"""Compile the code that runs at every sample with mypyc, into the package `apc_compiled`.

It is a copy, so the classes that users import stay plain Python. This file imports nothing of
ours, since setup.py runs it before anything is installed.
"""

import hashlib
import os
import re
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

PACKAGE = "apc_compiled"
_ROOT = Path(__file__).resolve().parent
# Whole folders are compiled, without the folders inside them.
_FOLDERS = (
    *("law", "law/extensions", "drives", "drives/effort", "drives/servo"),
    *("safety", "safety/monitors", "safety/readings", "sample"),
)
_OTHERS = (
    *("reference.plan_arbiter", "reference.plan_execution", "reference.reference_check"),
    *("reference.stream", "reference.stream_execution", "reference.stream_signal"),
    *("reference.shaping", "reference.tracker", "reference.stale_streams", "reference.look_ahead"),
    *("reference.generator", "reference.kinematics", "timing"),
)
# These run seldom, or their objects are shared with the plain code.
_PLAIN = {
    *("law.loop", "law.observer_gains"),
    *("safety.faults", "safety.states", "safety.monitors.diagnosis", "safety.manual"),
}
MODULES = (
    *(
        name
        for folder in _FOLDERS
        for path in sorted((_ROOT / folder).glob("[!_]*.py"))
        if (name := ".".join(path.relative_to(_ROOT).with_suffix("").parts)) not in _PLAIN
    ),
    *_OTHERS,
)
# mypy is there to build with, and may be gone when the code runs.
_HEADER = """from typing import TYPE_CHECKING, Final
if TYPE_CHECKING:
    from mypy_extensions import mypyc_attr
"""
_SETUP = """
from mypyc.build import mypycify
from setuptools import setup

flags = ["--ignore-missing-imports", "--follow-imports=silent", "--config-file="]
# Through our package's own imports, mypy would see one cycle of both groups.
flags += ["--shadow-file", "apc_ros/__init__.py", "apc_compiled/__init__.py"]
groups = {groups!r}
files = [file for files, _ in groups for file in files]
extensions = mypycify([*flags, *files], opt_level="1", debug_level="0", separate=groups)
for each in extensions:
    # A fused multiply-add would round differently from Python.
    each.extra_compile_args += ["-ffp-contract=off", "-Wno-error"]
setup(name="compiled", packages=[], ext_modules=extensions)
"""
# A compiler with a bug must leave the plain Python in charge.
_TRIAL = """
from apc_compiled import sample__pipeline
from apc_ros.parameters.settings import Settings
from apc_ros.sample import pipeline
from apc_ros.signals import Sample

def run(make):
    extensions = dict(velocity_max=1, trim_rate=1, learning_rate=1, chatter_swing=0.1)
    axes = [Settings(sample_period=0.001, u_max=2, u_rate_max=25, **extensions)]
    loop = make(["a"], axes, sees_errors=False, trajectories=True)
    for k in range(300):
        loop.estimator.aim(0, 1e-6 * k * k)
        yield loop.step(Sample(0.001, [9e-7 * k * k], [0.0]))

assert list(run(sample__pipeline.Pipeline)) == list(run(pipeline.Pipeline)), "the commands differ"
"""


def fingerprint() -> str:
    """Changes with any of the compiled sources."""
    return hashlib.sha256("".join(map(_source, MODULES)).encode()).hexdigest()


def build(site_packages: Path) -> None:
    """Raises `CalledProcessError`, with the compiler's output, if that or a trial fails."""
    with tempfile.TemporaryDirectory() as folder:
        package = Path(folder) / PACKAGE
        package.mkdir()
        (package / "__init__.py").write_text(f'FINGERPRINT = "{fingerprint()}"\n')
        for module in MODULES:
            (package / f"{_flat(module)}.py").write_text(_rewritten(module), encoding="utf-8")
        (Path(folder) / "setup.py").write_text(_SETUP.format(groups=_groups()))
        (Path(folder) / _ROOT.name).symlink_to(_ROOT)
        _python(folder, "setup.py", "--quiet", "build_ext", "--inplace")
        for module in MODULES:
            os.remove(package / f"{_flat(module)}.py")
        _python(folder, "-B", "-c", _TRIAL)
        shutil.rmtree(site_packages / PACKAGE, ignore_errors=True)
        shutil.copytree(package, site_packages / PACKAGE)


def _groups() -> list[tuple[list[str], str]]:
    """The files and the name of each library. A subclass is in a later one than its base.

    Ubuntu's mypy 1.9 takes a library's modules in any order, and fails if a subclass comes first.
    """

    @cache
    def depth(module: str) -> int:
        text = _source(module)
        bases = set(re.findall(r"^class \w+\((\w+)\):", text, flags=re.M))
        imports = re.findall(r"^from apc_ros\.([\w.]+) import (.*)", text, flags=re.M)
        depths = [
            depth(other) + bool(bases & set(names.split(", ")))
            for other, names in imports
            if other in MODULES
        ]
        return max(depths, default=0)

    return [
        ([f"{PACKAGE}/{_flat(m)}.py" for m in MODULES if depth(m) == k], f"{PACKAGE}.library{k}")
        for k in sorted(set(map(depth, MODULES)))
    ]


def _python(folder: str, *arguments: str) -> None:
    subprocess.run(
        [sys.executable, *arguments],
        cwd=folder,
        check=True,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )


def _source(module: str) -> str:
    return (_ROOT / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")


def _flat(module: str) -> str:
    return module.replace(".", "__")


def _rewritten(module: str) -> str:
    """It imports the other copies, its constants are final, and its objects can be copied."""
    text = _source(module)
    for other in MODULES:
        text = text.replace(f"from apc_ros.{other} import", f"from {PACKAGE}.{_flat(other)} import")
    text = re.sub(r"^(_?[A-Z][A-Z_0-9]*) = (?=[-\d])", r"\1: Final = ", text, flags=re.M)
    text = re.sub(r"^(?=class \w+:)", "@mypyc_attr(serializable=True)\n", text, flags=re.M)
    # Without this, older mypyc skips __init__ of a serializable class that Python code makes.
    text = re.sub(
        r"\)(?=\nclass (Commander|Estimator|Pipeline):)",
        ", allow_interpreted_subclasses=True)",
        text,
    )
    return _HEADER + text


if __name__ == "__main__":
    try:
        build(Path(sys.argv[1]))
    except subprocess.CalledProcessError as error:
        sys.exit(error.output)
