"""The compiled control step against the plain Python that it is made from."""

import copy
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from rig import INTERFACES, Joints, Rig, Servos, quintic, tuned, two_joints, two_servos
from senders import wave
from support import JOINT, ROOT

from apc_ros import JointGroup, engine

needs_compiled = pytest.mark.skipif(
    not engine.COMPILED, reason="the control step is not compiled from these sources: make compile"
)


def eventful_run(interface, values):
    """A plan, uneven targets, a wild sample, a stream of plans, a block and a silence."""
    joints = Joints(dry=0.5) if interface == "effort" else Servos(interface, sag=0.01)
    rig, random = Rig(joints, values=values), np.random.default_rng(0)
    rig.finish(rig.group.follow(*quintic([0, 0], [0.8, 0.5], 0.6)))
    for share in random.uniform(0.2, 1.8, 300):
        rig.step([0.8 + 0.1 * np.sin(3 * rig.t), 0.2], dt=share * rig.dt)
    rig.step(readings=[3.0, np.nan])
    stream_plans(rig)
    rig.group.follow([1.0, 2.0], [[0.5, 0.0], [0.0, 0.3]])
    stuck = rig.run(0.5).read()[0]
    if interface == "effort":
        joints.blocked.add(0)
    rig.run(3.0, readings=lambda _: [stuck, rig.read()[1]])
    fault = rig.group.fault
    rig.run(0.3, readings=[np.nan] * 2).run(0.5)
    return rig.log["u"], fault


def modelled_run(interface, values):
    """With the arm model: two moves to learn from, a stream of plans, and a silence in a move."""
    import modelled

    make = modelled.effort_rig if interface == "effort" else modelled.servo_rig
    rig = make(values=values)
    moves = rig.moves(count=3)
    for move in moves[:2]:
        rig.follow(move)
    stream_plans(rig)
    rig.group.follow([1.0], [rig.home])
    rig.run(0.5)
    rig.run(0.5, modelled.LOST)
    rig.run(0.5)
    return rig.log["u"], rig.group.fault


def stream_plans(rig):
    """For a second, a plan every 40 ms, with the next two points of a wave."""
    start = np.array(rig.group.references)
    for t in np.arange(0.0, 1.0, 0.04):
        rig.group.follow([0.04, 0.08], [start - wave(t + 0.04), start - wave(t + 0.08)])
        rig.run(0.04)
    assert not rig.group.fault


def assert_the_same_when_plain(run, *arguments):
    script = (
        "import pickle, sys, test_compiled as here; assert not here.engine.COMPILED;"
        f"pickle.dump(here.{run.__name__}(*pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    paths = [ROOT / "test", ROOT / "test/control", *sys.path]
    changes = {"APC_PLAIN_PYTHON": "1", "PYTHONPATH": os.pathsep.join(map(str, paths))}
    plain = subprocess.check_output(
        [sys.executable, "-c", script], input=pickle.dumps(arguments), env=os.environ | changes
    )
    commands, fault = run(*arguments)
    assert fault
    assert (commands, fault) == pickle.loads(plain)


@needs_compiled
@pytest.mark.parametrize("interface", INTERFACES)
@pytest.mark.long
def test_both_give_the_same_commands_to_the_last_bit(interface):
    values = two_joints() if interface == "effort" else two_servos(interface)
    assert_the_same_when_plain(eventful_run, interface, values)


@needs_compiled
@pytest.mark.parametrize("interface", ["effort", "position"])
@pytest.mark.long
def test_both_give_the_same_commands_with_the_arm_model(interface):
    modelled = pytest.importorskip("modelled")
    values = tuned(modelled.EFFORTS if interface == "effort" else modelled.servo_flags())
    assert values["arm_model"]
    assert_the_same_when_plain(modelled_run, interface, values)


@needs_compiled
def test_code_compiled_from_other_sources_is_not_used(monkeypatch):
    monkeypatch.setattr(engine.compiler, "MODULES", engine.compiler.MODULES[1:])
    assert not engine._is_built()


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_group_can_be_copied_in_mid_plan(duplicate):
    group = JointGroup(JOINT)
    group.step(np.zeros(1, dtype=np.float32), [0])
    group.follow([1.0], [0.1])
    group.step([0.0])
    twin = duplicate(group)
    commands = [group.step([0.0]) for _ in range(50)]
    assert commands == [twin.step([0.0]) for _ in range(50)] != [[0.0]] * 50


@needs_compiled
def test_it_runs_without_the_tools_that_built_it():
    program = (
        "import sys; sys.modules.update(dict.fromkeys(['mypy', 'mypyc', 'mypy_extensions']));"
        "from apc_ros import engine; assert engine.COMPILED"
    )
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0
