"""The observer's side of its plan server: plans in, and their progress out."""

import socket
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from time import monotonic, time_ns

from apc_ros.errors import RunError
from apc_ros.extras import apt_line
from apc_ros.nodes.messages.qos_and_stamps import has_control_msgs
from apc_ros.nodes.plan_intake.channel import Channel
from apc_ros.nodes.plan_intake.protocol import Cancel, Offer, Progress, Setup
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.nodes.process.realtime import make_ordinary
from apc_ros.parameters.topics import PLAN
from apc_ros.reference.goal import INVALID_GOAL, Goal, Refusal
from apc_ros.reference.plan import LONGEST_WAIT
from apc_ros.safety.states import CONTROLLING
from apc_ros.sample.estimator import Estimator

# The first server gets this long to start, and one that fails to is tried again after this, s.
_PATIENCE, _RETRY = 60.0, 1.0
# A joint below this speed, rad/s or m/s, may be at rest.
_RESTING = 0.02
# It is only turning or creeping while it is this far from its reference, rad or m. That is a fifth
# of the distance by which MoveIt lets a plan start off.
_ARRIVED = 0.002
# A result waits for this many reports at most, since friction may keep a joint further off.
_LONGEST_SETTLING = 10


class Plans:
    """`controller` is the node under whose name plans are taken. `goals` await a result."""

    def __init__(
        self, node: ManagedNode, names: list[str], estimator: Estimator, controller: str
    ) -> None:
        self._node, self._names, self._estimator, self._controller = (
            node,
            names,
            estimator,
            controller,
        )
        self.goals: dict[int, Goal] = {}
        self.on_offer: Callable[[], None] | None = None
        # The ROS time, in ns, that the references have reached.
        self.plant_time: Callable[[], int] = lambda: node.get_clock().now().nanoseconds
        self._watched: Goal | None = None
        # For goals whose plans have braked, how many more reports may wait for the joints to rest.
        self._settling: dict[int, int] = {}
        self._heard = threading.Event()
        self._open = True
        self._start()
        if not has_control_msgs():
            node.get_logger().info(
                "follow_joint_trajectory and controller_state are off, since control_msgs cannot "
                f"be found: {apt_line('control_msgs')}"
            )

    def wait_until_ready(self) -> None:
        """So that whoever sees the loop running can send it a plan."""
        if not self._heard.wait(_PATIENCE) or self._channel.closed:
            self.close()
            raise RunError("the process that takes plans in did not start")

    def look(self, stamp: int) -> None:
        """Take any mail that came before there was an executor to wake, and report."""
        self._on_mail()
        self.report(stamp)

    def configure(self, controller: str = "") -> None:
        """Pass the present limits on, and the controller's name if that has changed."""
        self._controller = controller or self._controller
        resolve = self._node.resolve_topic_name
        setup = Setup(
            self._names,
            [axis.shaper.limits for axis in self._estimator.tracker.axes],
            resolve("joint_trajectory"),
            resolve(f"{self._controller}/joint_trajectory"),
            resolve(f"{self._controller}/follow_joint_trajectory"),
            f"{resolve('estimate')}/{PLAN}",
        )
        self._channel.post(setup)

    def report(self, stamp: int, *, final: bool = False) -> None:
        """Send each goal's progress or result. A `final` report does not wait for the arm."""
        self._channel.flush()
        for ticket, goal in list(self.goals.items()):
            if goal.status != "active" and (final or self._has_stopped(ticket, goal, stamp)):
                self._settling.pop(ticket, None)
                self._channel.post(Progress(ticket, self.goals.pop(ticket)))
            elif stamp and not self._channel.backed_up:
                axes = self._estimator.tracker.axes
                targets, positions = [a.target for a in axes], [a.position for a in axes]
                rates = [a.shaper.velocity for a in axes], [a.velocity for a in axes]
                self._channel.post(
                    Progress(
                        ticket, replace(goal, status="active"), stamp, targets, positions, *rates
                    )
                )
        if self._watched and self._watched.status != "active":
            if self._watched.status == "aborted":
                self._node.get_logger().warning(f"trajectory aborted: {self._watched.reason}")
            self._watched = None

    def close(self) -> None:
        self._open = False
        self.report(0, final=True)
        self._channel.close()
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(2.0)
        self._child.kill()
        self._child.wait()

    def _has_stopped(self, ticket: int, goal: Goal, stamp: int) -> bool:
        """A client plans again from the state at a result, so that waits until the arm rests."""
        arbiter, axes = self._estimator.arbiter, self._estimator.tracker.axes
        if arbiter.following or self._estimator.request.state not in CONTROLLING:
            return True
        if arbiter.brakes_for(goal):
            self._settling[ticket] = _LONGEST_SETTLING
            return False
        left = self._settling[ticket] = self._settling.get(ticket, 0) - bool(stamp)
        rests = all(abs(a.velocity) < _RESTING and abs(a.error) < _ARRIVED for a in axes)
        return left <= 0 or (bool(stamp) and rests)

    def _start(self) -> None:
        node = self._node
        ours, theirs = socket.socketpair()
        where = (f"{node.get_name()}_plans", node.get_namespace(), node.context.get_domain_id())
        with theirs:
            arguments = map(str, (*where, theirs.fileno()))
            self._child = subprocess.Popen(
                [sys.executable, "-m", "apc_ros.nodes.plan_intake.server", *arguments],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        make_ordinary(self._child.pid)
        self._running, self._has_worked, self._restart_at = True, False, 0.0
        self._channel = Channel(ours, self._wake)
        self.configure()

    def _wake(self) -> None:
        """Called by the channel's thread. The events executor has no guard conditions."""
        self._heard.set()
        if self._open and (executor := self._node.executor):
            executor.create_task(self._on_mail)

    def _on_mail(self) -> None:
        if not self._open:
            return
        closed = self._channel.closed
        for message in self._channel.received():
            self._has_worked = True
            if isinstance(message, Offer):
                self._take(message)
                if self.on_offer:
                    self.on_offer()
            elif isinstance(message, Cancel) and not message.ticket:
                self._estimator.arbiter.end("canceled", "an empty trajectory came", INVALID_GOAL)
            elif isinstance(message, Cancel) and message.ticket in self.goals:
                self.goals[message.ticket].end("canceled")
        if self.goals:
            self.report(0)
        if closed and self._running:
            self._bury()
        if not self._running and monotonic() >= self._restart_at:
            self._start()

    def _bury(self) -> None:
        """The server has died. If it never got to work, the next one waits a little."""
        when = "" if self._has_worked else " before it was ready"
        self._node.get_logger().error(
            f"the process that takes plans in died{when}; starting another"
        )
        for goal in self.goals.values():  # Nobody could cancel these any more.
            goal.end("canceled")
        self.goals.clear()
        self._child.kill()
        threading.Thread(target=self._child.wait, daemon=True).start()  # The loop cannot wait.
        self._channel.close()
        self._running = False
        self._restart_at = monotonic() + (0.0 if self._has_worked else _RETRY)

    def _take(self, offer: Offer) -> None:
        try:
            if not self._node.active:
                raise Refusal("the observer is not active")
            goal = self._estimator.follow(offer.plan, self._elapsed(offer.stamp), offer.tolerances)
        except Refusal as error:
            goal = error.as_goal()
            if not offer.ticket:
                self._node.get_logger().error(f"trajectory refused: {error}")
                return
        if offer.ticket:
            self.goals[offer.ticket] = goal
        else:
            self._watched = goal

    def _elapsed(self, stamp: int) -> float:
        if not stamp:
            return 0.0
        elapsed = (self.plant_time() - stamp) * 1e-9
        if self._node.simulated and abs(time_ns() - stamp) * 1e-9 < LONGEST_WAIT < abs(elapsed):
            raise Refusal(
                "its stamp is from the wall clock, but this node runs on the simulated clock; "
                "set use_sim_time on the sender too"
            )
        return elapsed
