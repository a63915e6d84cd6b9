"""What the supervisor needs from the command of one joint, whatever its driver takes."""

from collections.abc import Sequence
from math import nan

from apc_ros.drives.backoff import BackOff
from apc_ros.drives.reference_rates import ReferenceRates
from apc_ros.law.controller import Controller
from apc_ros.parameters.settings import Settings


class JointDrive:
    """The law, and what is added to it on the way to the driver. Each kind of driver subclasses it.

    `feedforward` is the user's, in the units of the law's u. `learned_effort` is the share of u
    that the reference calls for.
    The arm model sets `model_effort`, and `model_weight`, which is that effort at rest.
    Under inertia feedback, the law acts on `weighted` in place of the joint's own estimate.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.takes_effort = settings.takes_effort
        self.controller = Controller(settings)
        self.rates = ReferenceRates()
        self.backoff = BackOff(settings, self.rates)
        self.feedforward = self.learned_effort = 0.0
        self.model_effort = self.model_weight = 0.0
        self.weighted: Sequence[float] = ()
        # Whether a plan's own efforts cover the inertia, and whether the sample may teach.
        self.plan_supplies_inertia, self.learns = False, True
        # Whether the load that it started from was only a guess.
        self.seeks_load = False
        # A travel that a servo has been asked for with no change in its reading, if too far.
        self.unanswered_travel = 0.0
        # Whether a position servo has been moved off its reference, and ignores its command.
        self.is_jogged = False
        # What a servo's driver reports with the present sample, or NaN.
        self.measured_velocity = self.measured_effort = nan
        # For a driver with a PD of its own: its setpoint, and the effort that it adds to u.
        self.position, self.velocity, self.driver_effort = nan, 0.0, 0.0

    @property
    def command(self) -> float:
        """What the driver was last sent."""
        return self.controller.u

    @property
    def gain_scale(self) -> float:
        """The share of the file's gain in force: below 1 after backing off from chatter."""
        return self.controller.gain_scale

    @property
    def learned(self) -> dict[str, float]:
        """What has been learned, as the parameters that would start from it."""
        raise NotImplementedError

    @property
    def learned_since_moved(self) -> float:
        """The change of the learned effort since the joint last moved, which is no push."""
        return 0.0

    @property
    def is_catching(self) -> bool:
        """Whether the catch, and not the law, gave the last command."""
        return False

    @property
    def is_swinging(self) -> bool:
        """Whether the command swings to and fro at r̄, which teaches nothing about the joint."""
        return False

    @property
    def command_offset(self) -> float:
        """What a position command counts beyond the readings: whole turns, or a reading's jump."""
        return 0.0

    @property
    def is_placed(self) -> bool:
        """False for a position command whose joint has not been measured since a silence."""
        return True

    @property
    def leashed(self) -> bool:
        """Whether the command is held back, because the joint does not follow it."""
        return False

    def configure(self, settings: Settings) -> None:
        """Take new settings, with no jump in the command."""
        raise NotImplementedError

    def place(self, position: float) -> None:
        """Give a position command its first value, if it has none."""
        if self.command != self.command:
            self.restart(position, 0.0)

    def restart(self, position: float, load: float, *, take_over: bool = False) -> None:
        """Start afresh at `position`, held by the effort `load`, and keep what has been learned.

        With `take_over` the command jumps to that effort.
        """
        raise NotImplementedError

    def resume(self, position: float, load: float = 0.0) -> None:
        """Start afresh on a joint whose reading was lost, with no jump in the command."""
        self.restart(position, load)

    def track(
        self,
        estimate: Sequence[float],
        position: float,
        error: float,
        dt: float,
        stalled_from: float | None,
    ) -> float:
        """The command for one sample, `dt` after the last. An unknown position is NaN.

        While the joint does not move, `stalled_from` is the u at which it last did.
        """
        raise NotImplementedError

    def adapt(self) -> None:
        """Learn and back off from the sample that `track` has answered, once that is sent."""
        raise NotImplementedError

    def coast(self, dt: float) -> float:
        """The command for a sample that was lost."""
        raise NotImplementedError

    def ease(self, goal: float, dt: float) -> float:
        """Leave the law aside, and move u toward `goal` at r̄. Returns the command."""
        raise NotImplementedError

    def watch(self, position: float) -> None:
        """Take a reading while the law is out of the loop."""

    def note_silence(self, seconds: float) -> None:
        """The driver has been sent nothing for this long."""

    def take_over(self, u: float, travel: float, *, roughly: bool = False) -> None:
        """The driver has gone on alone: its u is now this, and its position command has moved by
        `travel`, or `roughly` so.
        """
        self.controller.take_over(u)

    def note_jump(self) -> None:
        """A reading has jumped, so a joint that then seems to be off its command is not."""

    def give_way(self) -> None:
        """The joint is blocked, so `ease` should end any push that the command holds."""

    def shift_load(self, change: float) -> None:
        """A feedforward has taken over `change` of the effort that the loop was giving."""

    def adopt_servo(
        self, lag: float, inertia: float, compliance: float, friction: float, integral: float
    ) -> None:
        """Take what the arm model has learned of a servo."""

    def fit_gain(self, mass: float, share: float) -> None:
        """The servo is 1 / (1 + lag·s + `mass`·s²), and this `share` of the gain suits it."""

    def drop_model(self) -> None:
        """The arm model has switched itself off, so go on as without one."""

    def expect(
        self, q: float, v: float, a: float, effort: float, span: float, planned: bool
    ) -> None:
        """Take the arm model's view of a servo's next command: see `ModelFeedforward.expect`."""

    def report(self) -> tuple[list[str], dict[str, str]]:
        """For diagnostics: what the user should change, and figures by name."""
        figures = self._figures()
        if self.settings.chatter_swing:
            figures["gain scale"] = f"{self.gain_scale:.3g}"
            figures["error bound"] = f"{self.controller.error_bound:.4g}"
        return self.backoff.advice(), figures

    def _figures(self) -> dict[str, str]:
        return {name: f"{value:.4g}" for name, value in self.learned.items()}
