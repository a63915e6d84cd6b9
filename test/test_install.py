"""Which ROS release an install takes, and the install lines that errors give."""

import os
import re
import subprocess
import sys

import pytest
from support import ROOT

from apc_ros import extras
from apc_ros.errors import InputError


def under(release, *command):
    environment = os.environ | {"ROS_DISTRO": release}
    return subprocess.run(
        [sys.executable, *command], cwd=ROOT, env=environment, capture_output=True, text=True
    )


@pytest.mark.parametrize(("given", "taken"), [("", "jazzy"), ("jazzy",) * 2, ("kilted",) * 2])
def test_ros_distro_chooses_the_wheels(given, taken):
    wheels = under(given, "scripts/ros_releases.py").stdout.split()
    assert len(wheels) > 10
    assert [each for each in wheels if not re.fullmatch(rf"ros-{taken}-\S+==[\d.]+", each)] == []


@pytest.mark.parametrize("release", ["humble", "iron", "rolling", "noetic"])
def test_another_release_is_refused_before_anything_is_built(release):
    pytest.importorskip("setuptools", reason="setuptools is not installed")
    done = under(release, "setup.py", "--version")
    assert done.returncode
    assert f"supports ROS 2 Jazzy and Kilted, but ROS_DISTRO is {release}" in done.stderr


def test_a_python_that_refuses_pip_gets_another_install_line(monkeypatch, tmp_path):
    monkeypatch.setattr(extras.sysconfig, "get_path", lambda name: str(tmp_path))
    monkeypatch.setattr(extras.sys, "base_prefix", sys.prefix)
    monkeypatch.setenv("ROS_DISTRO", "kilted")
    assert extras.install_line("mujoco") == "pip install mujoco"
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    with pytest.raises(InputError, match="venv --system-site-packages .* install absent numpy=="):
        extras.require("absent", "this")
    assert extras.install_line("pin") == "sudo apt install ros-kilted-pinocchio"
