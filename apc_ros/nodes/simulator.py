"""The `plant_simulator` node."""

import time
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import UInt64

from apc_msgs.msg import ControllerRequest, ObserverState
from apc_ros.errors import InputError, RunError
from apc_ros.nodes.messages.commands import CommandSubscriber
from apc_ros.nodes.messages.observer_link import beside_estimate
from apc_ros.nodes.messages.qos_and_stamps import BEST_EFFORT, LATCHED, RELIABLE, TELEMETRY
from apc_ros.nodes.process.parameters import NodeParameters
from apc_ros.nodes.process.realtime import RealTime
from apc_ros.nodes.simulator_io.output import SimulatorOutput
from apc_ros.nodes.simulator_io.plans import SimulatorMotion
from apc_ros.nodes.simulator_io.trace import SimulatorTrace
from apc_ros.parameters import topics
from apc_ros.parameters.settings import Sampling
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.values import Values
from apc_ros.parameters.wiring import Scheduling, Wiring
from apc_ros.progress import progress_bar
from apc_ros.safety.states import INACTIVE
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World
from apc_ros.stop_signal import StopSignal

# DDS tells each side of a match separately, so the peers get a moment after the simulator knows.
_SETTLE = 0.3
# A listener that has not subscribed to the controller's state after this long, s, never will.
_DISCOVERY = 5.0
# This much lost time, s, is made up. A longer stall just delays the run.
_CATCH_UP = 0.1
# Running free, samples stay this share of a period apart meanwhile: no real plant sends a burst.
_SHORTEST = 0.7
_ABOVE_THE_LOOP = 5
_NO_COMMAND = "no command came"
_NOT_ACCEPTED = "ppo_observer, whose log says why, did not accept the plan"


class _Stopped(Exception):
    pass


