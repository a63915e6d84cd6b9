"""Each numbered example runs by itself from another folder, and checks its own result."""

import importlib.util
import subprocess
import sys

import pytest
from support import ROOT

EXAMPLES = sorted(ROOT.glob("examples/[0-9]*.py"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_runs_and_leaves_nothing_behind(tmp_path, path):
    text = path.read_text(encoding="utf-8")
    if "import mujoco" in text and not all(map(importlib.util.find_spec, ("mujoco", "pinocchio"))):
        pytest.skip("mujoco or pinocchio is not installed")
    done = subprocess.run([sys.executable, path], cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert done.stdout
    assert not list(tmp_path.iterdir())
    assert path.name in (ROOT / "docs/examples.md").read_text(encoding="utf-8")
