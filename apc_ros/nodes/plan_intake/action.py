"""The FollowJointTrajectory action. Importing this needs control_msgs."""

from itertools import count
from typing import Any, NamedTuple

from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionServer, CancelResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.task import Future

from apc_ros.nodes.messages.qos_and_stamps import nanoseconds, set_stamp
from apc_ros.nodes.plan_intake.channel import Channel
from apc_ros.nodes.plan_intake.protocol import Cancel, Offer, Progress, Setup
from apc_ros.nodes.plan_intake.reading import read_plan
from apc_ros.reference.goal import INVALID_GOAL, Goal, Refusal, Tolerances

# A client has this long, s, to ask for a result.
_RESULT_LIFETIME = 60
_LOOK_PERIOD = 2.0


class _Job(NamedTuple):
    handle: Any
    ended: Future


class PlanAction:
    """Every goal is accepted, and a bad one then aborted: a rejection could not carry its cause."""

    def __init__(self, node: Node, setup: Setup, channel: Channel) -> None:
        self._node, self.setup, self._channel = node, setup, channel
        self._tickets = count(1)
        self._jobs: dict[int, _Job] = {}
        self.has_served = False
        self._server = ActionServer(
            node,
            FollowJointTrajectory,
            setup.action,
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            handle_accepted_callback=self._on_goal,
            cancel_callback=self._on_cancel,
            result_timeout=_RESULT_LIFETIME,
        )
        self._timer = node.create_timer(_LOOK_PERIOD, self._look_for_rival)

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)
        self._server.destroy()

    def abort_all(self, reason: str) -> None:
        for ticket in list(self._jobs):
            self.on_progress(Progress(ticket, Goal("aborted", INVALID_GOAL, reason)))

    def on_progress(self, progress: Progress) -> None:
        job = self._jobs.get(progress.ticket)
        if job is None or job.ended.done():
            return
        if progress.goal.status == "active":
            job.handle.publish_feedback(self._feedback(progress))
        else:
            job.ended.set_result(progress.goal)

    def _rival(self) -> str:
        """Says what to do if another node serves this action too."""
        action = self.setup.action
        for each in self._node.get_publishers_info_by_topic(f"{action}/_action/status"):
            # Our own predecessor stays in the graph for a while after it was killed.
            if each.node_name not in (self._node.get_name(), "_NODE_NAME_UNKNOWN_"):
                return (
                    f"the node {each.node_name} serves {action} too, so both would get each goal. "
                    "Rename one of them, or unload the other: an inactive "
                    "joint_trajectory_controller keeps its action server"
                )
        return ""

    def _look_for_rival(self) -> None:
        if rival := self._rival():
            self._node.get_logger().error(rival, throttle_duration_sec=30.0)

    def _on_goal(self, handle: Any) -> None:
        ticket, request, self.has_served = next(self._tickets), handle.request, True
        self._jobs[ticket] = _Job(handle, Future())
        try:
            if rival := self._rival():
                raise Refusal(rival)
            if request.multi_dof_trajectory.points:
                raise Refusal("multi_dof_trajectory is not supported")
            plan = read_plan(request.trajectory, self.setup.names, self.setup.limits)
            stamp = nanoseconds(request.trajectory.header.stamp)
            self._channel.send(Offer(ticket, plan, stamp, _tolerances(request)))
        except Refusal as error:
            self.on_progress(Progress(ticket, error.as_goal()))
        request.trajectory.points = []  # The handle outlives the goal.
        handle.execute()

    def _on_cancel(self, handle: Any) -> CancelResponse:
        for ticket, job in self._jobs.items():
            if job.handle is handle:
                self._channel.send(Cancel(ticket))
        return CancelResponse.ACCEPT

    async def _execute(self, handle: Any) -> Any:
        ticket = next(ticket for ticket, job in self._jobs.items() if job.handle is handle)
        goal = await self._jobs[ticket].ended
        del self._jobs[ticket]
        if goal.status == "succeeded":
            handle.succeed()
        elif goal.status == "canceled" and handle.is_cancel_requested:
            handle.canceled()
        else:
            self._node.get_logger().warning(f"goal aborted: {goal.reason}")
            handle.abort()
        return FollowJointTrajectory.Result(error_code=goal.code, error_string=goal.reason)

    def _feedback(self, progress: Progress) -> Any:
        feedback = FollowJointTrajectory.Feedback(joint_names=self.setup.names)
        set_stamp(feedback.header.stamp, progress.stamp)
        desired, actual, error = feedback.desired, feedback.actual, feedback.error
        desired.positions, desired.velocities = progress.targets, progress.target_velocities
        actual.positions, actual.velocities = progress.positions, progress.velocities
        error.positions = [a - b for a, b in zip(desired.positions, actual.positions, strict=True)]
        error.velocities = [
            a - b for a, b in zip(desired.velocities, actual.velocities, strict=True)
        ]
        goal = progress.goal
        set_stamp(desired.time_from_start, round(max(goal.time, 0.0) * 1e9))
        set_stamp(actual.time_from_start, round(max(goal.time + goal.delay, 0.0) * 1e9))
        return feedback


def _tolerances(request: Any) -> Tolerances:
    return Tolerances(
        {each.name: each.position for each in request.path_tolerance},
        {each.name: each.position for each in request.goal_tolerance},
        {each.name: each.velocity for each in request.path_tolerance},
        {each.name: each.velocity for each in request.goal_tolerance},
        nanoseconds(request.goal_time_tolerance) * 1e-9,
    )
