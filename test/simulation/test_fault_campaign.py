"""A slice of benchmarks/faults, on a UR5 in MuJoCo."""

import numpy as np
import pytest
from support import needs_example_robots

pytestmark = needs_example_robots


@pytest.fixture
def trials():
    return pytest.importorskip("benchmarks.faults.trials")


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("kind", "moving", "cause", "most"),
    [
        ("lone bad sample", True, "", 0.005),
        ("start-up", False, "", 0.005),
        ("lasting jump", False, "jumped", 0.02),
        ("blocked joint", True, "blocked", 0.02),
        ("0.5 s outage", False, "no usable measurement", 0.02),
    ],
)
@pytest.mark.long
def test_a_fault_is_named_and_the_arm_stays(trials, kind, moving, cause, most, seed):
    outcome = trials.trial(kind, "ur5", seed, moving=moving)
    assert outcome.distance < most
    assert cause in outcome.fault if cause else not outcome.fault
    assert outcome.breaches == 0


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("kind", "moving"),
    [("frozen readings", False), ("frozen readings", True), ("0.5 s outage", True)],
)
@pytest.mark.long
def test_an_arm_that_goes_blind_in_a_move_is_braked(trials, kind, moving, seed, known_miss):
    """It may pass its braking distance by 0.1 rad, since a push is needed to show a freeze."""
    outcome = trials.trial(kind, "ur5", seed, moving=moving)
    assert outcome.fault
    assert outcome.breaches == 0
    # Seed 1 has friction, and seed 2 has none.
    cause = "the arm model has not learned enough to brake blind, so the arm coasts"
    known_miss(cause, applies=kind == "frozen readings" and (seed == 2 or not moving))
    assert outcome.distance < outcome.braking + 0.1


@pytest.mark.long
def test_clean_motion_raises_no_fault(trials):
    assert trials.clean("ur5", 8.0, 1)[1:3] == ("", 0)


@pytest.mark.parametrize("leaps_at", [0.0, 1.0], ids=["starts elsewhere", "leaps"])
@pytest.mark.parametrize("every", [1, 5, 16])
@pytest.mark.long
def test_a_stream_that_is_far_from_the_arm_is_joined_without_a_fault(trials, every, leaps_at):
    cell = trials.Cell("ur10", np.random.default_rng(0), friction=False)
    cell.run(0.3)
    here = np.array(cell.group.references)
    for k in cell.samples(3.5):
        t = k * cell.dt
        target = here + 0.3 * np.sin(t) + 0.5 * (t >= leaps_at)
        cell.step(targets=None if k % every else target.tolist())
    assert not cell.group.fault
    assert np.abs(cell.positions[-1] - target).max() < 0.02
    assert cell.breaches() == 0
