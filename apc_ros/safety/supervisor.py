"""The loop's one state machine, which docs/faults.md draws, and each state's commands."""

from collections import deque
from collections.abc import Sequence
from itertools import takewhile
from math import hypot, inf, isfinite, nan
from typing import Final

from apc_ros.law.transform import within
from apc_ros.parameters.declaration import LARGEST
from apc_ros.parameters.settings import ControllerSettings
from apc_ros.safety import states
from apc_ros.safety.diagnosis import REVERSED, SWINGS, explain, is_reversed
from apc_ros.safety.guard import GuardedAxis
from apc_ros.safety.holding_schedule import HoldingEfforts
from apc_ros.safety.modelling import Modelling
from apc_ros.safety.states import Request

# On the way out, the joints are held for this long, s, to learn the effort that does it.
_SETTLING: Final = 0.4
# At rest, the last command gives way to the holding effort after this many periods of silence.
_BRIDGE: Final = 2.5
# Saturation is reported for at least this long, s, which bounds the number of requests.
_SATURATION: Final = 0.02
# A stop is hard on a joint, so during one its error may be this many times error_max.
_STOP_ROOM: Final = 3.0
# An error of this share of error_max can show a wrong sign.
_SUSPECT: Final = 0.05
# A measured effort this many times ū is no motor's.
_ABSURD: Final = 2.0
_HISTORY: Final = 0.4

_Row = tuple[float, Sequence[float], Sequence[float], list[float]]
# One joint's step, error, position and command, and each of those over time.
_AxisRow = tuple[float, float, float, float]
_Columns = tuple[Sequence[float], Sequence[float], Sequence[float], Sequence[float]]
# The step, errors, positions and references, and whether any command is saturated.
_Sample = tuple[float, Sequence[float], Sequence[float], Sequence[float], bool]


