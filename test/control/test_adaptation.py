"""Learning and backing off, on one joint with gravity and friction that sticks."""

import math
from collections import deque

import numpy as np
import pytest
from scipy.signal import detrend
from support import JOINT, assert_within_limits

from apc_ros import Observer, Settings
from apc_ros.drives.effort.drive import Drive
from benchmarks.rig import quintic_at

DT = JOINT["sample_period"]
TRUE = (0.5, 1.5, 1.0)
ON = {"learning_rate": 1.0, "chatter_swing": 0.4, "loop_delay": DT}
ON |= {"plant_gain_min": 1.5, "plant_gain_max": 2.5}


class Joint:
    """A drive and its plant. `obstacle(position, speed)` is an effort against the joint."""

    def __init__(self, *, delay=1, **changes):
        self.settings = Settings(**{**JOINT, **ON, **changes})
        self.drive, self.observer = Drive(self.settings), Observer(self.settings)
        self.inertia, self.viscous, self.friction = TRUE
        self.weight, self.obstacle = 4.0, lambda position, speed: 0.0
        self.position = self.speed = self.reference = self._missed = 0.0
        self.sign = self.settings.control_direction
        self.drive.restart(0.0, self.sign * self.weight, take_over=True)
        self.queue = deque([self.drive.command] * delay)
        self.commands = []

    @property
    def learned(self):
        return tuple(self.drive.learned.values())

    @property
    def inertia_and_drag(self):
        """One repeated move shows the sum of both frictions better than each."""
        inertia, viscous, friction = self.learned
        return inertia, 0.7 * viscous + friction

    def step(self, reference, dt=DT, lost=False):
        self.reference, self._missed = reference, self._missed + dt
        self.queue.append(self.drive.command)
        effort = self.sign * self.queue.popleft()
        effort -= self.weight * math.cos(self.position) + self.viscous * self.speed
        effort -= self.obstacle(self.position, self.speed)
        momentum = self.inertia * self.speed + dt * effort
        self.speed = math.copysign(max(abs(momentum) - dt * self.friction, 0.0), momentum)
        self.speed /= self.inertia
        self.position += dt * self.speed
        error = self.position - reference
        if not lost:
            dt, self._missed = self._missed, 0.0
            self.drive.track(self.observer.step(error, dt), self.position, error, dt, None)
            self.drive.adapt()
        self.commands.append(self.drive.command)
        return error

    def move(self, goal, seconds=1.0, random=None):
        """A quintic and a short rest. Returns the largest error."""
        start, t, worst = self.reference, 0.0, 0.0
        while t < seconds + 0.2:
            dt = DT * (random.uniform(0.8, 1.2) if random else 1.0)
            t += dt
            reference = float(quintic_at(start, goal, seconds, t)[0])
            lost = bool(random) and random.random() < 0.05
            worst = max(worst, abs(self.step(reference, dt, lost)))
        return worst

    def practise(self, moves=8, random=None):
        return [self.move(0.0 if i % 2 else 0.7, random=random) for i in range(moves)]

    def rest(self, seconds):
        return [self.step(self.reference) for _ in range(round(seconds / DT))]


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("rough", [False, True])
def test_learning_finds_the_joint_and_cuts_its_error(direction, rough):
    on, off = (Joint(control_direction=direction, learning_rate=rate) for rate in (1.0, 0.0))
    errors, plain = (j.practise(8, np.random.default_rng(0) if rough else None) for j in (on, off))
    assert on.inertia_and_drag == pytest.approx((0.5, 0.7 * 1.5 + 1.0), rel=0.05)
    assert off.learned == (0.0, 0.0, 0.0)
    assert errors[0] <= 1.01 * plain[0]
    assert errors[-1] < 0.2 * plain[-1]
    assert on.drive.gain_scale == 1.0


def test_saved_values_serve_from_the_first_move_even_with_learning_off():
    teacher = Joint()
    errors = teacher.practise()
    for rate in (0.0, 1.0):
        assert Joint(learning_rate=rate, **teacher.drive.learned).move(0.7) < 0.2 * errors[0]


