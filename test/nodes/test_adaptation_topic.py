"""What the controller has learned, on its topic, in diagnostics and through `apc save`."""

import subprocess
import sys

import pytest
from bench import VALUES
from std_msgs.msg import Float64
from support import Mass

from apc_msgs.msg import AdaptationState
from apc_ros import JointGroup


@pytest.mark.parametrize("nodes", [["apc_composed"], ["apc_controller", "ppo_observer"]])
@pytest.mark.long
def test_the_nodes_learn_and_back_off_and_it_can_be_saved(bench, nodes):
    changes = {"learning_rate": 1.0, "chatter_swing": 0.5}
    heard = bench.listen(AdaptationState, "apc_controller/adaptation")
    bench.start(*nodes, **changes)
    bench.tell("a/target", Float64(data=0.15))
    masses, late = [Mass(), Mass(load=1.0, inertia=0.1)], [0.0] * 4
    for _ in range(450):
        state = bench.sample([mass.position for mass in masses])
        late.append(state.u[1])
        masses[0].push(state.u[0])
        masses[1].push(late.pop(0))
    bench.wait(lambda: heard and heard[-1].gain_scale[1] < 1.0)
    bench.wait(lambda: "backed off to" in str(bench.diagnostics[-1:]))
    last = heard[-1]
    assert (last.name, last.interface, last.gain_scale[0]) == (["a", "b"], "effort", 1.0)
    assert last.inertia.tolist() == pytest.approx([0.5, 0.0], abs=0.15)
    usual = JointGroup(VALUES).settings[0].error_bound
    assert state.error_bound.tolist() == pytest.approx([usual, usual / last.gain_scale[1] ** 1.5])

    path = bench.folder / "parameters.yaml"
    command = [sys.executable, "-m", "apc_ros.cli.main", "save", path]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    assert "b has backed off" in output
    saved = JointGroup.from_file(path).learned["a.learned_inertia"]
    assert saved == pytest.approx(last.inertia[0], rel=1e-3)


def test_saving_with_no_controller_says_so(domain, apc, tmp_path):
    (tmp_path / "arm.yaml").write_text("/**: {ros__parameters: {u_max: 1}}")
    status, _, errors = apc("save", "arm.yaml", "--wait", 0.1, "--namespace", "left")
    assert status == 1
    assert "nothing came on /left/apc_controller/adaptation" in errors
