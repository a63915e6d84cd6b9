"""Parameters, through the real parameter service."""

import subprocess

import numpy as np
import pytest
import yaml
from arm import SEPARATE, Arm
from bench import VALUES
from rcl_interfaces.msg import ParameterEvent
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rig import two_joints
from std_msgs.msg import Float64
from support import assert_within_limits

from apc_ros import JointGroup
from apc_ros.bringup.processes import node_command
from apc_ros.parameters import files
from apc_ros.parameters.saving import save
from apc_ros.parameters.values import ALL_SPECS, is_ros_internal


def dump(bench, node="apc_controller"):
    """Every value, in the order in which `ros2 param load` would send them."""
    names = sorted(bench.call(ListParameters, f"{node}/list_parameters").result.names)
    values = bench.call(GetParameters, f"{node}/get_parameters", names=names).values
    return dict(zip(names, map(parameter_value_to_python, values), strict=True))


def load(bench, values):
    sent = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    results = bench.call(SetParameters, "apc_controller/set_parameters", parameters=sent).results
    refused = [name for name, each in zip(values, results, strict=True) if not each.successful]
    return [name for name in refused if not is_ros_internal(name)]


def test_each_change_is_used_by_the_very_next_command_without_a_jump(bench):
    bench.start("apc_controller", "ppo_observer")
    group = JointGroup(VALUES)
    group.step([0.0, 0.0])
    changes = {
        "rho_u_inf": 0.05,
        "rho_r_inf": "5e-03",
        "r_inf": 0.004,
        "k_u": 20,
        "b.u_rate_max": 100,
        "gammas": [2, 1],
        "lambdas": "[20]",
    }
    for k, (name, value) in enumerate(changes.items(), 1):
        node = "ppo_observer" if name in ("r_inf", "gammas") else "apc_controller"
        assert bench.set(name, value, node).successful
        group.set({name: value})
        for state in bench.hold([1e-3 * k, -1e-3 * k], 3):
            assert state.u.tolist() == pytest.approx(group.step([1e-3 * k, -1e-3 * k]), abs=1e-12)
    assert (bench.get("k_u"), bench.get("rho_r_inf"), bench.get("lambdas")) == (20.0, 0.005, [20.0])
    assert_within_limits(bench.commands, 20.0, 1.0)


def test_a_lowered_limit_is_reached_at_the_rate_limit(bench):
    bench.start(efforts=[10.0, 10.0])
    assert bench.set("a.u_max", 4).successful
    commands = np.array([state.u for state in bench.hold([0, 0], 8)])
    assert commands[:, 0] == pytest.approx([9, 8, 7, 6, 5, 4, 4, 4])
    assert commands[:, 1] == pytest.approx(10.0)
    assert bench.set("u_max", 15).successful
    assert [bench.get(name) for name in ("a.u_max", "b.u_max", "b.u_min")] == [4.0, 15.0, -15.0]


def test_a_bad_value_is_refused_with_the_reason_and_changes_nothing(bench):
    bench.start()
    for node, name, value, reason in (
        ("apc_controller", "u_max", -1.0, "u_max must be a number from"),
        ("apc_controller", "u_max", "fast", "u_max must be a number from"),
        ("apc_controller", "a.k_u", float("nan"), "a.k_u must be"),
        ("apc_controller", "lambdas", [1.0, 2.0], "lambdas"),
        ("apc_controller", "control_direction", -1, "cannot change while the loop runs"),
        ("ppo_observer", "gammas", [1.0, -1.0], "gammas must be"),
    ):
        before = bench.get(name, node)
        result = bench.set(name, value, node)
        assert not result.successful
        assert reason in result.reason
        assert bench.get(name, node) == before
    assert bench.sample([1e-3, 0.0]).u[0] < 0.0