class SimulatorNode(Node):
    """A plant behind a driver's topics."""

    def __init__(self) -> None:
        super().__init__("plant_simulator")
        shared = [Sampling, Wiring, SimulatorSettings]
        values = NodeParameters(self, shared, None, _refuse_change).values
        self._scenario = scenario = Scenario.from_values("", values)
        self._settings = settings = scenario.simulator
        self._world = World(settings, scenario.sample_period, scenario.wiring.joints)
        if self._world.plan:
            self._world.plan.check(scenario.settings)
        qos = RELIABLE if settings.lockstep else BEST_EFFORT
        self._commands = CommandSubscriber(self, scenario, qos, self._world.command)
        self._trace = None
        if settings.trace_file:
            self._trace = SimulatorTrace(self, scenario, Path(settings.trace_file))
        if self._trace and scenario.has_observer_funnel:
            self.create_subscription(ObserverState, "estimate", self._trace.add_estimate, TELEMETRY)
        self._motion = None
        if settings.reference in ("plan", "none") and scenario.wiring.source != "error":
            listener = self._trace.add_motion if self._trace else None
            self._motion = SimulatorMotion(self, scenario, self._world.plan, listener)
        self._output = SimulatorOutput(self, scenario, self._world, self._motion)
        self._deactivate = self.create_client(
            ChangeState, beside_estimate(self, topics.CHANGE_STATE)
        )
        # Each peer announces itself once active. DDS discovers a node's subscriptions in order,
        # so a peer heard here also knows of the ones above.
        self._absent = {"apc_controller": topics.RESTART}
        if scenario.settings[0].feedback == "output":
            self._absent["ppo_observer"] = topics.RESTARTED
        for peer, topic in self._absent.items():
            self.create_subscription(UInt64, topic, partial(self._on_peer, peer), LATCHED)
        self._last_peer = list(self._absent)[-1]
        self._restarted = self._inactive = False
        self._fault = ""
        self._accepted_by = inf
        self.create_subscription(
            ControllerRequest, beside_estimate(self, topics.REQUEST), self._on_request, LATCHED
        )

    def _on_peer(self, peer: str, _: UInt64) -> None:
        self._absent.pop(peer, None)
        self._restarted = self._restarted or peer == self._last_peer

    def _on_request(self, message: ControllerRequest) -> None:
        self._inactive = message.state == INACTIVE
        if message.fault:
            self._fault = f"the controller faulted: {message.fault}"

    def keep_time(self) -> None:
        """Running free it is the loop's driver, so it asks for a priority above the loop's."""
        priority, settings = self._scenario.wiring.priority, self._settings
        if priority and settings.real_time_factor and not settings.lockstep:
            # The controller has the warning to give.
            real_time = RealTime(Scheduling(), priority + _ABOVE_THE_LOOP, self.get_logger().debug)
            self.create_timer(1.0, real_time.tend, None, Clock(clock_type=ClockType.STEADY_TIME))

    def run(self, executor: Any, stop: StopSignal) -> None:
        """Wait for the loop, then simulate until `duration` or `stop`."""
        self._executor, self._stop = executor, stop
        failure = ""
        try:
            self._simulate(self._start())
            # Read now: releasing the controller aborts a plan that is merely unfinished.
            failure = self._motion.failure if self._motion else ""
            self._release_controller()
            if self._motion and self._motion.is_pending:
                raise RunError(f"{_NOT_ACCEPTED} before the run ended")
        except _Stopped:
            pass
        finally:
            if self._trace:
                self._trace.write()
        if self._trace and self._trace.fault:
            raise RunError(f"the controller faulted: {self._trace.fault}")
        if failure:
            raise RunError(self._fault or failure)

    def _start(self) -> int:
        """Publish the first sample once the loop can take it, and return its stamp."""
        period = self._scenario.sample_period
        # Whoever activates the nodes by hand takes their time, unless they have set a limit.
        limited = self._scenario.wiring.autostart or "peer_timeout" in self._scenario.values
        patience = self._settings.peer_timeout if limited else inf
        deadline = time.monotonic() + patience
        while self._settings.wait_for_listener:
            if self._output.state_publisher.get_subscription_count():
                deadline += self._wait_for_whole_listeners()
                break
            if time.monotonic() > deadline and not self._absent:
                raise RunError("nothing subscribed to ~/state (wait_for_listener, peer_timeout)")
            self._spin_until(time.monotonic() + 0.02, deadline if self._absent else inf)
        while self._motion and not self._motion.is_connected:
            self._spin_until(time.monotonic() + 0.02, deadline, "nothing took plans")
        if self._settings.lockstep:
            while self._absent or not self._output.loop_publisher.get_subscription_count():
                self._spin_until(time.monotonic() + 0.02, deadline)
            self._spin_until(time.monotonic() + _SETTLE)
        simulated = self.get_parameter("use_sim_time").value
        stamp, due = 0, time.monotonic()
        while True:
            # Once heard, its time counts periods: a busy machine must not pass for a slow driver.
            heard = stamp and self._output.loop_publisher.get_subscription_count()
            stamp = stamp + round(period * 1e9) if simulated or heard else time.time_ns()
            self._restarted = False
            self._output.publish(stamp)
            if self._settings.lockstep:
                return stamp
            # Like a robot on its brakes: it reports where it is until someone takes over.
            now = time.monotonic()
            due = max(due + period, now - _CATCH_UP)
            self._spin_until(max(due, now + _SHORTEST * period), deadline)
            if self._commands.complete:
                return stamp

    def _wait_for_whole_listeners(self) -> float:
        """A recorder may find the controller's state seconds after ours. Returns the wait, s."""

        def listeners(topic: str) -> set[tuple[str, str]]:
            found = self.get_subscriptions_info_by_topic(topic)
            return {(each.node_namespace, each.node_name) for each in found}

        start, ours = time.monotonic(), self._output.state_publisher.topic_name
        while listeners(ours) - listeners(topics.STATE) and time.monotonic() < start + _DISCOVERY:
            self._spin_until(time.monotonic() + 0.02)
        self._spin_until(time.monotonic() + _SETTLE)
        return time.monotonic() - start

    def _simulate(self, first_stamp: int) -> None:
        world, settings, commands = self._world, self._settings, self._commands
        last = self._scenario.samples - 1 if settings.duration else -1
        pace = 1.0 / settings.real_time_factor if settings.real_time_factor else 0.0
        shortest = 0.0 if settings.lockstep else _SHORTEST * pace * self._scenario.sample_period
        stamp = first_stamp
        began = due = woke = time.monotonic()
        with progress_bar(settings.duration, "s", shown=settings.progress) as advance_to:
            while True:
                if settings.lockstep and not world.lost:
                    self._await_answer(stamp)
                due = max(due + pace * world.next_step(), time.monotonic() - _CATCH_UP)
                self._spin_until(max(due, woke + shortest))
                woke = time.monotonic()
                commands.fresh.clear()
                command = list(commands.commands)
                if self._trace:
                    self._trace.add(world, command[: len(world.outputs)], stamp)
                if world.index == last:
                    break
                if self._motion:
                    self._offer_plan(self._motion)
                world.advance(command)
                commands.advance(world.dt)
                stamp = first_stamp + round(world.t * 1e9)
                self._output.publish(stamp)
                if not world.index % 50:
                    advance_to(world.t)
            advance_to(world.t)
        elapsed = time.monotonic() - began
        self.get_logger().info(f"{last + 1} samples at {(last + 1) / elapsed:.1f} Hz")

    def _await_answer(self, stamp: int) -> None:
        deadline = time.monotonic() + self._settings.peer_timeout
        while not self._is_answered():
            self._spin(0.1, deadline)
            if self._inactive:
                deadline = time.monotonic() + self._settings.peer_timeout
            if self._restarted and not self._commands.complete:
                self._restarted = False  # The loop has forgotten this sample.
                self._output.publish(stamp)

    def _is_answered(self) -> bool:
        # Once the loop is open, commands come whether or not the observer takes a sample.
        awaits_motion = self._world.plan and not (self._fault or self._inactive)
        if awaits_motion and self._motion and not self._motion.heard:
            return False
        return self._commands.complete and (not self._trace or self._trace.answered)

    def _offer_plan(self, motion: SimulatorMotion) -> None:
        """In lock-step the plant waits until it is accepted, so that it starts on one sample."""
        if not motion.is_pending:
            motion.send_if_due(self._world.t)
            self._accepted_by = time.monotonic() + self._settings.peer_timeout
        while motion.is_pending:
            if self._fault:
                raise RunError(f"the plan is refused, since {self._fault}")
            if motion.failure:
                raise RunError(motion.failure)
            self._spin(0.1 * self._settings.lockstep, self._accepted_by, _NOT_ACCEPTED)
            if not self._settings.lockstep:
                break
        motion.heard = False

    def _spin_until(self, due: float, deadline: float = inf, cause: str = _NO_COMMAND) -> None:
        self._spin(0.0, deadline, cause)
        while (left := due - time.monotonic()) > 0.0:
            self._spin(min(left, 0.1), deadline, cause)

    def _spin(self, timeout: float, deadline: float, cause: str = _NO_COMMAND) -> None:
        if self._stop:
            raise _Stopped
        if time.monotonic() > deadline:
            # The observer announces itself by answering the controller.
            if self._absent:
                cause = f"{next(iter(self._absent))} never appeared"
            raise RunError(f"{cause} in {self._settings.peer_timeout:g} s (peer_timeout)")
        self._executor.spin_once(timeout_sec=timeout)

    def _release_controller(self) -> None:
        """Deactivate it, or its watchdog would take the end of the run for a fault."""
        if self._deactivate.service_is_ready():
            transition = Transition(id=Transition.TRANSITION_DEACTIVATE)
            done = self._deactivate.call_async(ChangeState.Request(transition=transition))
            deadline = time.monotonic() + 1.0
            while not done.done() and time.monotonic() < deadline:
                self._executor.spin_once(timeout_sec=0.02)


def _refuse_change(_: Values) -> None:
    raise InputError("the simulator's parameters cannot change while it runs")
