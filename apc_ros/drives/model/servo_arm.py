"""The arm model over position servos: it learns each servo, and sets its feedforward and gain."""

from collections.abc import Sequence

import numpy as np

from apc_ros.checks.stability import largest_gain
from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.model.arm_model import ArmModel
from apc_ros.drives.model.rigid_body import Array
from apc_ros.drives.model.servo_fit import TERMS, ServoFit
from apc_ros.drives.model.window import Means
from apc_ros.parameters.settings import Settings

# The loop keeps this far from −1, and at least this share of the file's gain.
_MARGIN, _LEAST_GAIN = 0.45, 0.1
# The model does not fit if it is surprised in this many moves in a row, and misses a command
# by this share of windup_max.
_SURPRISING_MOVES, _MISFIT = 4, 0.02
# One joint's gain is reviewed in each window, at these multiples of 1 / its response time.
_FREQUENCIES = np.geomspace(0.2, 30.0, 60)


class ServoArm(ArmModel):
    """The file's gain suits a plain lag, and is lowered for a servo that is slower or rings."""

    fit: ServoFit

    def __init__(self, names: Sequence[str], drives: Sequence[JointDrive]) -> None:
        settings = [drive.settings for drive in drives]
        steps = [max(each.rest_band, 0.003 * each.windup_max) for each in settings]
        super().__init__(names, drives, np.array(steps))
        self.fit = ServoFit(self.body, settings, self._window.stride)
        self._turn = 0
        self._tolerances = np.array([_MISFIT * s.windup_max + s.rest_band for s in settings])

    def start(self, positions: Sequence[float]) -> list[float]:
        q = np.array(positions, dtype=float)
        if np.isfinite(q).all() and not self.problem:
            for _ in self.drives:
                self._pass_on(q)
            efforts = self.body.efforts(q, self._still, self._still)
            for drive, effort in zip(self.drives, efforts.tolist(), strict=True):
                drive.model_weight = effort
        return super().start(positions)

    def observe(
        self,
        positions: Sequence[float],
        references: Sequence[float],
        commands: Sequence[float],
        dt: float,
        teaches: bool,
    ) -> None:
        commands = [u - each.command_offset for u, each in zip(commands, self.drives, strict=True)]
        super().observe(positions, references, commands, dt, teaches)

    def report(self) -> tuple[list[str], dict[str, str]]:
        problems, figures = super().report()
        for name, row in zip(self.names, self.fit.values, strict=True):
            figures |= {f"{name} {term}": f"{x:.3g}" for term, x in zip(TERMS, row, strict=True)}
        return problems, figures

    def _adopt(self, means: Means) -> None:
        self._pass_on(means.q)

    def _review(self, means: Means) -> None:
        shares = self.fit.misses / self._tolerances**2
        if self.fit.surprising_moves < _SURPRISING_MOVES or shares.max() < 1.0:
            return
        self._announce(
            "the arm model is switched off, because it cannot explain how "
            f"{self.names[int(shares.argmax())]} follows its command. Tracking goes on, but less "
            "closely. If that servo is at a limit of speed or effort, lower velocity_max or "
            "acceleration_max. A busy computer that delays the commands has the same effect",
            "",
        )
        for drive in self.drives:
            drive.drop_model()

    def _pass_on(self, pose: Array) -> None:
        rows = self.fit.terms.tolist()
        i = self._turn = (self._turn + 1) % len(rows)
        lag, inertia, compliance, _, integral, _ = rows[i]
        mass = max(inertia + compliance * float(self.body.inertia(pose)[i, i]), 0.0)
        share = _safe_gain(self.drives[i].settings, max(lag, 0.0), mass, max(integral, 0.0))
        self.drives[i].fit_gain(mass, share)
        for drive, row in zip(self.drives, rows, strict=True):
            drive.adopt_servo(row[0], row[1], row[2], max(row[3], 0.0), row[4])

    def _feed(self, q: Array, v: Array, a: Array, planned: Array) -> None:
        efforts = self.body.efforts(q, v, a * planned)
        rows = np.array([q, v, a, efforts, planned]).T.tolist()
        for drive, (position, speed, acceleration, effort, known) in zip(
            self.drives, rows, strict=True
        ):
            drive.expect(position, speed, acceleration, effort, self._span, known > 0.0)


def _safe_gain(settings: Settings, lag: float, mass: float, integral: float) -> float:
    """The share of the file's gain that suits a servo with these terms."""
    dead_time = settings.loop_delay + settings.sample_period
    s = 1j * _FREQUENCIES / (lag + dead_time)
    law = settings.k_u / settings.error_bound * (1.0 / s + 1.0 / max(settings.lambdas, default=1e9))
    drive = 1.0 + integral / s
    servo = drive / (drive + (lag + 0.1 * dead_time) * s + mass * s * s)
    loop = law * np.exp(-dead_time * s) * servo
    return max(min(float(largest_gain(loop, _MARGIN)), 1.0), _LEAST_GAIN)