def test_every_parameter_is_described_and_can_be_loaded_back_as_text(bench):
    bench.start(rho_r_inf=5e-06)
    for node in ("apc_controller", "ppo_observer"):
        names = bench.call(ListParameters, f"{node}/list_parameters").result.names
        names = [
            name for name in names if name not in ("use_sim_time", "start_type_description_service")
        ]
        descriptors = bench.call(
            DescribeParameters, f"{node}/describe_parameters", names=names
        ).descriptors
        assert len(descriptors) > 30
        assert all(each.description and each.additional_constraints for each in descriptors)
        for name in names:
            value = bench.get(name, node)
            assert bench.set(
                name, str(value) if isinstance(value, float) else value, node
            ).successful
            assert bench.get(name, node) == value


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"u_mx": 1.0}, "did you mean u_max?"),
        ({"u_max": None}, "u_max must be set"),
        ({"command_topic": "a b"}, "topic name"),
        ({"plant_gain_max": 50.0}, "The nearest stable a."),
    ],
)
def test_a_node_refuses_to_start_on_a_bad_file(bench, changes, cause):
    bench.launch("apc_controller", **changes)
    assert bench.children["apc_controller"].wait(30) == 2
    assert cause in bench.log("apc_controller")


def test_a_node_warns_of_a_thin_margin_when_it_configures(bench):
    bench.start(plant_gain_min=1.0, plant_gain_max=10.0)
    assert "chatter" in bench.log("apc_composed")


GAINS = {"plant_gain_min": 2.0, "plant_gain_max": 2.0}


def test_an_unstable_change_is_refused_between_samples_and_shown_as_it_was(bench):
    bench.start("apc_controller", "ppo_observer", **GAINS)
    events = bench.listen(ParameterEvent, "/parameter_events")
    client = bench.node.create_client(SetParameters, "apc_controller/set_parameters")
    assert client.wait_for_service(30)
    bench.wait(lambda: bench.node.count_publishers("/parameter_events") >= 3)
    asked = [[Parameter("rho_u_inf", value=each).to_parameter_msg()] for each in (1e-6, 0.03)]
    refused, taken = (client.call_async(SetParameters.Request(parameters=each)) for each in asked)
    samples = 0
    while not taken.done():
        samples += bench.sample([0.0, 0.0]).rho_u_inf[0] == 0.02
    assert samples > 1
    assert "nearest stable rho_u_inf is 0.00" in refused.result().results[0].reason
    assert taken.result().results[0].successful
    assert "refused: rho_u_inf 1e-06" in bench.log("apc_controller")

    assert "nearest stable r_inf" in bench.set("r_inf", 0.2, "ppo_observer").reason
    shown = Parameter("r_inf", value=0.002).to_parameter_msg()
    bench.wait(lambda: any(list(each.changed_parameters) == [shown] for each in events))


def test_an_unstable_start_is_refused_also_where_each_node_has_half_of_the_values(bench):
    bench.launch("ppo_observer", u_max="unset", r_inf=0.2)
    bench.wait(lambda: "ppo_observer_plans" in bench.node.get_node_names())
    bench.launch("apc_controller", **GAINS, r_inf="unset", gammas="unset")
    assert bench.children["apc_controller"].wait(30)
    assert "the loop of a is unstable" in bench.log("apc_controller")


@pytest.mark.parametrize("executables", [(), SEPARATE], ids=["composed", "separate"])
def test_a_parameter_that_both_nodes_use_reaches_both(bench, executables):
    arm = Arm(bench, *executables)
    assert bench.set("a.position_max", 0.1).successful
    bench.wait(lambda: bench.get("a.position_max", "ppo_observer") == 0.1)
    assert bench.set("position_max", 0.2, "ppo_observer").successful
    bench.wait(lambda: bench.get("position_max") == 0.2)
    for joint in "ab":
        bench.tell(f"{joint}/target", Float64(data=0.3))
    assert arm.run(1.5)[-1].tolist() == pytest.approx([0.1, 0.2])


def test_an_observer_without_the_controllers_settings_is_told_them(bench):
    bench.base, bench.period = two_joints(), 5_000_000
    bench.launch("ppo_observer", u_max="unset", plant_gain_min="unset", plant_gain_max="unset")
    bench.wait(lambda: "ppo_observer_plans" in bench.node.get_node_names())
    bench.start("apc_controller", positions=(0.1, 0.1), timeout=0.0)
    bench.spin(0.5)
    bench.hold((0.1, 0.1), 80)
    assert bench.sample((1.5, 0.1)).error[0] == pytest.approx(0.0, abs=1e-6)


