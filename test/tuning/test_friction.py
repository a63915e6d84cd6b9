"""The tuner's allowance for dry friction, and the extensions that it turns on."""

import re

from apc_ros import JointGroup

AXIS = ("tune", "--inertia", 0.3, 1, "--u-max", 20, "--rate-max", 500, "--rate", 500, "--force")


def test_friction_raises_the_expected_error_and_the_stall_effort(apc):
    outputs = [apc(*AXIS, *flags)[1] for flags in (("--friction", 0), (), ("--friction", 4))]
    errors = [float(re.search(r"expect (\S+) mrad", output)[1]) for output in outputs]
    assert errors[0] < errors[1] < errors[2]
    assert ["until learned" in output for output in outputs] == [False, True, True]
    assert ["Assumed a dry friction" in output for output in outputs] == [False, True, False]
    (tuned,) = JointGroup.from_file("apc.yaml").settings
    assert tuned.stall_effort >= 12.0
    assert tuned.learning_rate > 0.0 and tuned.chatter_swing >= 1.0


def test_a_friction_that_the_motor_cannot_overcome_is_refused(refusal):
    assert "more than the axis can overcome" in refusal(*AXIS, "--friction", 20)
