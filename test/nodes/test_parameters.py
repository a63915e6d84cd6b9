"""Parameters, through the real parameter service."""

import numpy as np
import pytest
from arm import SEPARATE, Arm, trajectory
from bench import VALUES
from rcl_interfaces.srv import DescribeParameters, ListParameters
from rig import two_joints
from support import assert_within_limits

from apc_ros import JointGroup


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
    assert "overridden by a.u_max" in bench.log("apc_composed")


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
    ],
)
def test_a_node_refuses_to_start_on_a_bad_file(bench, changes, cause):
    bench.launch("apc_controller", **changes)
    assert bench.children["apc_controller"].wait(30) == 2
    assert cause in bench.log("apc_controller")


def test_a_node_warns_of_a_thin_margin_when_it_configures(bench):
    bench.start(plant_gain_min=1.0, plant_gain_max=50.0)
    assert "chatter" in bench.log("apc_composed")


@pytest.mark.parametrize("executables", [(), SEPARATE], ids=["composed", "separate"])
def test_a_parameter_that_both_nodes_use_reaches_both(bench, executables):
    arm = Arm(bench, *executables)
    assert bench.set("a.position_max", 0.1).successful
    bench.wait(lambda: bench.get("a.position_max", "ppo_observer") == 0.1)
    assert bench.set("position_max", 0.2, "ppo_observer").successful
    bench.wait(lambda: bench.get("position_max") == 0.2)
    arm.send(trajectory([0.5], [[0.3, 0.3]]), "joint_trajectory")
    assert arm.run(0.8)[-1].tolist() == pytest.approx([0.1, 0.2])


def test_an_observer_without_the_controllers_settings_is_told_them(bench):
    bench.base, bench.period = two_joints(), 5_000_000
    bench.launch("ppo_observer", u_max="unset", plant_gain_min="unset", plant_gain_max="unset")
    bench.wait(lambda: "ppo_observer_plans" in bench.node.get_node_names())
    bench.start("apc_controller", positions=(0.1, 0.1), timeout=0.0)
    bench.spin(0.5)
    bench.hold((0.1, 0.1), 80)
    assert bench.sample((1.5, 0.1)).error[0] == pytest.approx(0.0, abs=1e-6)
