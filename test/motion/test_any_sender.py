"""Random senders take turns on an ideal arm. Set APC_SEQUENCES=3000 for a long run."""

import math
import os

import numpy as np
import pytest
from support import JOINT

from apc_ros import InputError, JointGroup, Settings
from apc_ros.reference.plan import prepare

NAMES = ["a", "b"]
REFUSALS = ("position_m", "by its stamp", "off the motion of its neighbours")


class Session:
    """An arm with random limits, whose joints are always where their references were."""

    def __init__(self, seed):
        self.random = random = np.random.default_rng(seed)
        self.dt = random.choice([0.002, 0.005, 0.01])
        # Every length here is in units of `scale`, which is a radian or suits a slide.
        extra = np.random.default_rng([seed, 1])
        self.scale = scale = extra.choice([1.0, 10.0 ** extra.uniform(-2.5, 0.8)])
        ramp = extra.choice([math.inf, 0.002, 0.02, 0.1], p=[0.4, 0.2, 0.2, 0.2])
        # These joints ignore the command, so a trim would wind up and slow the plans.
        values = {**JOINT, "joints": NAMES, "sample_period": self.dt, "trim_rate": 0.0}
        for name in NAMES:
            brake = random.choice([2.0, 5.0, 20.0])
            limits = {
                f"{name}.velocity_max": random.choice([1.0, 3.0]),
                f"{name}.step_velocity_max": 0.8,
                f"{name}.stop_acceleration": brake,
                f"{name}.step_acceleration_max": 0.5 * brake,
                f"{name}.acceleration_max": random.choice([0.0, 1.0, 1.5]) * brake,
                f"{name}.jerk_max": brake / ramp,
            }
            values |= {key: scale * value for key, value in limits.items()}
        for key in ("length_scale", "goal_tolerance", "lead_max"):
            values[key] = scale * values.get(key, getattr(Settings, key))
        self.wraps = random.random() < 0.15 and scale == 1.0
        if self.wraps:
            values["continuous"] = True
        elif random.random() < 0.5:
            values |= {"position_min": -0.9 * scale, "position_max": 0.8 * scale}
        self.group = JointGroup(values)
        self.limits = [axis.shaper.limits for axis in self.group.tracker.axes]
        start = [3.0, -3.1] if self.wraps else [0.0, 0.0]
        self.references, self.goals, self.t = [start], [], 0.0
        self.lowest, self.highest = np.array(start), np.array(start)
        self.scaling, self.last_due = 1.0, 0.0
        self.run(2 * self.dt)

    def run(self, seconds):
        until = self.t + seconds
        while self.t < until - 1e-9:
            self.group.step([self.scale * each for each in self.references[-1]])
            self.references.append([each / self.scale for each in self.group.references])
            self.t += self.dt
        assert not self.group.fault

    def send(self, columns, times, positions, rates=(), elapsed=0.0, shares=False):
        """Returns the goal, or None if the plan is refused for a reason that it names."""
        sent = np.remainder(positions + math.pi, math.tau) - math.pi if self.wraps else positions
        if len(times) > 1 and np.diff(times).max() > 0.2:
            sent = positions
        tables = [self.scale * table[:, columns] for table in (sent, *rates)]
        names = [NAMES[j] for j in columns]
        try:
            plan = prepare(NAMES, self.limits, names, times, *tables, shares=shares)
            self.goals.append(self.group.estimator.follow(plan, elapsed))
        except InputError as error:
            assert any(cause in str(error) for cause in REFUSALS), error
            return None
        self.lowest = np.minimum(self.lowest, positions.min(axis=0))
        self.highest = np.maximum(self.highest, positions.max(axis=0))
        self.last_due = max(self.last_due, self.t + times[-1] - elapsed)
        return self.goals[-1]

    def pick_joints(self):
        return [[0, 1], [1, 0], [0], [1]][self.random.choice(4, p=[0.6, 0.2, 0.1, 0.1])]

    def curve(self, *, gentle):
        """A motion from near the reference: positions and velocities by time, a row for each."""
        random = self.random
        start = self.references[-1] + random.normal(0, random.choice([0.0, 0.02, 0.15]), 2)
        size = random.uniform(-0.25, 0.25, 2) * (1.0 if gentle else random.choice([1, 3]))
        pace = random.uniform(0.5, 2.0) * (1.0 if gentle else random.choice([1, 4]))
        phase, zero = random.choice([0.0, random.uniform(0, 6)]), self.t

        def at(times):
            angle = phase + pace * (np.asarray(times)[:, None] - zero)
            return start + size * (np.cos(phase) - np.cos(angle)), pace * size * np.sin(angle)

        return at

    def stream(self):
        random, gentle = self.random, self.random.random() < 0.6
        at, columns = self.curve(gentle=gentle), self.pick_joints()
        period = 1.0 / random.choice([3, 10, 20, 50, 125, 500], p=[0.2, 0.2, 0.2, 0.2, 0.15, 0.05])
        times = np.array([random.choice([0.5, 1.0, 2.0, 5.0]) * period])
        past, chunks = 0.0, random.random() < 0.4
        if chunks:
            spacing = random.choice([0.01, 1 / 30, 0.1])
            times = spacing * np.arange(max(round(period / spacing), 2) * random.choice([1, 3]) + 1)
            past = random.choice([0.0, -spacing, 0.3 * times[-1]])
        jitter, seam = random.choice([0.0, 0.3]), random.choice([0.0, 0.02]) * chunks
        factor = random.choice([None, 1.0, 1.0, 0.0, -1.0 if chunks else 3.0])
        shares, stamped = random.random() < 0.3, random.random() < 0.5
        begin, taken = self.t, True
        seconds = random.choice([0.1, 0.7, 3.0 if period > 0.005 else 1.0])
        for k in range(1 + int(seconds / period)):
            self.run(begin + (k + jitter * random.random()) * period - self.t)
            made = begin + k * period
            positions, velocities = at(made + times - past)
            positions += random.uniform(-seam, seam, 2)
            rates = () if factor is None else (factor * velocities,)
            elapsed = past + (self.t - made) * stamped
            taken &= bool(self.send(columns, times, positions, rates, elapsed, shares))
            if not gentle and random.random() < 0.03:
                self.disturb()
        if gentle and taken and seconds == 3.0 and self.scaling == 1.0 and times[0] < 1.0:
            asked = at(self.t - np.linspace(0.0, 2.5 * period + 0.06, 30))[0][:, columns]
            ends = np.array([(each.low, each.high) for each in self.limits])[columns].T / self.scale
            now = np.array(self.references[-1])[columns]
            nearest = now.clip(asked.min(axis=0).clip(*ends), asked.max(axis=0).clip(*ends))
            assert np.abs(now - nearest).max() < 0.04 + seam

    def plan(self):
        """A whole plan, clean or as recorded, with some flaw."""
        random = self.random
        spacing = random.choice([0.002, 0.02, 0.1, 0.5])
        times = spacing * np.arange(random.choice([1, 2, 3]) if spacing > 0.1 else 1.0 / spacing)
        times += random.choice([0.0, 0.0, spacing])
        positions, velocities = self.curve(gentle=random.random() < 0.7)(self.t + times)
        flaw, k = random.integers(8), random.integers(len(times))
        if flaw == 0:
            positions += random.normal(0, 0.003, positions.shape)
        elif flaw == 1:
            positions = 0.006 * np.round(positions / 0.006)
        elif flaw == 2:
            times = np.insert(times, k + 1, times[k] + random.choice([1e-6, 1e-3]))
            positions = np.insert(positions, k, positions[k], axis=0)
            velocities = np.insert(velocities, k + 1, 0.0, axis=0)
        elif flaw == 3:
            velocities *= random.choice([0.0, -1.0, 57.3])
        elif flaw == 4:
            positions[k] += random.normal(0, 0.1, 2)
        rates = (velocities, random.normal(0, random.choice([0, 1, 100]), velocities.shape))
        elapsed = random.choice([0.0, 0.0, 0.02, 0.3, -0.03, -0.5])
        shares = random.random() < 0.3
        self.send(
            self.pick_joints(), times, positions, rates[: random.integers(3)], elapsed, shares
        )

    def disturb(self):
        if self.random.random() < 0.5:
            self.group.cancel()
        else:
            self.scaling = self.random.choice([0.0, 0.3, 1.0, 1.0])
            self.group.set({"speed_scaling": self.scaling})

    def finish(self):
        """Everything ends in about the time that its waypoints and their distance need."""
        self.scaling = 1.0
        self.group.set({"speed_scaling": 1})
        until = max(self.last_due, self.t) + 5.0 + 6.0 * (self.highest - self.lowest).max()
        while self.group.moving or any(goal.status == "active" for goal in self.goals[-3:]):
            assert self.t < until
            self.run(0.1)
        assert all(goal.status != "active" for goal in self.goals)


