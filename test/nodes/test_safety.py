import signal

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import Float64
from support import assert_within_limits

LOADS = [6.0, -3.0]


def reports(bench):
    return [status for array in bench.diagnostics for status in array.status]


@pytest.mark.parametrize(("on_fault", "safe"), [("zero", [0.0, 0.0]), ("hold", LOADS)])
def test_silence_ramps_to_the_safe_value_until_a_reset(bench, on_fault, safe):
    bench.start(efforts=LOADS, on_fault=on_fault)
    assert bench.commands[0] == LOADS
    bench.set("timeout", 0.1)
    bench.wait(lambda: sum(bool(state.fault) for state in bench.states) > 20)
    for _ in range(20):
        bench.send([0.3, 0.3])
        bench.spin(0.005)
    assert "no estimate" in bench.states[-1].fault
    assert bench.commands[-1] == pytest.approx(safe)
    assert any(each.level == DiagnosticStatus.ERROR for each in reports(bench))

    bench.set("timeout", 0.0)
    assert bench.reset().success
    bench.resume([0.3, 0.3])
    assert (bench.states[-1].fault, bench.states[-1].reference.tolist()) == ("", [0.3, 0.3])
    assert_within_limits(bench.commands, 20.0, 1.0)


def test_the_death_of_the_observer_ramps_to_zero(bench):
    bench.start("apc_controller", "ppo_observer", efforts=LOADS, on_fault="zero")
    bench.children["ppo_observer"].kill()
    bench.set("timeout", 0.1)
    bench.wait(lambda: bench.commands[-1] == [0.0, 0.0])
    assert_within_limits(bench.commands, 20.0, 1.0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
@pytest.mark.parametrize(("changes", "last"), [({"on_fault": "zero"}, [0.0, 0.0]), ({}, LOADS)])
def test_the_last_command_arrives_before_the_node_exits(bench, number, changes, last):
    bench.start(efforts=LOADS, **changes)
    child = bench.children["apc_composed"]
    child.send_signal(number)
    assert child.wait(10) == 0
    bench.spin(0.2)
    assert bench.commands[-1] == list(last)
    assert_within_limits(bench.commands, 20.0, 1.0)


def test_reactivation_brings_no_kick_from_old_state_or_an_old_target(bench):
    bench.start("apc_controller", "ppo_observer", stall_effort=0.0, lead_max=0.0)
    bench.tell("a/target", Float64(data=1.0))
    assert bench.hold([0, 0], 200)[-1].amplitude_saturated[0]
    assert bench.transition("deactivate")
    bench.spin(0.2)
    assert bench.commands[-1] == [0.0, 0.0]
    count = len(bench.commands)
    bench.send([-2.0, 1.0])
    bench.spin(0.1)
    assert len(bench.commands) == count
    assert bench.transition("activate")
    bench.resume([-2.0, 1.0])
    bench.hold([-2.0, 1.0], 50)
    assert not np.any(bench.commands[count:])


def test_without_autostart_nothing_is_sent_until_activation(bench):
    bench.launch("apc_composed", autostart=False)
    for node in ("ppo_observer", "apc_controller"):
        assert bench.transition("configure", node)
    bench.send([0, 0])
    bench.spin(0.3)
    assert not bench.commands
    assert not bench.reset().success
    for node in ("ppo_observer", "apc_controller"):
        assert bench.transition("activate", node)
    bench.resume()
    for step in ("deactivate", "cleanup"):
        assert bench.transition(step)
    assert bench.set("control_direction", -1).successful
    for step in ("configure", "activate"):
        assert bench.transition(step)
    bench.resume()
    assert bench.sample([1e-3, 0]).u[0] > 0.0


def test_too_large_an_error_faults(bench):
    bench.start(error_max=0.1)
    bench.send([0.0, 0.2])
    bench.wait(lambda: bench.states[-1].fault)
    assert "the error of b" in bench.states[-1].fault


def test_diagnostics_name_the_rate_drops_saturation_inflation_and_chatter(bench):
    bench.period = 100_000  # The stamps keep the file's rate, but the samples arrive more slowly.
    bench.start(sample_period=0.0001, u_rate_max=5e4, k_r=5e4, stall_effort=0.0)

    def all_named():
        for side in (0.1, -0.1):
            bench.hold([side, 0.0], 10)
        bench.send([np.nan, 0.0])
        text = " ".join(each.message for each in reports(bench))
        words = (
            "but sample_period says 1e+04",
            "samples dropped",
            "saturated",
            "inflated",
            "chatters",
        )
        return all(word in text for word in words)

    bench.wait(all_named)
    assert {each.message for each in reports(bench) if each.name.endswith(": b")} == {"ok"}
