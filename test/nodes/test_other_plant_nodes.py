"""The nodes on a heater at 1 Hz, with an untouched file from a recording."""

import signal
import subprocess

import pytest
from other_plants import Heater, heater_recording, save
from std_msgs.msg import Float64

from apc_msgs.msg import CommandLimits
from apc_ros import JointGroup
from apc_ros.bringup.processes import node_command
from apc_ros.nodes.messages.qos_and_stamps import LATCHED


@pytest.mark.parametrize("executables", [["apc_composed"], ["apc_controller", "ppo_observer"]])
def test_a_heater_is_run_as_by_the_library_and_left_off(bench, apc, tmp_path, undrawn, executables):
    limits = ("--u-min", 0, "--u-max", 100, "--rate-max", 100)
    assert (
        apc("tune", "--recording", save(tmp_path / "r.csv", heater_recording(120)), *limits)[0] == 0
    )
    for name in executables:
        with (tmp_path / f"{name}.log").open("w") as log:
            command = node_command(name, tmp_path / "apc.yaml")
            bench.children[name] = subprocess.Popen(command, stderr=log)
    bench.node.destroy_subscription(
        next(s for s in bench.node.subscriptions if s.topic_name == "/command")
    )
    commands, heater = bench.listen(Float64, "command"), Heater()
    output = bench.tell("output", Float64(data=heater.read()))
    bench.wait(lambda: output.publish(Float64(data=21.0)) or commands, 0.2)
    bench.tell("reference", Float64(data=50.0))

    def run(samples):
        for _ in range(samples):
            before = len(commands)
            output.publish(Float64(data=heater.read()))
            bench.wait(lambda before=before: len(commands) > before, 0.0)
            heater.advance(commands[-1].data)

    run(400)
    twin, group = Heater(), JointGroup.from_file("apc.yaml")
    for _ in range(400):
        twin.advance(group.step([twin.read()], [50.0])[0])
    assert heater.sensor == pytest.approx(twin.sensor, abs=0.2)
    assert heater.sensor == pytest.approx(50.0, abs=0.5)
    assert (min(each.data for each in commands), max(each.data for each in commands)) == (
        0.0,
        100.0,
    )

    heard = []
    bench.node.create_subscription(CommandLimits, "apc_controller/limits", heard.append, LATCHED)
    bench.wait(lambda: heard)
    assert not bench.set("u_min", 100.0).successful
    assert bench.set("u_min", 70.0).successful
    run(20)
    assert commands[-1].data == 70.0
    bench.wait(lambda: heard[-1].u_min[0])
    assert [(*each.u_min, *each.u_max) for each in (heard[0], heard[-1])] == [(0, 100), (70, 100)]
    assert bench.set("u_min", 5.0).successful
    bench.children[executables[0]].send_signal(signal.SIGINT)
    bench.wait(lambda: bench.children[executables[0]].poll() is not None)
    assert commands[-1].data == 5.0