def test_nothing_drifts_at_rest_at_a_steady_speed_or_on_a_repeated_move():
    joint = Joint()
    joint.practise(20)
    settled = joint.learned
    joint.rest(5.0)
    assert joint.learned == settled
    joint.practise(40)
    assert joint.learned == pytest.approx(settled, rel=0.01)
    for k in range(15_000):
        joint.step(0.5 * (k * DT - 1.0 + math.exp(-k * DT)))
    assert joint.learned == pytest.approx(settled, rel=0.1)


@pytest.mark.parametrize(("name", "factor"), [("friction", 2), ("inertia", 1.5), ("weight", 2)])
def test_a_changed_joint_is_learned_within_five_moves(name, factor):
    joint = Joint()
    before = max(joint.practise()[-2:])
    setattr(joint, name, factor * getattr(joint, name))
    assert max(joint.practise(7)[-2:]) < factor * before
    true = (joint.inertia, 0.7 * joint.viscous + joint.friction)
    assert joint.inertia_and_drag == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize("stiffness", [300.0, 5000.0])
@pytest.mark.parametrize("wall", [0.0, 0.05, 0.35, 0.6])
def test_a_collision_is_not_learned(stiffness, wall):
    joint = Joint()
    joint.practise()
    before = joint.learned
    joint.obstacle = lambda q, speed: (
        (stiffness * (q - wall) + 0.01 * stiffness * speed) * (q > wall)
    )
    joint.move(0.7)
    assert joint.learned == pytest.approx(before, rel=0.15)
    joint.move(0.0)
    assert joint.learned == pytest.approx(before, rel=0.25)
    assert joint.drive.gain_scale == 1.0


def test_a_spring_too_soft_to_tell_from_weight_does_no_lasting_harm():
    joint = Joint()
    first, *_, last = joint.practise()
    joint.obstacle = lambda q, speed: 30.0 * max(q - 0.35, 0.0)
    joint.practise(2)
    joint.obstacle = lambda q, speed: 0.0
    errors = joint.practise(6)
    assert max(errors) < 0.5 * first
    assert errors[-1] < 1.5 * last


def test_jumps_in_the_acceleration_are_no_collision():
    joint = Joint()
    for sign in (1.0, -1.0):
        start = joint.reference
        for t in DT * np.arange(300):
            braked = 0.16 - 2.0 * max(0.4 - t, 0.0) ** 2
            joint.step(start + sign * (2.0 * t * t if t < 0.2 else braked))
    assert joint.learned[0] == pytest.approx(TRUE[0], rel=0.1)


def test_the_effort_of_a_saturating_drag_does_not_carry_the_joint_past_its_goal():
    overshoots = []
    for rate in (1.0, 0.0):
        joint = Joint(learning_rate=rate)
        joint.weight, joint.viscous = 0.0, 30.0
        joint.rest(1.0)
        # The reference waits for the joint, as lead_max makes it.
        errors, speed = [], 0.0
        for _ in range(1500):
            left = 0.7 - joint.reference
            lead = joint.reference - joint.position
            speed = min(speed + 5.0 * DT, 1.0, math.sqrt(8.0 * left), 40.0 * (0.05 - lead))
            joint.step(joint.reference + min(speed * DT, left))
            errors.append(joint.position - 0.7)
        assert max(joint.commands) == 20.0
        overshoots.append(max(errors))
    assert overshoots[0] < 0.25 * overshoots[1]


def test_a_step_of_friction_that_outruns_the_rate_limit_leaves_the_funnel_closed():
    joint = Joint(learning_rate=0.0, learned_friction=4.0, learned_inertia=0.5, u_rate_max=100.0)
    joint.friction, joint.viscous, widest = 4.0, 0.0, 0.0
    for t in DT * np.arange(1500):
        joint.step(0.05 * (1.0 - math.cos(3.0 * t)))
        widest = max(widest, joint.drive.controller.rho_u)
    assert widest < 1.05 * JOINT["rho_u_inf"]


def test_a_load_picked_up_at_rest_is_not_taken_for_friction():
    joint = Joint()
    joint.practise()
    before = joint.learned
    for weight, goal in [(8.0, 0.7), (4.0, 0.0)] * 3:
        joint.weight = weight
        joint.rest(0.5)
        joint.move(goal)
    assert joint.learned == pytest.approx(before, rel=0.2)


def test_a_live_change_replaces_only_the_value_that_changed():
    joint = Joint()
    joint.practise(2)
    inertia, viscous, _ = joint.learned
    joint.drive.configure(joint.settings.replace(learned_friction=0.25, l_u0=2.0))
    assert joint.learned == (inertia, viscous, 0.25)


