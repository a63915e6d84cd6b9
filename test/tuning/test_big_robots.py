"""Robots with more joints than the tuner can keep every pose's inertia matrix for."""

import numpy as np
import pytest

from apc_ros.parameters import files
from apc_ros.plants.models.mujoco_model import MOST_JOINTS, load_robot
from apc_ros.tuning import workspace

pytest.importorskip("mujoco", reason="mujoco is not installed")
FLAGS = ("--rate", 1000, "--rate-max", 1e5, "--rotor-inertia", 0.5, "--encoder-bits", 20)


def chain(count):
    parts = [
        f"""<link name="l{i + 1}"><inertial><origin xyz="0.05 0 0"/><mass value="0.2"/>
        <inertia ixx="1e-3" iyy="1e-3" izz="1e-3"/></inertial></link>
        <joint name="j{i}" type="revolute"><parent link="l{i}"/><child link="l{i + 1}"/>
        <origin xyz="0.1 0 0"/><axis xyz="{" ".join(map(str, np.eye(3)[i % 3]))}"/>
        <limit lower="-1.5" upper="1.5" effort="2100" velocity="2"/></joint>"""
        for i in range(count)
    ]
    return f'<robot name="chain"><link name="l0"/>{"".join(parts)}</robot>'


def test_bounds_from_a_few_kept_poses_hold_for_all_and_are_nearly_as_tight(monkeypatch):
    robot = load_robot("chain", text=chain(8))
    full = workspace.survey(robot, 0.01)
    monkeypatch.setattr(workspace, "_MOST_NUMBERS", 100 * 8**2)
    thin = workspace.survey(robot, 0.01)
    assert (len(full.inertias), len(thin.inertias)) == (4096, 100)
    assert np.linalg.eigvalsh(np.diag(thin.inertia_max) - full.inertias).min() > -1e-9
    assert np.linalg.eigvalsh(full.inertias - np.diag(thin.inertia_min)).min() > -1e-9
    assert (thin.inertia_max / thin.inertia_min < 2.0 * full.inertia_max / full.inertia_min).all()
    assert thin.load == pytest.approx(full.load)


@pytest.mark.long
def test_a_chain_of_seventy_is_tuned_with_a_progress_bar(apc, tmp_path):
    (tmp_path / "chain.urdf").write_text(chain(70))
    status, _, errors = apc("tune", "--model", "chain.urdf", *FLAGS)
    assert (status, len(files.load("apc.yaml")["joints"])) == (0, 70)
    assert "4096/4096 poses" in errors


def test_too_many_joints_are_refused(refusal, tmp_path):
    (tmp_path / "chain.urdf").write_text(chain(3000))
    assert f"at most {MOST_JOINTS}" in refusal("tune", "--model", "chain.urdf", *FLAGS)
