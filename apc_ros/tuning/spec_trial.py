"""Simulate a tuned axis on its spec, at the ends of the plant's range and under each load."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from operator import mul
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import expm

from apc_ros.joint_group import JointGroup
from apc_ros.law.transform import clamp
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.link_settings import LinkSettings
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.spec_settings import SpecSettings
from apc_ros.plants.servo import ServoProcess
from apc_ros.simulation.imperfections import DelayLine
from apc_ros.tuning.axis import Axis

_LEAST_HOLD = 100  # Samples for which a settled error is watched at least. A swing shows in them.
_REST = 10  # Samples before the first step, in which the loop takes hold.
_SINE_PERIODS = 1.5  # After the settling time, so that the worst phase is seen on the way out too.
_ROUNDS = 2  # Each plant is run with other noise, since one run with friction may pass by luck.
_LAG_SPREAD = 2.0  # A servo is tried at half and twice its lag, as its margins are.
# The axis is simulated alone, and about zero.
_OWN = specs(Settings).keys() - specs(LinkSettings) - {"position_min", "position_max", "continuous"}


class Outcome(NamedTuple):
    """`error` is the largest after the settling time. The shares are of the time before it."""

    error: float
    amplitude_saturated: float = 0.0
    rate_saturated: float = 0.0
    fault: str = ""


@dataclass(frozen=True)
class Case:
    """One plant. Its load is `weight`·sin(y + `phase`), and `sudden` once the run has begun."""

    inertia: float = 1.0
    friction: float = 0.0
    weight: float = 0.0
    phase: float = 0.0
    sudden: float = 0.0
    lag: float = 0.0


@dataclass(frozen=True)
class Trial:
    """`shared` has the file's parameters for all axes. `load` is the spec's, or an assumed one."""

    axis: Axis
    spec: SpecSettings
    shared: Mapping[str, Any]
    load: float
    # Whether the axis's noise is that of an encoder's steps, and not random.
    is_quantised: bool

    @property
    def takes_effort(self) -> bool:
        return "interface" not in self.shared

    def cases(self) -> list[Case]:
        return list(self._plants()) * _ROUNDS

    def _plants(self) -> Iterator[Case]:
        """Those most likely to fail come first."""
        axis, spec = self.axis, self.spec
        if not self.takes_effort:
            yield from (Case(lag=k * axis.lag) for k in (_LAG_SPREAD, 1.0, 1.0 / _LAG_SPREAD))
            return
        for inertia in dict.fromkeys((axis.inertia_max, axis.inertia_min)):
            plant = Case(inertia, axis.friction)
            if spec.spec_step or spec.spec_sine:
                # A load that pulls back, one that pulls on, and one that is there all the way.
                for phase in (0.0, math.pi, 0.5 * math.pi) if self.load else ():
                    yield replace(plant, weight=self.load, phase=phase)
                yield Case(inertia)
            if spec.spec_load:
                yield from (replace(plant, sudden=sign * spec.spec_load) for sign in (1.0, -1.0))

    def worst(self, values: Mapping[str, Any], give_up: float) -> Outcome:
        """The worst case under these parameters, or the first whose error passes `give_up`."""
        values = {**self.shared, **values, **self.axis.parameters}
        own = {name: value for name, value in values.items() if name in _OWN}
        own["joints"] = [self.axis.name] if self.axis.name else []
        worst = Outcome(0.0)
        for seed, case in enumerate(self.cases()):
            worst = max(worst, self._run(JointGroup(own), case, seed, give_up))
            if worst.error > give_up:
                break
        return worst

    def samples(self) -> int:
        """The length of the longest run."""
        return _REST + 2 * self._leg()

    def _leg(self) -> int:
        """The samples from an event to the next."""
        period, time = self.shared["sample_period"], self.spec.spec_settling_time
        hold = _SINE_PERIODS * math.tau / self.spec.spec_sine[1] if self.spec.spec_sine else time
        return math.ceil(time / period) + max(math.ceil(hold / period), _LEAST_HOLD)

    def _targets(self, case: Case) -> Iterator[tuple[float, float]]:
        """Each sample's target, and the time since the last event. A step goes out and back."""
        spec, period = self.spec, self.shared["sample_period"]
        times = (period * np.arange(self._leg())).tolist()
        half = 0.0 if case.sudden else 0.5 * spec.spec_step
        yield from [(-half, 0.0)] * _REST
        if spec.spec_sine and not case.sudden:
            amplitude, frequency = spec.spec_sine
            yield from ((amplitude * math.sin(frequency * t), t) for t in times)
            return
        for target in (half, -half) if half else (0.0,):
            yield from ((target, t) for t in times)

    def _run(self, group: JointGroup, case: Case, seed: int, give_up: float) -> Outcome:
        (settings,), (law,), axis = group.settings, group.supervisor.controllers, self.axis
        period, (start, _) = settings.sample_period, next(self._targets(case))
        plant = (_Plant if self.takes_effort else _Servo)(axis, settings, case, start)
        efforts: Sequence[float] = [plant.holding]
        delay = DelayLine(settings.loop_delay, period, efforts)
        early = delay.share * period
        random = np.random.default_rng(seed)
        noises = random.normal(0.0, axis.noise, self.samples()).tolist()
        count = math.sqrt(12.0) * axis.noise if self.is_quantised else 0.0
        shift = random.uniform()  # A target seldom lies on one of the encoder's steps.
        error, settling, saturated, slewing = 0.0, 0, 0, 0
        for (target, since), noise in zip(self._targets(case), noises, strict=False):
            y = plant.output
            reading = count * (round(y / count - shift) + shift) if count else y + noise
            command = group.step(
                [reading], [target], efforts=efforts if self.takes_effort else None
            )
            if since < self.spec.spec_settling_time:
                settling += 1
                saturated += law.amplitude_saturated and not law.rate_saturated
                slewing += law.rate_saturated
            else:
                error = max(error, abs(y - target))
            if group.fault or not abs(y) < math.inf:
                error = math.inf
            if error > give_up or error == math.inf:
                break
            older, efforts = delay.push(command)
            if early:
                plant.advance(older[0], early, since > 0.0)
            plant.advance(efforts[0], period - early, since > 0.0)
        return Outcome(error, saturated / settling, slewing / settling, group.fault)


