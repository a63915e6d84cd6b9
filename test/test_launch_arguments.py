"""What launch files do with their arguments. None of it needs launch."""

import pytest
from support import ROOT

from apc_ros import InputError
from apc_ros.deployment.launch_arguments import read_arguments


def test_an_argument_wins_over_the_file_and_an_empty_one_does_not():
    values = read_arguments("wingrock", {"u_max": "1", "r_inf": "", "duration": "3"}).plan.values
    assert (values["u_max"], values["r_inf"], values["duration"]) == (1.0, 0.01, 3.0)


def test_without_a_duration_a_launch_runs_until_it_is_stopped():
    assert read_arguments("wingrock", {}).plan.values["duration"] == 0.0


def test_a_case_and_state_feedback_can_be_picked():
    assert read_arguments("wingrock_sweep", {"case": "4"}).plan.values["r_inf"] == 0.005
    assert "ppo_observer" not in read_arguments("wingrock", {"feedback": "state"}).plan.executables


def test_plot_and_record_follow_the_namespace():
    request = read_arguments("wingrock", {"namespace": "lab", "plot": "true", "record": "True"})
    assert "/lab/apc_controller/state/rho_u[0]" in request.plot_arguments
    nested = read_arguments("wingrock", {"namespace": "a", "ros_namespace": "/b", "plot": "true"})
    assert nested.plot_arguments[-1] == "/b/a/plant_simulator/state/error[0]"
    assert request.record_command[:3] == ["ros2", "bag", "record"]
    assert {"/lab/apc_controller/state", "/lab/command"} < set(request.record_command)


def test_a_simulation_stays_on_this_machine_and_a_robot_is_left_to_the_user():
    assert read_arguments("wingrock", {}).environment == {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"
    }
    request = read_arguments(None, {"params": "ros2_control", "composed": "true"})
    assert (request.environment, request.plan.executables) == ({}, ("apc_composed",))


@pytest.mark.parametrize(
    ("scenario", "arguments", "cause"),
    [
        (None, {}, "params:="),
        ("wingrock", {"u_maxx": "1"}, "did you mean u_max"),
        ("wingrock", {"plot": "maybe"}, "plot must be true or false"),
        ("wingrock", {"namespace": "a b"}, "namespace"),
        ("wingrock", {"record": "true", "bag": str(ROOT)}, "exists"),
    ],
)
def test_a_bad_argument_is_refused(scenario, arguments, cause):
    with pytest.raises(InputError, match=cause):
        read_arguments(scenario, arguments)


def test_every_scenario_has_its_launch_file():
    for path in ROOT.glob("config/*.yaml"):
        if "plant: " in path.read_text(encoding="utf-8"):
            text = (ROOT / f"launch/{path.stem}_sim.launch.py").read_text(encoding="utf-8")
            assert f'describe("{path.stem}")' in text
