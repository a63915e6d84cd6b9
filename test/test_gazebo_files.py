"""What the Gazebo example writes and refuses. None of this needs Gazebo."""

from xml.etree import ElementTree

import pytest
import yaml
from support import ROOT

from apc_ros.bringup import jtc_config
from apc_ros.bringup.plan import Plan
from apc_ros.checks import trajectory_controller
from apc_ros.checks.findings import check_values
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.values import axis_settings

pytest.importorskip("ament_index_python", reason="ROS is not installed")

from apc_ros.bringup import gazebo

ARM = str(gazebo.example_file("arm.urdf"))


@pytest.mark.parametrize("interface", ["effort", "velocity", "position", "impedance"])
def test_each_interface_has_a_sound_file_and_a_world(tmp_path, interface):
    values = files.load(gazebo.example_file(f"{interface}.yaml"))
    assert check_values(values).warnings == []
    world = gazebo.write_world(tmp_path, gazebo.read_urdf(ARM, values), gazebo.controllers(values))
    include = ElementTree.parse(world).find("world/include")
    assert ElementTree.parse(include.findtext("uri")).getroot().tag == "robot"
    with open(include.findtext("plugin/parameters"), encoding="utf-8") as file:
        sections = {name: each["ros__parameters"] for name, each in yaml.safe_load(file).items()}
    assert sections["controller_manager"]["update_rate"] == 500
    found = sections["joint_trajectory_controller"]
    settings = dict(zip(values["joints"], axis_settings(Settings, values), strict=True))
    assert trajectory_controller.problem(found, settings) == ""


def test_the_example_keeps_ros2_control_and_our_link_to_it_in_their_own_namespace(tmp_path):
    values = files.load(gazebo.example_file("effort.yaml"), {"joint_states_topic": "/arm/states"})
    urdf, sections = gazebo.read_urdf(ARM, values), gazebo.controllers(values)
    plugin = ElementTree.parse(gazebo.write_world(tmp_path, urdf, sections, "sim")).find(
        "world/include/plugin"
    )
    assert plugin.findtext("ros/namespace") == "sim"
    assert "/**/controller_manager" in yaml.safe_load((tmp_path / "controllers.yaml").read_text())
    plan = Plan(("apc_composed",), values, "", gazebo.remappings(values))
    assert {"/sim/joint_states", f"/sim/{jtc_config.TOPIC}"} < set(plan.recorded_topics())


def test_a_model_or_a_file_that_does_not_fit_is_refused():
    values = files.load(gazebo.example_file("effort.yaml"))
    with pytest.raises(InputError, match="no effort command interface for pan, lift, elbow and"):
        gazebo.read_urdf(str(ROOT / "test/models/three_link.urdf"), values)
    with pytest.raises(InputError, match="--command-type joint_trajectory"):
        gazebo.controllers(values | {"command_type": "float64_multi_array"})


def test_missing_packages_are_named_with_their_install_line(monkeypatch, tmp_path):
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    monkeypatch.setenv("ROS_DISTRO", "kilted")
    with pytest.raises(InputError, match="sudo apt install .*ros-kilted-gz-ros2-control"):
        gazebo.require_packages()
