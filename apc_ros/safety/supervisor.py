"""Runs the monitors, keeps the state that `states.py` defines, and commands each joint by it."""

from collections.abc import Sequence
from math import inf, isfinite, nan
from typing import Final

from apc_ros.parameters.declaration import LARGEST
from apc_ros.parameters.settings import Settings
from apc_ros.safety import states
from apc_ros.safety.faults import Event, Fault, Response, Signal
from apc_ros.safety.history import History
from apc_ros.safety.holding_schedule import HoldingEfforts
from apc_ros.safety.joint import Joint
from apc_ros.safety.modelling import Modelling
from apc_ros.safety.monitors.error_limit import ErrorLimit
from apc_ros.safety.monitors.monitor import Monitor
from apc_ros.safety.monitors.response import ResponseGuard
from apc_ros.safety.monitors.runaway import Runaway
from apc_ros.safety.monitors.stall import Stall
from apc_ros.safety.states import Mode, Request, State, next_state
from apc_ros.safety.takeover import MeasuredLoads
from apc_ros.signals import Estimate

# Seconds for which the joints are held on the way out, to learn the effort that does it.
_SETTLING: Final = 0.4
# Periods of silence after which a resting joint's last command gives way to its holding effort.
_BRIDGE: Final = 2.5
# Seconds for which saturation is reported at least, which bounds the number of requests.
_SATURATION: Final = 0.02
# Share of u_max by which a command must exceed the safe value to count as a push.
_LIGHT_PUSH: Final = 0.02


def make_monitors(joint: Joint, history: History) -> list[Monitor]:
    """Every controlled joint passes these at every sample, in this order."""
    return [
        ErrorLimit(joint, history),
        Runaway(joint, history),
        ResponseGuard(joint, history),
        Stall(joint, history),
    ]


