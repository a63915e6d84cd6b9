"""The ROS 2 releases that apc_ros supports, and the wheels that pip installs for each.

ROS_DISTRO chooses the release. Run as a script, this file prints all of that release's wheels.
"""

import os
import sys

DEFAULT = "jazzy"
HAS_WHEELS = "sys_platform == 'linux' and platform_machine == 'x86_64' and python_version < '3.14'"
# The versions of rclpy, the common messages, ament_cmake and the other build tools.
_VERSIONS = {
    "jazzy": (
        "7.1.6",
        "5.3.6",
        "2.5.4",
        {
            "ament-cmake-ros": "0.12.0",
            "ament-package": "0.16.4",
            "fastrtps-cmake-module": "3.6.2",
            "python-cmake-module": "0.11.1",
            "rosidl-core-generators": "0.2.0",
            "rosidl-default-generators": "1.6.0",
        },
    ),
    "kilted": (
        "9.1.2",
        "5.5.1",
        "2.7.3",
        {
            "ament-cmake-ros": "0.14.5",
            "ament-cmake-ros-core": "0.14.5",
            "ament-package": "0.17.2",
            "rosidl-core-generators": "0.3.1",
            "rosidl-default-generators": "1.7.1",
        },
    ),
}
_MESSAGES = ("diagnostic-msgs", "sensor-msgs", "std-msgs", "std-srvs", "trajectory-msgs")
_AMENT = ("", "-gmock", "-gtest", "-include-directories", "-pytest")


def chosen_release() -> str:
    """The release to install for. One that is not supported ends the process."""
    release = os.environ.get("ROS_DISTRO", "").strip().lower() or DEFAULT
    if release not in _VERSIONS:
        supported = " and ".join(name.title() for name in _VERSIONS)
        sys.exit(
            f"apc_ros supports ROS 2 {supported}, but ROS_DISTRO is {release}. Source one of "
            f"those, or run `make demo ROS_DISTRO={DEFAULT}`, which installs its own ROS in a venv."
        )
    return release


def runtime_wheels() -> list[str]:
    """What the nodes import."""
    rclpy, messages, _, _ = _VERSIONS[chosen_release()]
    return _pinned({"rclpy[fastrtps]": rclpy} | dict.fromkeys(_MESSAGES, messages))


def build_wheels() -> list[str]:
    """What generates the messages."""
    _, messages, ament, tools = _VERSIONS[chosen_release()]
    return _pinned(
        {f"ament-cmake{part}": ament for part in _AMENT} | tools | {"std-msgs": messages}
    )


def _pinned(versions: dict[str, str]) -> list[str]:
    return [f"ros-{chosen_release()}-{name}=={version}" for name, version in versions.items()]


if __name__ == "__main__":
    print(*build_wheels(), *runtime_wheels(), sep="\n")
