"""The compiled control step against the plain Python that it is made from."""

import copy
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from rig import Joints, Rig, quintic, two_joints
from support import JOINT, ROOT

from apc_ros import JointGroup, engine

needs_compiled = pytest.mark.skipif(
    not engine.COMPILED, reason="the control step is not compiled from these sources: make compile"
)


def eventful_run(values):
    rig, random = Rig(Joints(dry=0.5), values=values), np.random.default_rng(0)
    rig.finish(rig.group.follow(*quintic([0, 0], [0.8, 0.5], 0.6)))
    for dt in random.uniform(0.001, 0.009, 300):
        rig.step([0.8 + 0.1 * np.sin(3 * rig.t), 0.2], dt=dt)
    rig.step(readings=[3.0, np.nan])
    rig.group.follow([1.0, 2.0], [[0.5, 0.0], [0.0, 0.3]])
    rig.run(0.5).joints.blocked.add(0)
    rig.run(1.0).run(0.3, readings=[np.nan] * 2).run(0.5)
    return rig["u"].tolist(), rig.group.fault


@needs_compiled
@pytest.mark.long
def test_both_give_the_same_commands_to_the_last_bit():
    script = (
        "import pickle, sys, test_compiled as here; assert not here.engine.COMPILED;"
        "pickle.dump(here.eventful_run(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)"
    )
    paths = [ROOT / "test", ROOT / "test/control", *sys.path]
    changes = {"APC_PLAIN_PYTHON": "1", "PYTHONPATH": os.pathsep.join(map(str, paths))}
    plain = subprocess.check_output(
        [sys.executable, "-c", script], input=pickle.dumps(two_joints()), env=os.environ | changes
    )
    commands, fault = eventful_run(two_joints())
    assert "blocked" in fault
    assert (commands, fault) == pickle.loads(plain)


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