class Supervisor:
    """Only `handle` changes the state. `request` is what the observer's half must know of it."""

    def __init__(self, names: Sequence[str], settings: Sequence[Settings], token: int = 0) -> None:
        self.joints = [Joint(i, name, settings[i]) for i, name in enumerate(names)]
        self.drives = [joint.drive for joint in self.joints]
        self.controllers = [joint.controller for joint in self.joints]
        self.commands = [drive.command for drive in self.drives]
        self.state = State(states.WAITING, (Mode.CONTROLLED,) * len(names), None, token)
        self.phase: str = states.WAITING
        self.fault = ""
        self.request = Request(token, states.WAITING)
        self.has_commanded = False
        # The silence that is a fault, s.
        self.silence_limit = inf
        self.modelling = Modelling(names, self.joints)
        self.loads = MeasuredLoads(settings)
        self._period = settings[0].sample_period
        self._history = History(self._period)
        self._monitors = [make_monitors(each, self._history) for each in self.joints]
        self._holding = HoldingEfforts(self.joints)
        self._references: Sequence[float] = [nan] * len(names)
        self._rested_for = self._saturated_for = 0.0
        # A loop that is given errors alone has no reference to brake.
        self._has_positions, self._started_for = False, token
        self._configure_monitors()
        for joint in self.joints:
            self._restart_monitors(joint, nan)

    def configure(self, settings: Sequence[Settings]) -> None:
        for joint, each in zip(self.joints, settings, strict=True):
            joint.configure(each)
        self.loads.settings = settings
        self.modelling.configure(settings)
        self._configure_monitors()

    @property
    def fault_code(self) -> str:
        return self.state.fault.code if self.state.fault else ""

    @property
    def is_closed(self) -> bool:
        """Whether the law may act. If not, `ramp` gives the commands."""
        return self.phase != states.RELEASED and self.phase != states.INACTIVE

    @property
    def is_safe(self) -> bool:
        """Whether every command has reached its safe value."""
        return all(joint.controller.u == joint.safe for joint in self.joints)

    @property
    def is_placed(self) -> bool:
        """False while a position command may be far from its joint, and so must not be sent."""
        return self.phase == states.TRACKING or all(drive.is_placed for drive in self.drives)

    @property
    def safe_values(self) -> list[float]:
        """Where each joint's u goes while it is not controlled."""
        return [joint.safe for joint in self.joints]

    def handle(self, event: Event) -> None:
        """Go to the state that follows `event`."""
        stops = [joint.stops and self._has_positions for joint in self.joints]
        catches = [joint.settings.catches for joint in self.joints]
        state = self.state = next_state(self.state, event, stops, catches)
        self.phase, self.fault = state.phase, state.fault.message if state.fault else ""
        for joint, mode in zip(self.joints, state.modes, strict=True):
            joint.is_controlled = mode is Mode.CONTROLLED
            joint.has_reading = mode is not Mode.NO_READING
            joint.is_tracking = state.phase == states.TRACKING
        if event.response is Response.BACK_OFF:
            self.drives[event.joint].give_way()
        for drive in self.drives if event.kind is Fault.READING_JUMPED else []:
            drive.note_jump()
        request = Request(state.token, self.phase, self.fault)
        if event.response is Response.RETREAT:
            self.request = request._replace(retreat=self.modelling.pose_before_contact())
        elif request[:3] != self.request[:3]:
            # An observer that hears only the latest request must still go back.
            retreat = self.request.retreat if state.token == self.request.token else ()
            self.request = request._replace(retreat=retreat)

    def hear(self, event: Event) -> None:
        """Take a fault from the observer's half. A monitor may know of a deeper cause."""
        for monitors in self._monitors if self.phase == states.TRACKING else []:
            for monitor in monitors:
                if cause := monitor.explain():
                    self.handle(cause)
        self.handle(event)

    def note_restart(self) -> None:
        """The references have started afresh by themselves. After a fault, so does each servo."""
        self.handle(Event(Signal.REFERENCES_RESTARTED))
        for joint in self.joints if self.fault else []:
            if joint.has_reading and joint.settings.interface == "position":
                joint.drive.take_over(0.0, 0.0, roughly=True)
                self.handle(Event(Signal.READING_LOST, joint.index))

    def start(self, estimate: Estimate) -> bool:
        """Restart every joint. Returns whether its command is now the load that it already had."""
        positions, is_first = estimate.positions, not self.has_commanded
        weights = self.modelling.start(positions)
        if is_first:
            self.loads.compare(estimate.efforts, weights)
        loads = self.loads.measured(estimate.efforts)
        for drive, load in zip(self.drives, loads, strict=True):
            drive.seeks_load = is_first and load != load
        takes_over = False
        if is_first:
            loads = self.loads.plausible([a if a == a else weights[i] for i, a in enumerate(loads)])
            is_unloaded = self.drives[0].takes_effort and self.loads.are_zero(estimate.efforts)
            takes_over = is_unloaded or any(map(isfinite, loads))
        model = self.modelling.model
        is_reset, self._started_for = self.state.token != self._started_for, self.state.token
        for i, joint in enumerate(self.joints):
            if is_reset and self._is_braking(joint, estimate.references[i]):
                continue
            load = loads[i]
            if load != load and joint.stops and not is_first:
                load = joint.safe + (model.weight_changes[i] if model else 0.0)
            elif load != load:
                load = joint.controller.u
            joint.restart(positions[i], load, take_over=takes_over)
            self._restart_monitors(joint, positions[i])
        self._holding.restart()
        self._history.rows.clear()
        self._references, self._rested_for = positions, 0.0
        self._has_positions = positions[0] == positions[0]
        self.handle(Event(Signal.STARTED))
        if takes_over:
            self.commands, self.has_commanded = [drive.command for drive in self.drives], True
        return takes_over

    def check(self, estimate: Estimate) -> None:
        """Note which joints have a reading, and run the monitors of those that are controlled."""
        positions, errors, dt = estimate.positions, estimate.errors, estimate.dt
        if self.modelling.is_on and self.is_closed:
            self.modelling.before_commands(errors, dt)
        if not self.drives[0].takes_effort:
            self._pass_measurements(estimate)
        for i, joint in enumerate(self.joints):
            position, error = positions[i], errors[i]
            if error != error or not joint.is_controlled:
                self._note_reading(joint, position, error)
        for i, joint in enumerate(self.joints):
            for monitor in self._monitors[i] if joint.is_controlled else []:
                if not monitor.is_on:
                    continue
                if event := monitor.check(positions[i], errors[i], dt):
                    self.handle(self._with_unanswered_pushes(event, positions))
                if not joint.is_controlled:
                    break

    def control(self, estimate: Estimate) -> None:
        """Work out the `commands`: the law's for a controlled joint, and else toward the safe."""
        terms, positions, errors = estimate.terms, estimate.positions, estimate.errors
        dt, commands = estimate.dt, []
        velocities, accelerations = estimate.velocities, estimate.accelerations
        for i, drive in enumerate(self.drives):
            drive.rates.known_velocity = velocities[i] if velocities else nan
            drive.rates.known_acceleration = accelerations[i] if accelerations else nan
        if self.modelling.feedback and self.is_closed:
            self.modelling.weigh(terms, dt)
        for i, joint in enumerate(self.joints):
            if joint.is_controlled and not joint.is_withheld:
                commands.append(joint.track(terms[i], positions[i], errors[i], dt))
            else:
                commands.append(joint.ramp_to_safe(dt))
        self.commands = commands
        self.has_commanded = self.has_commanded or self.is_closed

    def learn(self, estimate: Estimate) -> None:
        """What the next command needs, but this one did not have to wait for."""
        if not self.is_closed:
            return
        positions, errors, dt = estimate.positions, estimate.errors, estimate.dt
        is_tracking, is_saturated = self.phase == states.TRACKING, False
        for joint in self.joints:
            joint.drive.learns = is_tracking
            joint.drive.adapt()
            is_saturated = is_saturated or (joint.is_controlled and joint.is_saturated)
        if contact := self.modelling.after_commands(estimate, self.commands, is_tracking):
            self.handle(contact)
        self._history.rows.append((dt, errors, positions, [each.u for each in self.controllers]))
        if is_saturated or self._saturated_for:
            self._note_saturation(is_saturated, dt)
        if self._stops:
            self._note_rest(estimate.references, dt)
            self._holding.add(positions, estimate.references, errors, dt)
        self._references = estimate.references

    def silence(self, seconds: float, missing: str, cause: str) -> bool:
        """Nothing has come for `seconds`. Returns whether `ramp` should now give the commands."""
        is_running, is_lost = self.phase in states.RUNNING, seconds > self.silence_limit
        is_fault = is_lost and is_running and self.phase != states.DEACTIVATING
        if is_fault:
            cause = f": {cause}" if cause else ""
            self.handle(Fault.NO_SAMPLES.event(missing=missing, seconds=seconds, cause=cause))
        for joint in self.joints if is_lost and self.has_commanded else []:
            joint.drive.note_silence(seconds)
            if joint.has_reading and not joint.drive.is_placed:
                self.handle(Event(Signal.READING_LOST, joint.index))
        if not is_running:
            return self.has_commanded
        model_steers = self.modelling.note_silence(seconds, self.silence_limit)
        # A command carries noise, which a resting joint would integrate.
        is_at_rest = self._rested_for > _SETTLING and all(joint.stops for joint in self.joints)
        is_bridged = self.silence_limit < inf and seconds > _BRIDGE * self._period
        return (
            is_fault or self.phase == states.BLIND or (is_bridged and (is_at_rest or model_steers))
        )

    def ramp(self, dt: float) -> None:
        """With no sample, move each command toward its safe value at r̄."""
        if self.phase in states.RUNNING:
            self.modelling.steer_unseen()
        self.commands = [joint.ramp_to_safe(dt) for joint in self.joints]

    def coast(self, dt: float) -> None:
        """With no sample, keep each command, except one above a ū that has been lowered."""
        self.commands = [drive.coast(min(dt, self._period)) for drive in self.drives]

    def place(self, positions: Sequence[float]) -> None:
        """Start each position command that has no value yet."""
        for drive, position in zip(self.drives, positions, strict=True):
            if abs(position) <= LARGEST:
                drive.place(position)
        self.commands = [drive.command for drive in self.drives]

    def take_loads(self, efforts: Sequence[float]) -> None:
        """Something else holds the arm at rest, so the measured `efforts` are its loads."""
        for joint, load in zip(self.joints, self.loads.measured(efforts), strict=True):
            if load == load and self.has_commanded:
                joint.load.restart(load)
            elif load == load and self._stops:
                joint.restart(nan, load, take_over=True)

    def _is_braking(self, joint: Joint, reference: float) -> bool:
        """Whether a joint's moving reference has outlasted a reset. Its drive then goes on too."""
        near = min(joint.settings.error_bound, joint.settings.lead_max or inf)
        goes_on = abs(reference - self._references[joint.index]) < near
        return joint.is_controlled and joint.drive.rates.velocity != 0.0 and goes_on

    def _pass_measurements(self, estimate: Estimate) -> None:
        for i, drive in enumerate(self.drives):
            velocities = estimate.measured_velocities
            drive.measured_velocity = velocities[i] if velocities else nan
            drive.measured_effort = estimate.efforts[i] if estimate.efforts else nan

    def _configure_monitors(self) -> None:
        self._stops = any(joint.stops for joint in self.joints)
        for monitors in self._monitors:
            for monitor in monitors:
                monitor.configure()

    def _restart_monitors(self, joint: Joint, position: float) -> None:
        for monitor in self._monitors[joint.index]:
            monitor.restart(position)

    def _note_reading(self, joint: Joint, position: float, error: float) -> None:
        if error != error:
            if joint.has_reading:
                self.handle(Event(Signal.READING_LOST, joint.index))
        elif joint.has_reading and not self._has_moved_off(joint, position):
            joint.drive.watch(position)
        else:
            self.handle(Event(Signal.READING_FOUND, joint.index))
            if joint.is_controlled:
                joint.resume(position)
                self._restart_monitors(joint, position)
            elif joint.settings.interface == "position":
                # It may have been moved meanwhile, so its command goes to it.
                joint.drive.resume(position)
            elif joint.drive.takes_effort:
                joint.drive.watch(position)

    def _has_moved_off(self, joint: Joint, position: float) -> bool:
        """Whether a released joint is on the move, and can be caught."""
        if joint.released_at != joint.released_at:
            joint.released_at = position
        has_moved = abs(position - joint.released_at) > joint.clear_travel
        return has_moved and joint.settings.catches and self.phase in states.RUNNING

    def _with_unanswered_pushes(self, event: Event, positions: Sequence[float]) -> Event:
        """If several joints pushed and no reading changed, the arm may be under way unseen.

        The opposite impulse stops it. That is harmless to an arm that is on its brakes, and ends
        for each joint as soon as its reading changes.
        """
        joints, safe = self.joints, self.safe_values
        if not (self.phase == states.TRACKING and self._stops and joints[0].drive.takes_effort):
            return event
        if event.kind not in (Fault.FROZEN, Fault.STALLED, Fault.OUTPUT_STOPPED, Fault.NO_RESPONSE):
            return event
        pushes = [abs(j.controller.u - safe[j.index]) / j.settings.u_max for j in joints]
        # A driver may repeat a sample or two.
        is_stale = all(row[2] == positions for row in list(self._history.rows)[-3:])
        if sum([push > _LIGHT_PUSH for push in pushes]) < 2 or not is_stale:
            return event
        for i, joint in enumerate(joints):
            impulse = self._history.unanswered_impulse(i, positions[i], safe[i])
            joint.blind_impulse = impulse if joint.stops else 0.0
        return Fault.ALL_FROZEN.event(finding=event.message)

    def _note_saturation(self, is_saturated: bool, dt: float) -> None:
        self._saturated_for = max(self._saturated_for - dt, 0.0)
        if not self._saturated_for:
            flags = tuple([each.is_saturated for each in self.joints]) if is_saturated else ()
            self._saturated_for = _SATURATION if is_saturated else 0.0
            if flags != self.request.saturated:
                self.request = self.request._replace(saturated=flags)

    def _note_rest(self, references: Sequence[float], dt: float) -> None:
        last = self._references
        if self.phase == states.TRACKING:
            moved = references != last or not self._has_positions
            self._rested_for = 0.0 if moved else self._rested_for + dt
            return
        moved = any(abs(a - b) > 0.0 for a, b in zip(references, last, strict=True))
        self._rested_for = 0.0 if moved else self._rested_for + dt
        signal = Signal.REFERENCES_MOVE
        if self._rested_for > 2.0 * dt:
            signal = Signal.SETTLED if self._rested_for > _SETTLING else Signal.REFERENCES_REST
        self.handle(Event(signal))
