"""Messages about one sample carry one stamp, also where the measurement has none."""

import subprocess
import sys

from std_msgs.msg import UInt64

from apc_msgs.msg import ControllerState, PlantState
from apc_ros.nodes.messages.qos_and_stamps import LATCHED, nanoseconds


def test_a_float_plant_and_its_controller_stamp_a_sample_alike(bench, domain):
    states = bench.listen(ControllerState, "/lab/apc_controller/state")
    heard = []
    bench.node.create_subscription(
        UInt64, "/lab/sim/restart", lambda _: heard.append(True), LATCHED
    )
    run = ["run", "wingrock", "--composed", "--namespace", "lab", "--domain", str(domain)]
    for each in ("duration=0.6", "jitter=0.2", "loss=0.05", "wait_for_listener=true"):
        run += ["--set", each]
    with subprocess.Popen([sys.executable, "-m", "apc_ros.cli.main", *run], cwd=bench.folder) as p:
        # The run starts on this listener, and so only once the controller knows of the other.
        bench.wait(lambda: heard)
        plants = bench.listen(PlantState, "/lab/plant_simulator/state")
        bench.wait(lambda: p.poll() is not None)
    bench.spin(0.2)
    bench.wait(lambda: len(plants) > 290 and len(states) > 200)
    errors = {nanoseconds(each.header.stamp): each.error[0] for each in plants}
    tracked = [each for each in states if each.tracking]
    assert (p.returncode, len(tracked) > 200) == (0, True)
    assert [errors.get(nanoseconds(each.header.stamp)) for each in tracked] == [
        each.error[0] for each in tracked
    ]


def test_a_run_waits_for_a_listener_that_finds_the_controller_late(bench, domain):
    plants = bench.listen(PlantState, "/lab/plant_simulator/state")
    run = ["run", "wingrock", "--namespace", "lab", "--domain", str(domain)]
    run += ["--set", "duration=0.6", "--set", "wait_for_listener=true"]
    with subprocess.Popen([sys.executable, "-m", "apc_ros.cli.main", *run], cwd=bench.folder) as p:
        bench.wait(lambda: bench.node.count_publishers("/lab/plant_simulator/state"))
        bench.spin(2.0)
        assert not plants
        states = bench.listen(ControllerState, "/lab/apc_controller/state")
        bench.wait(lambda: p.poll() is not None)
    bench.wait(lambda: states)
    assert p.returncode == 0