class _Plant:
    """y⁽ⁿ⁾ + … + a₀y = (u − load − friction)/inertia, stepped exactly under a held force."""

    def __init__(self, axis: Axis, settings: Settings, case: Case, start: float) -> None:
        self._case, self._sign, n = case, axis.direction, axis.degree
        self._radian = axis.scale if axis.is_joint else 0.5 * axis.travel
        # A one-sided actuator works against a load, which is taken to be at mid-range.
        self._middle = 0.5 * (settings.u_low + settings.u_max) if settings.u_low >= 0.0 else 0.0
        self._rates = np.eye(n + 1, k=1)
        self._rates[n - 1] = [*np.negative(axis.coefficients or [0.0] * n), 1.0 / case.inertia]
        self._steps: dict[float, list[list[float]]] = {}
        self._state = [start, *[0.0] * (n - 1)]
        spring = -float(self._rates[n - 1, 0]) * start * case.inertia
        self.holding = self._middle + self._sign * (self._weight() + spring)

    @property
    def output(self) -> float:
        return self._state[0]

    def advance(self, u: float, dt: float, has_begun: bool) -> None:
        if dt not in self._steps:
            self._steps[dt] = expm(self._rates * dt)[:-1].tolist()
        case, rows = self._case, self._steps[dt]
        load = self._weight() + (case.sudden if has_begun else 0.0)
        state = [*self._state, self._sign * (u - self._middle) - load]
        if case.friction:  # It takes the force that would stop the joint, as far as it can.
            state[-1] -= clamp(sum(map(mul, rows[1], state)) / rows[1][-1], case.friction)
        self._state = [sum(map(mul, row, state)) for row in rows]

    def _weight(self) -> float:
        return self._case.weight * math.sin(self.output / self._radian + self._case.phase)


class _Servo:
    def __init__(self, axis: Axis, settings: Settings, case: Case, start: float) -> None:
        self._process = ServoProcess(
            settings.interface, [start], lag=[case.lag], dead_band=[axis.dead_band], sag=[0.0]
        )
        self.holding = start if settings.interface == "position" else 0.0

    @property
    def output(self) -> float:
        return self._process.positions[0]

    def advance(self, u: float, dt: float, has_begun: bool) -> None:
        self._process.advance(0.0, [u], dt)