@pytest.mark.parametrize("seed", range(int(os.environ.get("APC_SEQUENCES", "20"))))
def test_the_reference_stays_with_what_was_asked_and_every_goal_ends(seed):
    session = Session(seed)
    random = session.random
    for _ in range(5):
        actions = [session.stream, session.plan, session.disturb, session.finish]
        actions[random.choice(4, p=[0.45, 0.3, 0.15, 0.1])]()
        session.run(random.choice([0.0, 0.02, 0.3, 0.8]))
    session.finish()

    references, scale = session.scale * np.array(session.references), session.scale
    velocities = np.abs(np.diff(references, axis=0)) / session.dt
    accelerations = np.abs(np.diff(references, 2, axis=0)) / session.dt**2
    jerks = np.abs(np.diff(references, 3, axis=0)) / session.dt**3
    for j, limits in enumerate(session.limits):
        assert jerks[:, j].max() <= limits.jerk * (1 + 1e-6)
        assert velocities[:, j].max() <= limits.velocity * (1 + 1e-6)
        assert accelerations[:, j].max() <= limits.acceleration * (1 + 1e-6)
        assert limits.low - 1e-9 <= references[:, j].min()
        assert references[:, j].max() <= limits.high + 1e-9
        top = velocities[:, j].max()
        braking = 0.06 * scale + top**2 / limits.brake + top * limits.brake / limits.jerk
        assert scale * session.lowest[j] - braking < references[:, j].min()
        assert references[:, j].max() < scale * session.highest[j] + braking
