"""Find any plant's relative degree, gain, delay and noise from a recording, or say why not."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.signal import step

from apc_ros.errors import InputError
from apc_ros.phrases import listing
from apc_ros.recordings.recording import Recording
from apc_ros.tuning.identification.linear_fit import LinearFit, fit_linear, follow
from apc_ros.tuning.identification.samples import (
    WORST_GAIN_ERROR,
    Array,
    check_motion,
    poor_fit,
    resample,
)

_LEAST_SAMPLES = 40  # A few for each weight of the largest model.
_MOST_SAMPLES = 4000  # A longer recording is thinned, to keep the fit quick.
_HIGHEST_DEGREE = 4  # The tuner's search goes no higher.
# The numbers of poles and zeros to try.
_STRUCTURES = ((1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (4, 0), (4, 1), (5, 0))
_LEAST_IMPROVEMENT = 0.03  # Of the residual. A further pole or zero that gains less fits noise.
_QUICK_LAG = 1.5  # Dead times. No stable loop can tell a shorter lag from delay.
_CANCELLING_RATIO = 1.5  # A pole within this factor of a zero cancels it.
_LEAST_EXPLAINED = 0.6  # Of the motion's energy. A changing load may account for the rest.
_LEAST_UNDERSHOOT = 0.02  # Of the output's travel. A smaller move the wrong way does no harm.
_UNDERSHOOT_SPAN = 10.0  # Time constants of the zero. An undershoot has turned round by then.
_LEAST_STEP_SHARE = 0.2  # Of the recording: how long an answer shows if the command never rests.
_ZERO_EVIDENCE = 8.0  # A slow zero is real if every model without it misses this many times more.
_LINEAR_EXPLAINED = 0.998  # Of the motion's energy. So good a fit leaves no room for drag.
_STOPPED_SPEED = 0.05  # Of the top speed. An output this slow has longest how it acts at rest.
_INTEGRATOR_DECAY = 0.5  # A pole's rate times the recording's length. Less shows no decay.
_ADVICE = "record larger steps of the command, and hold each until the output has clearly answered"


@dataclass(frozen=True)
class IdentifiedPlant:
    """y⁽ⁿ⁾ + … + a₀y = `gain`·u(t − `delay`), with a₀, a₁, … in `coefficients`."""

    name: str
    period: float
    gain: float
    coefficients: tuple[float, ...]
    delay: float
    noise: float
    # The share of the output's motion that the command explains.
    explained: float
    # For a plot: the time, the command, the output, and the model's output.
    curves: tuple[Array, Array, Array, Array]
    # The longest answer to one change of the command that the recording shows, s.
    longest_step: float
    unit: str

    @property
    def duration(self) -> float:
        return float(self.curves[0][-1])

    @property
    def degree(self) -> int:
        return len(self.coefficients)

    @property
    def poles(self) -> Array:
        return np.roots([1.0, *self.coefficients[::-1]])

    @property
    def is_unanswered(self) -> bool:
        """Whether every step ended before the slowest lag had run its course.

        A first move the wrong way looks just like that.
        """
        return bool(
            any(
                _INTEGRATOR_DECAY / self.duration < abs(pole) < 1.0 / self.longest_step
                for pole in self.poles
            )
        )

    @property
    def is_linear(self) -> bool:
        """Whether the damping that was found will last at rest, as drag would not.

        An output that never stopped or turned round does not show that.
        """
        speeds = np.diff([each.mean() for each in np.array_split(self.curves[2], _LEAST_SAMPLES)])
        slowest = max(speeds.min(), -speeds.max())
        return bool(
            self.explained > _LINEAR_EXPLAINED and slowest < _STOPPED_SPEED * np.abs(speeds).max()
        )

    @property
    def coefficients_at_rest(self) -> tuple[float, ...]:
        """`coefficients`, without the damping of a position that may be only drag."""
        poles = np.array(sorted(self.poles, key=abs))
        integrates = abs(poles[0]) * self.duration < _INTEGRATOR_DECAY
        if self.degree == 1:
            return (0.0,) if integrates else self.coefficients
        if not integrates or poles[1].imag or self.is_linear:
            return self.coefficients
        poles[:2] = 0.0, max(poles[1].real, 0.0)
        return tuple(np.real(np.poly(poles))[:0:-1].tolist())

    def likely_travel(self, u_max: float, default: float) -> float:
        """The range that the output is likely to be given. A small shake shows too little of it."""
        settles = self.poles.real.max() * self.duration < -1.0
        reach = 0.5 * u_max * abs(self.gain / self.coefficients[0]) if settles else default
        return max(float(np.ptp(self.curves[2])), reach)

    def describe(self) -> str:
        poles = sorted(self.poles, key=abs)
        parts = [self._describe_pole(pole) for pole in poles if pole.imag >= 0.0]
        # A fit cannot tell the delay to better than a tenth of a sample.
        delay = round(self.delay / self.period, 1) * self.period
        return (
            f"{self.name or 'The output'}: relative degree {self.degree}, gain {self.gain:.3g}, "
            f"delay {delay:.3g} s and noise {self.noise:.2g}, with {listing(parts)}. The "
            f"command explains {self.explained:.1%} of its motion."
        )

    def _describe_pole(self, pole: complex) -> str:
        rate = abs(pole)
        if rate * self.duration < _INTEGRATOR_DECAY:
            return "two integrators" if pole.imag else "an integrator"
        if pole.imag:
            return f"a mode at {rate:.3g} rad/s with a damping of {-pole.real / rate:.2g}"
        return f"{'a lag' if pole.real < 0.0 else 'an unstable pole'} of {1.0 / rate:.3g} s"


def identify_plants(recording: Recording, degree: int = 0) -> list[IdentifiedPlant]:
    """Each output with its own command. A `degree` of 0 is found from the data."""
    period, outputs, commands, noises = resample(recording, _LEAST_SAMPLES, wraps=False)
    units = dict.fromkeys(recording.slides, "m") | dict(recording.units)
    return [
        _identify(name, units.get(name, ""), period, y, u, noise, degree)
        for name, y, u, noise in zip(recording.names, outputs.T, commands.T, noises, strict=True)
    ]


def _identify(
    name: str, unit: str, period: float, y: Array, u: Array, noise: float, degree: int
) -> IdentifiedPlant:
    label = name or "the output"
    check_motion(label, y, u, noise, _ADVICE)
    stride = math.ceil(len(y) / _MOST_SAMPLES)
    outputs, commands = _thinned(y, u, stride)
    fit = _best_fit(outputs, commands, degree)
    if stride > 1 and np.abs(fit.poles).max() * 10.0 > 1.0:
        # Thinning has blurred a quick answer, so take the liveliest stretch as it is.
        window = np.hanning(_MOST_SAMPLES)
        start = int(np.argmax(np.convolve(np.abs(np.diff(u, prepend=u[0])), window, "valid")))
        stride, outputs, commands = 1, y[start:][:_MOST_SAMPLES], u[start:][:_MOST_SAMPLES]
        fit = _best_fit(outputs, commands, degree)

    modelled, explained = _replay(fit, outputs, commands)
    if fit.gain_error > WORST_GAIN_ERROR or explained < _LEAST_EXPLAINED:
        raise poor_fit(label, explained, "gain", fit.gain_error, _ADVICE)
    spacing = stride * period
    if stride == 1:  # The corners of a quick answer look like noise, but the model predicts them.
        noise = min(noise, fit.residual)
    least = max(_LEAST_UNDERSHOOT * np.ptp(y), 4.0 * noise) / np.ptp(u)
    longest = _longest_answer(commands)
    poles, gain, delay = _without_zero(fit, least, longest, label, spacing)
    if _may_turn_back(fit, gain, explained, outputs, commands):
        raise InputError(
            f"the data cannot tell which way the command moves {label}: it seems to move the wrong "
            f"way first, and to turn back after {spacing / fit.zeros[0]:.2g} s or more. Record "
            "again, and hold each step for several times that long"
        )
    if not degree:
        poles, gain, delay = _without_quick_lags(poles, gain, delay)
    _check_dead_time(poles, delay, label, spacing)
    coefficients = np.real(np.poly(poles / spacing))[:0:-1]
    curves = spacing * np.arange(len(outputs)), commands, outputs, modelled + outputs[0]
    gain /= spacing ** len(poles)
    return IdentifiedPlant(
        name,
        period,
        gain,
        tuple(coefficients.tolist()),
        delay * spacing,
        noise,
        explained,
        curves,
        longest * spacing,
        unit,
    )


def _thinned(y: Array, u: Array, stride: int) -> tuple[Array, Array]:
    """The output's mean around every `stride`th sample, and the command's mean from there on."""
    count = (len(y) - stride // 2) // stride
    outputs, commands = (
        each[: count * stride].reshape(count, stride) for each in (y, u[stride // 2 :])
    )
    return outputs.mean(axis=1), commands.mean(axis=1)


def _best_fit(y: Array, u: Array, degree: int) -> LinearFit:
    y, u = y - y[0], u - u[0]
    if degree:
        return fit_linear(y, u, degree)
    best = fit_linear(y, u, *_STRUCTURES[0])
    improvement = max(_LEAST_IMPROVEMENT, 5.0 / len(y))
    for order, zeros in _STRUCTURES[1:]:
        if order > len(best.poles) + 2:
            break
        fit = fit_linear(y, u, order, zeros)
        is_better = fit.residual < best.residual * (1.0 - improvement) ** max(
            fit.size - best.size, 0.3
        )
        # No loop could have held a plant with a quick unstable pole while it was recorded.
        runs_away = any(p.real > 0.0 and _is_quick(p, fit.delay) for p in fit.poles)
        if is_better and not runs_away:
            best = fit
    return best


def _is_quick(root: complex, delay: float) -> bool:
    return abs(root) * _QUICK_LAG * (delay + 1.0) > 1.0


def _replay(fit: LinearFit, y: Array, u: Array) -> tuple[Array, float]:
    """The model's output under the recorded command, and the share of the motion it explains."""
    slowest = 3.0 / len(y)
    pull = max(slowest, 0.01 / (fit.delay + 1.0)) if fit.poles.real.max() > -slowest else 0.0
    return follow(fit, y - y[0], u - u[0], pull)


