"""setuptools' build backend, with the build requirements of the chosen ROS release."""

from typing import Any

from ros_releases import HAS_WHEELS, build_wheels
from setuptools.build_meta import (
    build_editable,
    build_sdist,
    build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]
# mypy compiles the control step. The rest build the messages.
_TOOLS = ("catkin_pkg", "cmake", "mypy>=1.9", "ninja", "numpy")


def get_requires_for_build_wheel(config_settings: Any = None) -> list[str]:
    return [f"{each}; {HAS_WHEELS}" for each in (*_TOOLS, *build_wheels())]


get_requires_for_build_editable = get_requires_for_build_wheel
