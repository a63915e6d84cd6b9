"""Reference shaping: an extension that turns targets into a reference fit to differentiate."""

from math import inf, sqrt

from apc_ros.control.settings import ObserverSettings
from apc_ros.control.transform import clamp

# Targets that change at least this often, s, are a stream to interpolate. Others are steps.
_STREAM_GAP = 0.25
# Braking is planned with this share of the acceleration; the rest corrects the plan.
_BRAKING = 0.8


class Shaper:
    """Follows a target within velocity, acceleration and position limits.

    A stream of targets is interpolated over its own interval, and its velocity fed forward, so a
    smooth one passes almost unchanged. A step is approached without overshoot.

    >>> settings = ObserverSettings(sample_period=0.001, velocity_max=1, acceleration_max=5)
    >>> shaper = Shaper(settings)
    >>> round(max(shaper.step(0.4, 0.001, shaper.position) for _ in range(2000)), 9)
    0.4
    """

    def __init__(self, settings: ObserverSettings) -> None:
        self.configure(settings)
        self.restart(0.0)

    def configure(self, settings: ObserverSettings) -> None:
        self.enabled = bool(settings.velocity_max or settings.acceleration_max)
        self._velocity_max = settings.velocity_max or inf
        self._acceleration_max = settings.acceleration_max or inf
        self._period = settings.sample_period
        self._bandwidth = settings.shaping_bandwidth
        self._lead_max = settings.lead_max or inf
        self._lead_gain = (
            settings.velocity_max / self._lead_max if settings.velocity_max else self._bandwidth
        )
        self._low, self._high = settings.position_min, settings.position_max

    def restart(self, position: float) -> None:
        """Rest at `position`."""
        self.position = self._target = self._goal = position
        self.velocity = self._goal_velocity = self._slope = 0.0
        self._since_change = inf
        self._interval = 0.0

    def step(self, target: float, dt: float, measured: float) -> float:
        """Advance the reference by `dt`. `measured` is where the joint really is."""
        if not self.enabled:
            self.position = self._target = self._goal = target
            return target
        self._since_change += dt
        if target != self._target:
            self._retarget(target, dt)

        goal = self._goal
        advance = target - goal
        if advance:
            if abs(advance) > self._slope * dt:
                advance = self._slope * dt if advance > 0.0 else -self._slope * dt
                goal += advance
            else:
                goal = target
            self._goal = goal
        bandwidth = self._bandwidth if self._bandwidth * dt < 0.25 else 0.25 / dt
        self._goal_velocity += bandwidth * (advance - dt * self._goal_velocity)

        position = self.position
        # A longer step finds the goal further on, which is no reason to speed up.
        gap = goal - position - (dt - self._period) * self.velocity
        gain = 0.5 * bandwidth
        wanted = self._goal_velocity + (
            self._closing_speed(gap, gain) if gap > 0.0 else -self._closing_speed(-gap, gain)
        )
        if wanted > 0.0:
            wanted = self._allowed(wanted, self._high - position, gain)
        elif wanted < 0.0:
            wanted = -self._allowed(-wanted, position - self._low, gain)

        change = 2.0 * bandwidth * (wanted - self.velocity)
        most = self._acceleration_max
        velocity = self.velocity
        velocity += dt * (most if change > most else -most if change < -most else change)
        lead = position - measured if velocity > 0.0 else measured - position
        if lead > self._lead_max:
            # The joint has been held back abruptly, so the reference may be too.
            allowed = max(0.0, 2.0 * self._lead_max - lead) * self._lead_gain
            velocity = clamp(velocity, allowed)
        self.velocity = velocity
        position = self.position = position + dt * velocity
        return position

    def _retarget(self, target: float, dt: float) -> None:
        gap, self._since_change = self._since_change, 0.0
        self._target = target
        if gap > _STREAM_GAP:
            self._interval = 0.0
        else:
            # Averaged, or the sender's jitter would become the reference's velocity. Our own
            # step's jitter is known, and stays out of the average.
            uneven = dt - self._period
            self._interval += (0.1 if self._interval else 1.0) * (gap - uneven - self._interval)
            span = self._interval + uneven
            self._slope = abs(target - self._goal) / (span if span > dt else dt)
            if self._slope <= 4.0 * self._velocity_max:
                return
        self._goal = target
        self._goal_velocity = 0.0

    def _closing_speed(self, distance: float, gain: float) -> float:
        """The speed from which the reference can still stop within `distance`."""
        braking = _BRAKING * self._acceleration_max
        if distance * gain * gain <= braking:
            return gain * distance
        return sqrt(braking * (2.0 * distance - braking / (gain * gain)))

    def _allowed(self, speed: float, room: float, gain: float) -> float:
        """Cut `speed` for the speed limit and the position limit ahead."""
        if speed > self._velocity_max:
            speed = self._velocity_max
        if room < 1e6:
            speed = min(speed, self._closing_speed(room, gain) if room > 0.0 else 0.0)
        return speed
