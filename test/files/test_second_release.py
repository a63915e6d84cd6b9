"""What the second release wrote, and programs written against it, work no worse than they did."""

import json
import math
import runpy

import numpy as np
import pytest
import yaml
from support import ROOT
from test_released import leaves

from apc_ros import JointGroup
from apc_ros.parameters import files

STORED = ROOT / "test/released/second"
PROGRAM = runpy.run_path(str(STORED / "follow_plan.py"))
THEN = json.loads((STORED / "program.json").read_text())


@pytest.mark.parametrize("name", [*THEN, "saved"])
def test_a_file_opens_whole_and_passes_the_checks(apc, name):
    path = STORED / f"{name}.yaml"
    written = yaml.safe_load(path.read_text(encoding="utf-8"))["/**"]["ros__parameters"]
    assert files.load(path) == leaves(written)
    assert apc("check", path)[0] == 0


def test_a_saved_file_starts_from_what_was_learned():
    assert JointGroup.from_file(STORED / "saved.yaml").learned["a.learned_inertia"] > 0.1


@pytest.mark.parametrize("interface", THEN)
def test_a_program_follows_its_plan_no_worse_than_it_did(interface):
    """The error is against the plan as it was stored, and may grow by an encoder step."""
    group, plant, goal = PROGRAM["start"](interface)
    now, then = np.array(PROGRAM["run"](group, plant, 1000)), np.array(THEN[interface]["rows"])
    errors = [np.abs(rows[:, 2:4] - then[:, :2]).max() for rows in (now, then)]
    assert (goal.status, group.fault) == ("succeeded", "")
    assert errors[0] <= errors[1] + math.tau / 2**17