def _may_turn_back(fit: LinearFit, gain: float, explained: float, y: Array, u: Array) -> bool:
    """Whether `gain` ignores a slow zero in the right half plane that the data needs.

    Such a zero would reverse the output later on. Drag or a changing load can give a fit one too,
    but a fit without it then explains nearly as much as `explained`, the share that `fit` does.
    """
    if not (fit.zeros > 0.0).any() or gain * fit.gain < 0.0:
        return False
    order = len(fit.poles)
    plain = (fit_linear(y - y[0], u - u[0], each) for each in (order - 1, order))
    return all(1.0 - _replay(each, y, u)[1] > _ZERO_EVIDENCE * (1.0 - explained) for each in plain)


def _longest_answer(u: Array) -> float:
    """For how many samples the recording shows the answer to one change of the command."""
    changes = np.flatnonzero(np.diff(u, prepend=np.nan, append=np.nan))
    return float(max(np.diff(changes).max(), _LEAST_STEP_SHARE * len(u)))


def _without_zero(
    fit: LinearFit, least: float, longest: float, label: str, spacing: float
) -> tuple[Array, float, float]:
    """The poles, gain and delay of a model with no zero that the loop would find the same."""
    poles, gain, delay = fit.poles, fit.gain, fit.delay
    if not len(fit.zeros):
        return poles, gain, delay
    zero = fit.zeros[0]
    alike = (poles.imag == 0.0) & (
        np.abs(np.log(np.abs(poles / zero))) < math.log(_CANCELLING_RATIO)
    )
    slow = (alike & (poles.real * zero > 0.0)).any()
    if zero > 0.0 and not slow:
        times = np.linspace(0.0, min(_UNDERSHOOT_SPAN / zero, longest), 200)
        answer = step((np.array([1.0, -zero]), np.real(np.poly(poles))), T=times)[1]
        # A turn that would come only after the command has changed again is the fit's guess.
        slow = zero * longest < _UNDERSHOOT_SPAN and answer[-1] > 0.0
        if not slow and abs(gain) * answer.max() > least:
            raise InputError(
                f"{label} first moves the wrong way, for about {spacing / zero:.2g} s after each "
                "step of the command. The method does not cover such a non-minimum-phase plant: "
                "measure nearer to the actuator, or use another controller"
            )
    if not slow and (zero > 0.0 or _is_quick(zero, delay)):
        return poles, -gain * zero, max(delay + 1.0 / zero, 0.0)
    # The zero takes back the lag of the pole nearest to it, and the gain at high frequency stays.
    nearest = int(np.abs(np.log(np.abs(poles / zero) + 1e-300)).argmin())
    kept = np.delete(poles, nearest)
    if poles[nearest].imag:
        # One lag is left of the pair, and even a very slow zero does not make that a quicker one.
        rate = abs(poles[nearest]) * min(abs(poles[nearest] / zero), 1.0)
        kept[np.abs(kept - poles[nearest].conjugate()).argmin()] = -rate
    return kept, gain, delay