class Supervisor:
    """Commands every axis. `request` is what the measuring half must be told, when it changes."""

    def __init__(
        self, names: Sequence[str], settings: Sequence[ControllerSettings], token: int = 0
    ) -> None:
        self._axes = [GuardedAxis(name, each) for name, each in zip(names, settings, strict=True)]
        self.drives = [axis.drive for axis in self._axes]
        self.controllers = [axis.controller for axis in self._axes]
        self.commands = [drive.command for drive in self.drives]
        self.request = Request(token, states.WAITING)
        self.state: str = states.WAITING
        self.fault = ""
        self.has_commanded = False
        # The silence that is a fault, s.
        self.silence_limit = inf
        self._period = settings[0].sample_period
        self._unknown = [nan] * len(self._axes)
        self._feedforward = [0.0] * len(self._axes)
        self._planned: Sequence[float] = ()
        self._plan_has_weight = False
        self._holding = HoldingEfforts(self._axes)
        self._history: deque[_Row] = deque(maxlen=max(16, min(int(_HISTORY / self._period), 2000)))
        self._references: Sequence[float] = self._unknown
        self._rested = self._saturated_for = 0.0
        self._unsettled: _Sample | None = None
        self._stops = any(axis.stops for axis in self._axes)
        # A driver that adds the arm's weight may report it too, and it would then be applied twice.
        self._trusts_efforts = not settings[0].driver_adds_gravity
        self.modelling = Modelling(names, self._axes)

    def configure(self, settings: Sequence[ControllerSettings]) -> None:
        for axis, each in zip(self._axes, settings, strict=True):
            axis.configure(each)
        if self.modelling.feedback:
            self.modelling.feedback.configure(settings)
        self._stops = any(axis.stops for axis in self._axes)

    def set_feedforward(self, index: int, effort: float) -> None:
        """Add `effort` to one axis from now on. One that is not finite is ignored."""
        if isfinite(effort):
            self._feedforward[index] = effort
            self.drives[index].feedforward = effort + (self._planned[index] if self._planned else 0)

    def set_planned_efforts(self, efforts: Sequence[float]) -> None:
        """Add a plan's own efforts from now on, or none. Only an effort command takes them.

        Efforts that include the arm's weight are its inverse dynamics. The trims give the weight up
        while the plan lasts, unless the loop learns those dynamics itself: it then leaves them out.
        """
        before, settings = self._planned, self.drives[0].settings
        if not ((efforts or before) and settings.takes_effort):
            return
        if not before:
            trims = [each.trim for each in self.controllers]
            gaps = [effort - trim for effort, trim in zip(efforts, trims, strict=True)]
            self._plan_has_weight = hypot(*gaps) < hypot(*efforts)
        if self.modelling.is_on or (self._plan_has_weight and settings.learning_rate):
            self._planned = [0.0] * len(efforts)
            return
        self._planned = efforts
        for i, drive in enumerate(self.drives):
            if self._plan_has_weight and not (before and efforts):
                drive.shift_load(efforts[i] if efforts else -before[i])
            drive.is_covered = bool(efforts)
            self.set_feedforward(i, self._feedforward[i])

    @property
    def is_closed(self) -> bool:
        """Whether samples are answered. If not, `ramp` gives the commands."""
        return self.state == states.WAITING or self.state in states.RUNNING

    @property
    def is_safe(self) -> bool:
        """Whether every command has reached its safe value."""
        return all(axis.controller.u == axis.safe for axis in self._axes)

    @property
    def is_placed(self) -> bool:
        """False while a position command may be far from its joint, and so must not be sent."""
        return self.state == states.TRACKING or all(drive.is_placed for drive in self.drives)

    @property
    def safe_values(self) -> list[float]:
        """Where each joint's u goes while the loop is open."""
        return [axis.safe for axis in self._axes]

    @property
    def loose(self) -> list[bool]:
        """Which joints are out of the loop."""
        return [axis.loose or axis.lost for axis in self._axes]

    def meet(self, positions: Sequence[float]) -> bool:
        """Start each position command that has no value yet. Returns whether all now have one."""
        for drive, position in zip(self.drives, positions, strict=True):
            if drive.command != drive.command and abs(position) <= LARGEST:
                drive.restart(position, 0.0)
        self.commands = [drive.command for drive in self.drives]
        return all(map(isfinite, self.commands))

    def trip(self, reason: str, *, whole_loop: bool = False) -> None:
        """Fault. The first reason is kept. With `whole_loop`, no joint can be controlled."""
        self.fault = self.fault or reason
        if self.state == states.INACTIVE:
            return
        if whole_loop or not self._can_brake():
            self._enter(states.RELEASED)
        else:
            self._enter(states.STOPPING if self.state == states.TRACKING else self.state)

    def check_signs(self) -> None:
        """Ahead of a fault from outside: a joint that seems dragged may be wired backwards."""
        for i, axis in enumerate(self._axes if self._history and not self.fault else []):
            # On efforts a wrong sign reaches error_max first.
            slow = axis.settings.interface == "velocity"
            if slow and abs(self._history[-1][1][i]) > _SUSPECT * axis.error_max:
                cause = self._explain(i, [])
                if axis.reversed:
                    self._loosen(axis, f"{axis.name} runs away from its reference: {cause}")

    def deactivate(self) -> None:
        """Brake if the loop can, and then become inactive."""
        brakes = self.state != states.BLIND and self._can_brake()
        self._enter(states.DEACTIVATING if brakes else states.INACTIVE)

    def give_up(self) -> None:
        """Become inactive now, braked or not."""
        self._enter(states.INACTIVE)

    def restart(self) -> None:
        """Clear the fault. The next step starts afresh from the present commands."""
        self.fault = ""
        self._enter(states.WAITING, afresh=True)

    def rebase(self) -> None:
        """The references have started afresh by themselves, so the law does too."""
        if self.state == states.TRACKING:
            self.state = states.WAITING

    def step(
        self,
        estimates: Sequence[Sequence[float]],
        errors: Sequence[float],
        positions: Sequence[float],
        efforts: Sequence[float],
        dt: float,
        references: Sequence[float] | None = None,
    ) -> list[float]:
        """The next commands. What is not known is NaN, as is a lost joint's error."""
        commands = self.answer(estimates, errors, positions, efforts, dt, references)
        self.settle()
        return commands

    def answer(
        self,
        estimates: Sequence[Sequence[float]],
        errors: Sequence[float],
        positions: Sequence[float],
        efforts: Sequence[float],
        dt: float,
        references: Sequence[float] | None = None,
    ) -> list[float]:
        """The part of `step` that the commands wait for. Send them, then call `settle`."""
        tracking = self.state == states.TRACKING
        if not (tracking or self.is_closed):
            self.watch(positions, errors)
            return self.ramp(dt)
        if self.state == states.WAITING and self._start(positions, efforts):
            return self.commands
        if self.modelling.is_on:
            self.modelling.before_commands(errors, dt)
        self.modelling.weigh(estimates, errors)
        commands, saturated = [], False
        for i, axis in enumerate(self._axes):
            error = errors[i]
            in_loop = tracking and -axis.error_max <= error <= axis.error_max
            if not in_loop:
                in_loop = self._keeps_in_loop(i, positions[i], error, dt)
                tracking = self.state == states.TRACKING
            if not in_loop:
                axis.watch(positions[i], error)
                commands.append(axis.ease(dt))
                continue
            commands.append(axis.step(estimates[i], positions[i], error, dt))
            if axis.response.lost > axis.suspect_from and not axis.finding:
                self._check_sign(i, positions[i], error, dt)
            if axis.finding:
                if tracking and self._stops and axis.drive.takes_effort:
                    self._take_pushes_back(positions)
                self._loosen(axis, axis.finding)
                tracking = False
            elif axis.is_saturated:
                saturated = True
        self.commands = commands
        self.has_commanded = True
        self._unsettled = dt, errors, positions, references or self._unknown, saturated
        return commands

    def settle(self) -> None:
        """The rest of `step`: learning, and keeping track."""
        if self._unsettled is None:
            return
        (dt, errors, positions, references, saturated), self._unsettled = self._unsettled, None
        tracking = self.state == states.TRACKING
        for drive in self.drives:
            drive.learns = tracking
            drive.adapt()
        if self.modelling.is_on:
            self.modelling.after_commands(positions, references, self.commands, dt, tracking)
        if self.modelling.feedback:
            self.modelling.feedback.move_to(positions)
        pushes = self.commands if self.drives[0].takes_effort else [c.u for c in self.controllers]
        self._history.append((dt, errors, positions, pushes))
        if saturated or self._saturated_for:
            self._note_saturation(saturated, dt)
        if self._stops:
            self._note_rest(references, dt)
            self._holding.add(positions, self._references, errors, dt)

    def watch(self, positions: Sequence[float], errors: Sequence[float]) -> None:
        """Take a sample while the loop is open, so that no command is left far from its joint."""
        for i, axis in enumerate(self._axes):
            axis.watch(positions[i], errors[i])

    def silence(self, seconds: float, missing: str = "usable measurement", cause: str = "") -> bool:
        """Nothing has come for `seconds`. Returns whether `ramp` should now give the commands."""
        was_blind = all(axis.lost for axis in self._axes)
        if seconds > self.silence_limit and self.has_commanded:
            for axis in self._axes:
                axis.note_silence(seconds)
        if self.state not in states.RUNNING:
            return self.has_commanded
        steers = self.modelling.note_silence(seconds, self.silence_limit)
        if seconds > self.silence_limit and self.state != states.DEACTIVATING:
            self.trip(f"no {missing} for {seconds:.3g} s" + f": {cause}" * bool(cause))
            if not was_blind:
                self.lose_sight()
            return True
        # A command carries noise, which the joint would integrate.
        at_rest = self._rested > _SETTLING and all(axis.stops for axis in self._axes)
        return self.state == states.BLIND or (
            (at_rest or steers) and self.silence_limit < inf and seconds > _BRIDGE * self._period
        )

    def take_loads(self, efforts: Sequence[float]) -> None:
        """Another controller holds the arm at rest, so the measured `efforts` are its loads."""
        for axis, load in zip(self._axes, self._measured_loads(efforts), strict=True):
            if load == load:
                axis.load.restart(load)

    def lose_sight(self) -> None:
        """Treat every joint as lost, and have the measuring half find them again."""
        if self.state in states.RUNNING:
            for axis in self._axes:
                axis.lost = True
            self._enter(states.BLIND, afresh=True)

    def ramp(self, dt: float | None = None) -> list[float]:
        """Move each command toward its safe value, at r̄ for `dt` or one period."""
        if self.state in states.RUNNING:
            self.modelling.steer_unseen()
        self.commands = [axis.ease(dt or self._period) for axis in self._axes]
        return self.commands

    def hold(self, dt: float) -> list[float]:
        """Keep each command, except one above a ū that has been lowered."""
        dt = min(dt, self._period)
        self.commands = [each.coast(dt) for each in self.drives]
        return self.commands

    def stand_by(self, efforts: Sequence[float]) -> None:
        """For a caller that must command before any position is believed: keep the load."""
        if self._stops and not self.has_commanded:
            for axis, load in zip(self._axes, self._measured_loads(efforts), strict=True):
                if load == load:
                    axis.restart(nan, load, take_over=True)

    def _enter(self, state: str, *, afresh: bool = False) -> None:
        self.state = state
        request = Request(self.request.token + afresh, state, self.fault)
        if request != self.request:
            self.request = request

    def _can_brake(self) -> bool:
        # A loop that is given errors alone has no reference to brake.
        knows_where = self._references[0] == self._references[0] or self.state == states.BLIND
        return self._stops and knows_where and self.state in states.RUNNING

    def _keeps_in_loop(self, index: int, position: float, error: float, dt: float) -> bool:
        axis = self._axes[index]
        if error != error:
            axis.lost = True
            return False
        if not self.is_closed or (self.state != states.TRACKING and not axis.stops):
            return False
        if axis.lost and not axis.reversed:
            axis.resume(position)
        # Out of the loop, a servo just stops.
        room = _STOP_ROOM if self.state != states.TRACKING and axis.drive.takes_effort else 1.0
        if not axis.loose and abs(error) > room * axis.error_max:
            self._blame(index, position, error, dt)
        return not axis.loose

    def _blame(self, index: int, position: float, error: float, dt: float) -> None:
        axis = self._axes[index]
        cause = self._explain(index, [(dt, error, position, axis.controller.u)])
        size = f"{error:.4g}" + " rad (or m)" * axis.settings.joint_guards
        text = f"the error of {axis.name}, {size}, passed error_max ({axis.error_max:g})"
        text = f"{text}: {cause}" if cause else text
        # A swing's mean effort includes whatever set it off, so a rest shows the load better.
        is_unknown = axis.drive.is_sagging or not axis.load.has_rested
        if cause == SWINGS and is_unknown and isfinite(load := axis.drive.swing_load):
            axis.load.restart(load)
        if self.state == states.TRACKING and axis.drive.is_sagging and not axis.reversed:
            # With its load unknown it would fall out of the loop, so it gets the room of a stop.
            self.trip(text)
        else:
            self._loosen(axis, text)

    def _check_sign(self, index: int, position: float, error: float, dt: float) -> None:
        """A wrong sign shows long before the response guard acts."""
        axis = self._axes[index]
        axis.suspect_from = 1.5 * axis.response.lost
        if (
            axis.response.runs_away
            and position == position
            and abs(error) > 0.5 * axis.response.lost
        ):
            rows = self._rows(index, [(dt, error, position, axis.controller.u)])
            if is_reversed(axis.settings, *rows, axis.response.lost):
                axis.reversed, axis.finding = True, f"{axis.name} runs away: {REVERSED}"

    def _rows(self, index: int, latest: list[_AxisRow]) -> _Columns:
        rows = [(step, e[index], q[index], u[index]) for step, e, q, u in self._history]
        steps, errors, positions, commands = zip(*rows, *latest, strict=True)
        return steps, errors, positions, commands

    def _explain(self, index: int, latest: list[_AxisRow]) -> str:
        """Why a joint's error has grown. A joint of the wrong sign is marked as `reversed`."""
        axis = self._axes[index]
        steps, errors, positions, commands = self._rows(index, latest)
        has_tracked = abs(positions[-1] - errors[-1] - axis.origin) > 3.0 * axis.error_max
        cause, axis.reversed = explain(
            axis.settings, steps, errors, positions, commands, has_tracked=has_tracked
        )
        return cause

    def _take_pushes_back(self, positions: Sequence[float]) -> None:
        """If several joints pushed and no reading changed, the arm may be under way unseen.

        The opposite impulse stops it. That is harmless to an arm that is on its brakes, and ends
        for each joint as soon as its reading changes.
        """
        rows = list(takewhile(lambda row: row[2] == positions, reversed(self._history)))
        if sum(axis.pushes for axis in self._axes) > 1 and len(rows) > 2:
            for i, axis in enumerate(self._axes):
                axis.surplus = sum((row[3][i] - axis.safe) * row[0] for row in rows)
                axis.loose = True

    def _loosen(self, axis: GuardedAxis, reason: str) -> None:
        axis.loose, axis.finding = True, ""
        self.trip(reason)
        if axis.stops and axis.response.has_jumped:
            self.lose_sight()  # It is then held at its new reading.

    def _note_saturation(self, saturated: bool, dt: float) -> None:
        self._saturated_for = max(self._saturated_for - dt, 0.0)
        if not self._saturated_for:
            flags = tuple(axis.is_saturated for axis in self._axes) * saturated
            self._saturated_for = _SATURATION * saturated
            if flags != self.request.saturated:
                self.request = self.request._replace(saturated=flags)

    def _note_rest(self, references: Sequence[float], dt: float) -> None:
        last, self._references = self._references, references
        if self.state == states.TRACKING:
            # A loop that is given errors alone cannot know that its reference rests.
            moved = references != last or references[0] != references[0]
            self._rested = 0.0 if moved else self._rested + dt
            return
        if self.state not in states.RUNNING:
            return
        moved = any(abs(a - b) > 0.0 for a, b in zip(references, last, strict=True))
        self._rested = 0.0 if moved else self._rested + dt
        blind = all(axis.lost for axis in self._axes)
        if self.state == states.DEACTIVATING:
            if blind or self._rested > _SETTLING:
                self._enter(states.INACTIVE)
        elif blind:
            self._enter(states.BLIND)
        else:
            self._enter(states.HOLDING if self._rested > 2.0 * dt else states.STOPPING)

    def _loads(self, efforts: Sequence[float]) -> list[float]:
        """`efforts`, with NaN for each that cannot be the joint's load.

        All zeros are what a driver reports that measures nothing, or whose motors are still off.
        """
        if not any(efforts):
            return self._unknown
        loads = []
        for axis, effort in zip(self._axes, efforts, strict=True):
            settings = axis.settings
            strongest = max(settings.u_max, -settings.u_low)
            absurd = settings.plant_gain_max and abs(effort) > _ABSURD * strongest
            known = isfinite(effort) and not absurd and axis.drive.takes_effort
            loads.append(within(effort, settings.u_low, settings.u_max) if known else nan)
        return loads

    def _measured_loads(self, efforts: Sequence[float]) -> list[float]:
        return self._loads(efforts) if self._trusts_efforts else self._unknown

    def _start(self, positions: Sequence[float], efforts: Sequence[float]) -> bool:
        """Restart every controller. Returns whether the measured efforts are now the commands."""
        weights = self.modelling.start(positions)
        if not self.has_commanded and self.modelling.contradicts(efforts, weights):
            self._trusts_efforts = False
        loads = self._measured_loads(efforts)
        for drive, load in zip(self.drives, loads, strict=True):
            drive.seeks_load = load != load and not self.has_commanded
        if not self.has_commanded:
            loads = self._loads([a if a == a else b for a, b in zip(loads, weights, strict=True)])
        known = any(map(isfinite, loads)) or (self.drives[0].takes_effort and not any(efforts))
        takes_over = known and not self.has_commanded
        model = self.modelling.model
        for i, axis in enumerate(self._axes):
            load = loads[i] if loads[i] == loads[i] else axis.controller.u
            if loads[i] != loads[i] and axis.stops and self.has_commanded:
                load = axis.safe + (model.weight_changes[i] if model else 0.0)
            axis.restart(positions[i], load, take_over=takes_over)
        self._holding.restart()
        self._history.clear()
        self._references, self._rested = positions, 0.0
        self._enter(states.TRACKING)
        if takes_over:
            self.commands = [drive.command for drive in self.drives]
            self.has_commanded = True
        return takes_over
