"""On the real ros2_control, another controller moves the arm and hands it back to ours."""

import numpy as np
import pytest
from control_stack import FORWARD, RATE, START, Stack
from rig import quintic
from std_msgs.msg import Float64MultiArray


def switch(bench, on, off):
    from controller_manager_msgs.srv import SwitchController

    client = bench.node.create_client(SwitchController, "controller_manager/switch_controller")
    bench.wait(client.service_is_ready)
    request = SwitchController.Request(activate_controllers=[on], deactivate_controllers=[off])
    request.strictness = request.STRICT
    answer = client.call_async(request)
    bench.wait(answer.done)
    assert answer.result().ok


@pytest.mark.parametrize("route", ["float64_multi_array", "joint_trajectory"])
def test_the_arm_stays_where_it_is_handed_back_and_takes_the_next_plan(bench, apc, route):
    stack = Stack(bench, apc, "position", route=route)
    path = bench.folder / "other.yaml"
    settings = f"{{type: {FORWARD}, joints: {list(START)}, interface_name: position}}"
    path.write_text(f"other: {{ros__parameters: {settings}}}")
    stack.load("other", "--inactive", "--param-file", str(path))
    other = bench.node.create_publisher(Float64MultiArray, "other/commands", 1)
    stack.start()
    place = np.array(list(START.values()))

    for way in ([0.6, -0.3], [-0.06, 0.02]):
        switch(bench, "other", stack.name)
        for share in np.linspace(0.0, 1.0, 30):
            other.publish(Float64MultiArray(data=(place + share * np.array(way)).tolist()))
            bench.spin(1.0 / RATE)
        place += way
        bench.wait(lambda there=place: np.allclose(stack.rows[-1][1], there))
        first = len(stack.rows)
        switch(bench, stack.name, "other")
        stack.watch(0.5)
        assert np.abs([row[1] for row in stack.rows[first:]] - place).max() < 0.001
    assert not bench.states[-1].fault
    assert stack.result(*quintic(place, place + 0.2, 1.0)).error_code == 0
