"""What launch files do with their arguments. None of it needs launch."""

from pathlib import Path

import pytest
import yaml
from support import ROOT

from apc_ros import InputError
from apc_ros.bringup.inheritance import inherited_parameters
from apc_ros.bringup.launch_arguments import read_arguments, shown_arguments, withheld
from apc_ros.bringup.stop_order import StopOrder
from apc_ros.simulation.scenario import Scenario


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
    topics = ("apc_controller/state", "apc_controller/limits", "plant_simulator/state")
    assert request.plot_arguments == [*(f"/lab/{each}" for each in topics), "0"]
    nested = read_arguments("wingrock", {"namespace": "a", "ros_namespace": "/b", "plot": "true"})
    assert nested.plot_arguments[2] == "/b/a/plant_simulator/state"
    assert request.record_command[:3] == ["ros2", "bag", "record"]
    assert {"/lab/apc_controller/state", "/lab/sim/command"} < set(request.record_command)


def test_a_simulation_stays_on_this_machine_and_a_robot_is_left_to_the_user(tuned_for):
    assert read_arguments("wingrock", {}).environment == {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
    }
    assert read_arguments("wingrock", {"discovery_range": "SUBNET"}).environment == {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"
    }
    request = read_arguments(None, {"params": str(tuned_for("ros2_control")), "composed": "true"})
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


def test_a_bag_has_the_motion_only_where_the_observer_takes_targets(tuned_for):
    def recorded(scenario, **arguments):
        return set(read_arguments(scenario, {"record": "true", **arguments}).record_command)

    both = {"/ppo_observer/motion", "/apc_controller/adaptation"}
    assert both | {"/estimate/request"} < recorded(None, params=str(tuned_for("ros2_control")))
    assert both < recorded(None, params=str(tuned_for("ros2_control")), composed="true")
    assert both - recorded("wingrock") == {"/ppo_observer/motion"}
    errors = {"input": "error", "command_type": "float64_multi_array"}
    assert both - recorded(None, params=str(tuned_for("ros2_control")), **errors) == {
        "/ppo_observer/motion"
    }


@pytest.mark.parametrize("file", ["ros2_control", "gazebo", "isaac_sim", "arm"])
def test_two_arms_from_one_file_share_no_topic_and_no_bag(tuned_for, file):
    file = file if file == "arm" else str(tuned_for(file))
    left, right = (
        read_arguments(None, {"params": file, "record": "true", "ros_namespace": side})
        for side in ("/left", "/right")
    )
    assert not left.outputs & right.outputs
    shared = set(left.record_command) & set(right.record_command)
    assert shared == {"ros2", "bag", "record", "-o", "--topics", "/diagnostics"}


def test_plot_and_record_follow_remappings_and_the_chosen_joint(tuned_for):
    rules = [("joint_states", "/arm/states"), ("/lab/apc_controller/state", "s")]
    arguments = {"params": str(tuned_for("ros2_control")), "namespace": "lab", "ros_remaps": rules}
    request = read_arguments(
        None, {**arguments, "record": "true", "plot": "true", "plot_joint": "elbow"}
    )
    assert {"/arm/states", "/lab/s"} < set(request.record_command)
    assert request.plot_arguments == ["/lab/s", "/lab/apc_controller/limits", "/lab/s", "1"]
    with pytest.raises(InputError, match="did you mean elbow"):
        read_arguments(None, {**arguments, "plot": "true", "plot_joint": "elbo"})


@pytest.mark.parametrize("scenario", ["wingrock", "wingrock_sweep", "ship", "mimo"])
def test_giving_every_shown_default_changes_nothing(scenario):
    shown = shown_arguments(scenario)
    given = read_arguments(scenario, {each.name: each.default for each in shown})
    plain = read_arguments(scenario, {})
    assert Scenario.from_values("", given.plan.values).settings == (
        Scenario.from_values("", plain.plan.values).settings
    )
    assert given.plan.values["duration"] == plain.plan.values["duration"]
    assert (given.environment, given.ignored) == (plain.environment, [])
    assert {each.name for each in shown if not each.default} == {"namespace", "bag", "plot_joint"}