def _without_quick_lags(poles: Array, gain: float, delay: float) -> tuple[Array, float, float]:
    """Count the quickest lags as delay, for as long as they are short beside that."""
    left = sorted(poles, key=abs)
    while left and left[-1].real < 0.0:
        quickest = left[-2:] if left[-1].imag else left[-1:]
        if not _is_quick(left[-1], delay) and len(left) <= _HIGHEST_DEGREE:
            break
        if len(quickest) == len(left):
            break
        gain /= abs(np.prod(quickest))
        delay -= float(sum(1.0 / each for each in quickest).real)
        del left[-len(quickest) :]
    return np.array(left), float(gain), delay


def _check_dead_time(poles: Array, delay: float, label: str, spacing: float) -> None:
    if len(poles) > _HIGHEST_DEGREE:
        raise InputError(f"{label} seems to have a relative degree above {_HIGHEST_DEGREE}")
    lag = float(np.sum(1.0 / (np.abs(poles) + 1e-300)))
    if delay + 0.5 > lag:
        raise InputError(
            f"{label} is mostly dead time: it waits for {spacing * (delay + 0.5):.3g} s, sampling "
            f"included, and then answers in about {spacing * lag:.3g} s. The method needs the "
            "answer to be the slower of the two: sample faster, cut the delay, or use a controller "
            "for dead time, such as a Smith predictor"
        )