@pytest.mark.parametrize("delay", [16, 20])
def test_backing_off_ends_chatter_and_says_what_to_write(delay):
    on, off = (Joint(delay=delay, chatter_swing=swing) for swing in (0.4, 0.0))
    for joint in (on, off):
        joint.practise(4)
        joint.rest(1.0)
        assert_within_limits(joint.commands, 20.0, 500.0 * DT)
    # The trim may still ramp against a stuck joint, which is no swing.
    quiet, busy = (np.ptp(detrend(joint.commands[-200:])) for joint in (on, off))
    assert quiet < 0.4 < 2.0 < busy
    for joint in (on, off):
        joint.rest(1.0)
    assert np.ptp(on.commands[-200:]) < 0.4 < 2.0 < np.ptp(off.commands[-200:])
    scale = on.drive.gain_scale
    assert on.drive.controller.error_bound == pytest.approx(on.settings.error_bound / scale**1.5)
    (advice,), _ = on.drive.report()
    assert f"delta: {0.04 * scale:.4g}, lambdas: [{30.0 * scale**0.5:.4g}]" in advice

    learned = on.learned
    on.drive.restart(on.position, on.drive.command)
    on.drive.configure(on.settings.replace(u_max=19.0))
    assert (on.drive.gain_scale, on.learned) == (scale, learned)
    on.drive.configure(on.settings.replace(delta=0.02))
    assert (on.drive.gain_scale, on.drive.report()[0]) == (1.0, [])


@pytest.mark.parametrize(
    "reference",
    [
        lambda t: 0.002 * math.floor(25.0 * t),
        lambda t: 0.02 * abs(10.0 * t % 2.0 - 1.0) - 0.02,
        lambda t: 0.001 * (1.0 - math.cos(70.0 * t)),
    ],
    ids=["staircase", "zigzag", "vibration"],
)
def test_swings_that_the_reference_asks_for_are_not_chatter(reference):
    joint = Joint()
    for k in range(2000):
        joint.step(reference(k * DT))
    assert np.ptp(joint.commands[-200:]) > 2.0
    assert joint.drive.gain_scale == 1.0


@pytest.mark.parametrize(("seconds", "backs_off"), [(0.3, False), (1.0, True)])
def test_ringing_under_a_hard_push_counts_only_once_it_lasts(seconds, backs_off):
    backoff = Joint().drive.backoff
    for t in DT * np.arange(round(seconds / DT)):
        backoff.step(6.0 + math.sin(150.0 * t), DT)
    assert (backoff.scale < 1.0) == backs_off


@pytest.mark.parametrize("seed", range(6))
def test_no_input_unbounds_the_command_or_what_is_learned(seed):
    random = np.random.default_rng(seed)
    drive = Drive(Settings(**{**JOINT, **ON, "learning_rate": 10.0 ** random.uniform(-1, 2)}))
    commands, reference = [0.0], 0.0
    for _ in range(150):
        speed, size = random.normal(size=2) * 10.0 ** random.choice([-5, -3, -2, 0, 1, 8], 2)
        dt = float(random.choice([DT, DT, DT, 1e-12, 0.1, 1e9]))
        reference = float(random.choice([0.0, 0.0, 0.0, 1.0, 1e99, math.nan]))
        for _ in range(40):
            reference += speed * dt
            error = float(size * random.normal())
            commands.append(drive.track([error, 0.0], reference + error, error, dt, None))
            drive.adapt()
        bounds = (2.0 / 1.5, 40.0, 6.0)
        assert all(0 <= x <= most for x, most in zip(drive.learned.values(), bounds, strict=True))
    assert_within_limits(commands, 20.0, 500.0 * DT)


def test_a_load_that_takes_all_the_effort_leaves_the_funnel_tight():
    settings = Settings(**{**JOINT, **ON})
    controller = Drive(settings).controller
    controller.u = settings.u_max
    controller.restart(settings.u_max)
    commands = [controller.step([-0.04, 0.0]) for _ in range(500)]
    assert controller.amplitude_saturated and max(commands) == settings.u_max
    commands = [controller.step([0.04, 0.0]) for _ in range(50)]
    assert commands[-1] < 0.8 * settings.u_max
