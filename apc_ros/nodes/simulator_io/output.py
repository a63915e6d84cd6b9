"""What the simulator publishes for one sample."""

from collections.abc import Callable, Sequence
from math import nan
from typing import Any

from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from apc_msgs.msg import ObserverState, PlantState
from apc_ros.nodes.messages.estimate import fill
from apc_ros.nodes.messages.float_stamps import StampTeller
from apc_ros.nodes.messages.qos_and_stamps import RELIABLE, TELEMETRY, set_stamp
from apc_ros.nodes.simulator_io.plans import SimulatorMotion
from apc_ros.parameters.topics import measurement_topic
from apc_ros.signals import Estimate
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World


class SimulatorOutput:
    """Publishes what the loop needs first, and the other topics only while someone listens."""

    def __init__(
        self, node: Node, scenario: Scenario, world: World, motion: SimulatorMotion | None = None
    ) -> None:
        wiring = scenario.wiring
        self._world, self._motion = world, motion
        self._names = list(wiring.names)
        self._orders = [each.relative_degree for each in scenario.settings]
        self._stamp = 0
        self._float = Float64()
        self._joints = JointState(name=self._names)
        self._estimate = ObserverState()
        self._plant = PlantState(name=self._names)

        makers: dict[str, tuple[type, Callable[[], Any]]] = {}
        if node.get_parameter("use_sim_time").value:
            makers["/clock"] = (Clock, self._clock)
        sends_targets = scenario.simulator.reference not in ("none", "plan")
        if wiring.stamped:
            if wiring.source != "error" and sends_targets:
                makers["joint_targets"] = (JointState, lambda: self._joint_state(world.references))
            makers[wiring.joint_states_topic] = (JointState, self._joint_states)
            if wiring.source == "error":
                makers["joint_errors"] = (
                    JointState,
                    lambda: self._joint_state(world.measured_errors()),
                )
        else:
            if sends_targets:
                makers["reference"] = (Float64, lambda: self._number(world.references[0]))
            makers["output"] = (Float64, lambda: self._number(world.measured[0]))
            makers["error"] = (Float64, lambda: self._number(world.measured_errors()[0]))
        loop_topic = measurement_topic(wiring)
        if scenario.settings[0].feedback == "state":
            loop_topic = "estimate"
            makers[loop_topic] = (ObserverState, self._true_estimate)
        makers["~/state"] = (PlantState, self._plant_state)

        # A target goes out ahead of the measurement that it belongs to.
        urgent = {"/clock", loop_topic}
        if wiring.source != "error":
            urgent |= {"joint_targets", "reference"}
        unstamped = makers[loop_topic][0] is Float64
        self._teller = StampTeller(node, scenario.sample_period) if unstamped else None
        self._topics = []
        for topic in sorted(makers, key=lambda topic: topic not in urgent):
            message, make = makers[topic]
            qos = RELIABLE if topic in urgent else TELEMETRY
            publisher = node.create_publisher(message, topic, qos)
            self._topics.append((publisher, make, topic in urgent, topic == loop_topic))
            if topic == loop_topic:
                self.loop_publisher = publisher
            elif topic == "~/state":
                self.state_publisher = publisher

    def publish(self, stamp: int) -> None:
        self._stamp = stamp
        if self._teller and not self._world.lost:
            self._teller.announce(stamp)
        for publisher, make, urgent, feeds_loop in self._topics:
            if not (feeds_loop and self._world.lost) and (
                urgent or publisher.get_subscription_count()
            ):
                publisher.publish(make())

    def _number(self, value: float) -> Float64:
        self._float.data = value
        return self._float

    def _joint_state(self, positions: Sequence[float], efforts: Sequence[float] = ()) -> JointState:
        set_stamp(self._joints.header.stamp, self._stamp)
        self._joints.position, self._joints.effort = positions, efforts
        return self._joints

    def _joint_states(self) -> JointState:
        world = self._world
        return self._joint_state(world.measured, world.efforts if world.reports_effort else ())

    def _clock(self) -> Clock:
        message = Clock()
        set_stamp(message.clock, self._stamp)
        return message

    def _true_estimate(self) -> ObserverState:
        states = self._world.error_states(self._orders)
        unknown = [nan] * len(states)
        errors = [state[0] for state in states]
        estimate = Estimate(
            self._stamp, self._names, self._world.dt, states, errors, unknown, unknown, unknown
        )
        return fill(self._estimate, estimate)

    def _plant_state(self) -> PlantState:
        world, message = self._world, self._plant
        set_stamp(message.header.stamp, self._stamp)
        message.time = world.t
        references: Sequence[float] = world.references
        if self._motion:
            references = self._motion.targets(self._stamp, references)
        message.output, message.reference = world.outputs, references
        message.error = [y - r for y, r in zip(world.outputs, references, strict=True)]
        message.command, message.state = world.efforts, world.process.state
        return message
