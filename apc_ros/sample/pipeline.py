"""One sample, from the readings to the command.

The observer node runs `observe`, and the controller node `answer`. `JointGroup`, and with it
`apc simulate`, runs both in `Pipeline.step`.
"""

from collections.abc import Sequence

from apc_ros.parameters.settings import Settings
from apc_ros.sample.commander import Commander
from apc_ros.sample.estimator import Estimator
from apc_ros.signals import Command, Estimate, Sample

_LEAP = "the samples paused, or their clock stepped on"


def observe(estimator: Estimator, sample: Sample) -> Estimate | None:
    """The estimate of the errors, or None if this sample gives none."""
    believed = estimator.screen(sample)  # Readings that no joint could give are left out.
    if believed is None:
        return estimator.neutral_estimate(sample)
    estimator.advance_plans(believed.dt)
    estimator.tracker.observe(believed.positions, believed.dt)  # The references, and the observer.
    estimator.judge_plans(believed.dt)
    return estimator.estimate(sample)


def answer(commander: Commander, estimate: Estimate) -> Command:
    """Send the command for `estimate`, and return it."""
    supervisor, estimate = commander.supervisor, commander.usable(estimate)
    if commander.takes_over(estimate):  # The first command is the load that the joints have.
        return commander.send()
    supervisor.check(estimate)  # The monitors' events give each joint its mode.
    supervisor.control(estimate)  # The law, or the way to the safe value.
    command = commander.send()  # With its braking tail, on the trajectory route.
    supervisor.learn(estimate)  # From here on, nothing delays the command.
    commander.prepare_next()
    return command


class Pipeline:
    """Both halves in one process, for a caller that needs a command at every sample."""

    def __init__(
        self,
        names: Sequence[str],
        settings: Sequence[Settings],
        *,
        sees_errors: bool,
        trajectories: bool,
    ) -> None:
        self.estimator = Estimator(names, settings, sees_errors=sees_errors)
        self.commander = Commander(names, settings, self.estimator, trajectories=trajectories)
        self._period = settings[0].sample_period
        # Seconds since the last estimate.
        self._silence = 0.0

    def step(self, sample: Sample) -> Command:
        estimator, commander = self.estimator, self.commander
        gap = self._silence = self._silence + sample.dt
        cause = _LEAP if gap == sample.dt else ""
        is_silent = gap > self._period and commander.silence(gap, "usable measurement", cause)
        estimate = observe(estimator, sample)
        if estimator.fault or estimator.has_efforts:
            commander.hear(estimator.fault, estimator.feedforward())
        if estimate is not None:
            self._silence = 0.0
        if estimate is None or not commander.resumes(estimate, gap, gap > commander.tail_limit):
            return commander.stand_in(sample, is_silent=is_silent)
        command = answer(commander, estimate)
        self.look_ahead()
        return command

    def look_ahead(self) -> None:
        """Give the arm model the setpoint of the next command."""
        if model := self.commander.supervisor.modelling.model:
            model.look_ahead(self.estimator.setpoint())