def test_every_parameter_has_its_declared_type_and_only_a_narrow_range_is_offered(bench):
    bench.start(u_max="unset", **{"a.u_max": 20.0, "b.u_max": 5.0})
    assert not bench.set("k_u", "fast").successful
    for node in ("apc_controller", "ppo_observer"):
        names = [name for name in dump(bench, node) if name.rpartition(".")[2] in ALL_SPECS]
        found = bench.call(DescribeParameters, f"{node}/describe_parameters", names=names)
        described = dict(zip(names, found.descriptors, strict=True))
        for name, descriptor in described.items():
            spec = ALL_SPECS[name.rpartition(".")[2]]
            kind = {bool: "BOOL", int: "INTEGER", float: "DOUBLE", str: "STRING"}[spec.kind]
            assert Parameter.Type(descriptor.type).name == kind + "_ARRAY" * spec.many, name
        assert described["speed_scaling"].floating_point_range[0].to_value == 1.0
        assert described["priority"].integer_range[0].to_value == 90
        assert not described["a.position_max"].floating_point_range
    assert [bench.get(name) for name in ("u_max", "u_min", "b.u_min")] == [20.0, -20.0, -5.0]


def test_a_joint_shows_the_shared_value_until_it_has_its_own(bench):
    bench.start()
    for name, value, shown in (
        ("k_u", 12, [12.0, 12.0]),
        ("a.k_u", 7, [7.0, 12.0]),
        ("a.k_u", "unset", [12.0, 12.0]),
        ("b.k_u", 12, [12.0, 12.0]),
        ("k_u", 11, [11.0, 11.0]),
    ):
        assert bench.set(name, value).successful
        assert [bench.get("a.k_u"), bench.get("b.k_u")] == shown


def test_a_dump_loads_back_and_makes_no_joint_differ_from_the_shared_value(bench):
    bench.start(**{"b.u_max": 5.0})
    dumped = dump(bench)
    assert (load(bench, dumped), dump(bench)) == ([], dumped)
    assert load(bench, {"k_u": 3.0, "u_max": 9.0, "a.delta": 0.03, "b.delta": 0.05}) == []
    assert (load(bench, dumped), dump(bench)) == ([], dumped)
    assert load(bench, {"k_u": 4.0, "delta": 0.02, "xi_s": 7.0, "u_max": 8.0}) == ["xi_s"]
    names = ("a.k_u", "b.k_u", "b.delta", "a.u_min", "b.u_min")
    assert [bench.get(name) for name in names] == [4.0, 4.0, 0.02, -8.0, -5.0]


def test_a_dump_is_a_parameter_file_that_means_what_the_first_did(bench, tmp_path):
    bench.start("apc_controller", "ppo_observer", **{"b.u_max": 5.0})
    dumped = {node: dump(bench, node) for node in bench.children}
    path = tmp_path / "dump.yaml"
    path.write_text(yaml.dump({f"/{n}": {"ros__parameters": each} for n, each in dumped.items()}))
    first = tmp_path / "parameters.yaml"
    assert JointGroup.from_file(path).settings == JointGroup.from_file(first).settings
    weakened = JointGroup(files.load(path, {"u_max": 2.0}))
    assert [each.u_low for each in weakened.settings] == [-2.0, -2.0]

    bench.children["apc_controller"].terminate()
    bench.children["apc_controller"].wait(30)
    bench.children["apc_controller"] = subprocess.Popen(node_command("apc_controller", path))
    bench.resume()
    assert dump(bench) == dumped["apc_controller"]
    assert load(bench, {"k_u": 4.0, "u_max": 8.0}) == []
    assert [bench.get(name) for name in ("a.k_u", "a.u_min", "b.u_min")] == [4.0, -8.0, -5.0]

    save(path, {"a.learned_friction": 0.0, "b.learned_friction": 0.5})
    assert [each.learned_friction for each in JointGroup.from_file(path).settings] == [0.0, 0.5]


def test_the_clock_cannot_be_switched_under_a_configured_node(bench):
    bench.start()
    for node in ("apc_controller", "ppo_observer"):
        assert "use_sim_time cannot change" in bench.set("use_sim_time", True, node).reason
        assert bench.set("use_sim_time", False, node).successful
    assert not bench.node.count_subscribers("/clock")
    assert bench.transition("deactivate") and bench.transition("cleanup")
    assert bench.set("use_sim_time", True).successful
    bench.wait(lambda: bench.node.count_subscribers("/clock"))