def test_shown_arguments_have_their_choices_and_say_what_the_file_decides():
    sweep = {each.name: each for each in shown_arguments("wingrock_sweep")}
    assert sweep["feedback"].choices == ["output", "state"]
    assert (sweep["plot"].choices, sweep["case"].choices[-1]) == (["true", "false"], "4")
    robot = {each.name: each.default for each in shown_arguments(None)}
    assert (robot["params"], robot["u_max"]) == (None, "as in params")
    assert "joint's own" in {each.name: each.default for each in shown_arguments("arm")}["u_max"]


def test_only_our_own_names_are_reported_as_withheld():
    table = {"timeout": "30", "u_max": "5", "robot": "ur5"}
    table["global_params"] = [("use_sim_time", True), ("delay", 2), ("robot_name", "a")]
    assert withheld(table, {"u_max": "5"}) == ["delay", "timeout"]


def test_of_a_parents_parameters_we_keep_ros_own_and_those_addressed_to_us(tmp_path):
    own = {"ros__parameters": {"timeout": 0.2}}
    sections = {
        "/**": {"ros__parameters": {"use_sim_time": True, "timeout": 30, "robot_name": "a"}},
        "left": {"apc_controller": own, "driver": {"ros__parameters": {"port": 1}}},
    }
    (tmp_path / "all.yaml").write_text(yaml.dump(sections))
    (tmp_path / "other.yaml").write_text(yaml.dump({"driver": own}))
    entries = [("robot_name", "a"), ("timeout", 30), ("use_sim_time", True)]
    files = [str(tmp_path / "all.yaml"), str(tmp_path / "other.yaml")]
    pair, file = inherited_parameters([*entries, *files], tmp_path)
    assert pair == ("use_sim_time", True)
    assert yaml.safe_load(Path(file).read_text()) == {
        "/**": {"ros__parameters": {"use_sim_time": True}},
        "left": {"apc_controller": own},
    }


def test_the_end_of_any_node_stops_the_controller_first_and_the_watchers_last():
    nodes = read_arguments("wingrock", {}).plan.executables
    for first in nodes:
        order = StopOrder(nodes, ["bag"])
        assert (order.next, order.ended(first, 0)) == (None, None)
        stopped = []
        while name := order.next:
            stopped.append(name)
            order.ended(name, 0)
        expected = ("apc_controller", "ppo_observer", "plant_simulator", "bag")
        assert stopped == [name for name in expected if name != first]


def test_a_watchers_end_stops_only_a_run_that_would_wait_for_it():
    for status, waiting, stops in ((0, True, False), (1, False, False), (1, True, True)):
        order = StopOrder(["node"], ["plot"], waiting=waiting)
        order.ended("plot", status)
        assert (order.next == "node") == stops


@pytest.mark.parametrize(
    ("status", "interrupted", "failure"),
    [
        (0, False, None),
        (1, True, "node ended with status 1"),
        (-2, True, None),
        (-2, False, "node ended by signal 2"),
        (-9, True, "node ended by signal 9"),
    ],
)
def test_a_fault_fails_the_launch_even_while_it_shuts_down(status, interrupted, failure):
    assert StopOrder(["node"]).ended("node", status, interrupted=interrupted) == failure


@pytest.mark.parametrize("scenario", [None, "wingrock"])
def test_each_arm_takes_its_own_section_of_a_shared_file(tmp_path, scenario):
    text = (ROOT / "config/wingrock.yaml").read_text(encoding="utf-8")
    for pattern, u_max in (("/left/**", 1.5), ("/lab/right/apc_controller", 1.25)):
        text += f"{pattern}: {{ros__parameters: {{u_max: {u_max}}}}}\n"
    (tmp_path / "arms.yaml").write_text(text, encoding="utf-8")

    def u_max(**arguments):
        arguments["params"] = str(tmp_path / "arms.yaml")
        return read_arguments(scenario, arguments).plan.values["u_max"]

    assert u_max(namespace="left") == u_max(ros_namespace="/left") == 1.5
    assert u_max(namespace="right", ros_namespace="/lab") == 1.25
    assert u_max(namespace="right") == u_max() == 2.0
