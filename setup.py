"""Installs the Python package and, in the same step, the rosidl package in interfaces/.

colcon never looks for one package inside another, so the messages are built here: CMake installs
them into a staging folder, and that tree is copied into the prefix as data files.
"""

import importlib.util
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from setuptools import Distribution, find_packages, setup
from setuptools.command.develop import develop

# Importing setuptools first supplies distutils on the Pythons that lack it.
from distutils.command.install_data import install_data  # isort: skip

# `colcon build --symlink-install` runs a link to this file.
ROOT = Path(__file__).resolve().parent
EXECUTABLES = {
    "apc": "apc_ros.cli.main:main",
    "apc_composed": "apc_ros.nodes.main:composed",
    "apc_controller": "apc_ros.nodes.main:controller",
    "plant_simulator": "apc_ros.nodes.main:simulator",
    "ppo_observer": "apc_ros.nodes.main:observer",
}
RELEASES = runpy.run_path(str(ROOT / "scripts/ros_releases.py"))
ROS_WHEELS = [f"{wheel}; {RELEASES['HAS_WHEELS']}" for wheel in RELEASES["runtime_wheels"]()]
ROBOT = ["mujoco>=3.3.4", "xacro>=2.1"]
MODEL = ["pin>=2.7"]
EXAMPLES = [*ROBOT, *MODEL, "example-robot-data"]
# The tests compare the reference's timing with theirs.
ORACLES = ["ruckig", "toppra"]
TESTS = ["hypothesis", "pytest", "pytest-xdist"]
BAGS = ["rosbags>=0.11.9"]
LEROBOT = ["pyarrow"]
SITE = ["mkdocs>=1.6,<2", "mkdocstrings-python>=1.10", "pygments"]
OTHER_PLANTS = ["gym-electric-motor", "rotorpy", "tclab"]


def ros_prefix() -> Path | None:
    """Where the message generators are. Under pip's build isolation that is not sys.prefix."""
    spec = importlib.util.find_spec("rosidl_adapter")
    folders = Path(spec.origin).parents if spec and spec.origin else ()
    return next((each for each in folders if (each / "share/rosidl_adapter").is_dir()), None)


def build_messages(work: Path, stage: Path) -> None:
    prefix = ros_prefix()
    if prefix is None:
        print("apc_ros: no ROS 2 here, so no messages and no nodes", file=sys.stderr)
        return
    if not any(map(shutil.which, (os.environ.get("CXX", "c++"), "g++", "clang++"))):
        sys.exit("apc_ros: building the messages needs g++ and the Python headers (python3-dev)")
    environment = dict(os.environ)
    for name in ("AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"):
        environment[name] = os.pathsep.join(filter(None, (str(prefix), environment.get(name))))
    configure = [
        *("cmake", "-S", str(ROOT / "interfaces"), "-B", str(work)),
        *(("-G", "Ninja") if shutil.which("ninja") else ()),
        f"-DCMAKE_INSTALL_PREFIX={stage}",
        f"-DPython3_EXECUTABLE={sys.executable}",
        "-DCMAKE_BUILD_TYPE=Release",
        "-DBUILD_TESTING=OFF",
    ]
    build = ["cmake", "--build", str(work), "--target", "install", "-j", str(os.cpu_count() or 1)]
    for command in (configure, build):
        subprocess.run(command, env=environment, check=True)


def start_compiling(stage: Path) -> subprocess.Popen[bytes] | None:
    """The control step, beside the messages. It is optional: the plain Python does the same."""
    if os.environ.get("APC_PLAIN_PYTHON") or not (
        ros_prefix() and importlib.util.find_spec("mypyc")
    ):
        return None
    folder = stage / f"lib/python{sys.version_info.major}.{sys.version_info.minor}/site-packages"
    # As a script it would put its own folder, with our module names, first on the path.
    run = "import runpy, sys; del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__')"
    return subprocess.Popen([sys.executable, "-c", run, ROOT / "apc_ros/compiler.py", folder])


def stage_files(stage: Path) -> list[Path]:
    """Build everything that is generated, and list it."""
    compiling = start_compiling(stage)
    try:
        with tempfile.TemporaryDirectory() as work:
            build_messages(Path(work), stage)
    finally:
        if compiling and compiling.wait():
            print("apc_ros: not compiled, so the control step is plain Python", file=sys.stderr)
    # Entry points land in bin/, but `ros2 run` and `ros2 launch` look in lib/apc_ros/.
    relays = stage / "lib/apc_ros"
    relays.mkdir(parents=True)
    for name in EXECUTABLES:
        (relays / name).write_text(f'#!/bin/sh\nexec "$(dirname "$0")/../../bin/{name}" "$@"\n')
        (relays / name).chmod(0o755)
    return [path for path in stage.rglob("*") if path.is_file() and path.suffix != ".pyc"]


class InstallData(install_data):
    def run(self) -> None:
        with tempfile.TemporaryDirectory() as stage:
            generated = [
                (str(path.parent.relative_to(stage)), [str(path)])
                for path in stage_files(Path(stage))
            ]
            self.data_files: list[tuple[str, list[str]]] = [*self.data_files, *generated]
            super().run()


class Develop(develop):
    """`colcon build --symlink-install` runs this, and never `install_data`."""

    def run(self) -> None:
        super().run()
        if "--uninstall" not in sys.argv:
            with tempfile.TemporaryDirectory() as stage:
                stage_files(Path(stage))
                shutil.copytree(stage, Path(self.script_dir).parent, dirs_exist_ok=True)


class WithMessages(Distribution):
    """Keeps data files in editable installs, and tags a wheel with messages for its platform."""

    def has_data(self) -> bool:
        return True

    def has_ext_modules(self) -> bool:
        return ros_prefix() is not None


def shared(folder: str, pattern: str) -> tuple[str, list[str]]:
    files = sorted(f"{folder}/{path.name}" for path in (ROOT / folder).glob(pattern))
    return f"share/apc_ros/{folder}", files


setup(
    name="apc_ros",
    version="0.1.0",
    description="Model-free tracking inside an error funnel, within an actuator's limits.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["apc_ros", "apc_ros.*"]),
    package_data={"apc_ros": ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/apc_ros"]),
        ("share/apc_ros", ["package.xml"]),
        shared("config", "*.yaml"),
        shared("config", "*.xml"),
        shared("config/gazebo_arm", "*"),
        shared("config/moveit", "*.yaml"),
        shared("interfaces/msg", "*.msg"),
        shared("launch", "*.launch.py"),
    ],
    install_requires=[
        "beautifulsoup4>=4.12",
        "matplotlib>=3.6",
        "numpy>=1.26",
        "pandas>=2.1",
        "PyYAML>=6",
        "scipy>=1.11",
        "tqdm",
        *ROS_WHEELS,
    ],
    extras_require={
        "robot": ROBOT,
        "model": [*ROBOT, *MODEL],
        "examples": EXAMPLES,
        "bags": BAGS,
        "lerobot": LEROBOT,
        "test": TESTS,
        "dev": [
            *EXAMPLES,
            *BAGS,
            *LEROBOT,
            *TESTS,
            *SITE,
            "mypy",
            "ruff",
            "types-PyYAML",
            *ORACLES,
        ],
        "benchmarks": [*EXAMPLES, *BAGS, "cma", "control", "pyadrc", *OTHER_PLANTS],
    },
    entry_points={"console_scripts": [f"{name} = {to}" for name, to in EXECUTABLES.items()]},
    cmdclass={"install_data": InstallData, "develop": Develop},
    distclass=WithMessages,
    zip_safe=False,
)
