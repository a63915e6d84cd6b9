"""Commands and positions from a bag: our controller's state, or else a driver's topics."""

from array import array
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from apc_ros.errors import InputError
from apc_ros.recordings.bag import Bag
from apc_ros.recordings.bag_traces import read_traces
from apc_ros.recordings.recording import Recording
from apc_ros.recordings.topic_recording import Topic, pair_topics

_JOINT_STATE = "sensor_msgs/msg/JointState"
_ARRAYS = ("std_msgs/msg/Float64MultiArray", "std_msgs/msg/Float32MultiArray")
_FLOATS = ("std_msgs/msg/Float64", "std_msgs/msg/Float32")
# Each is held in memory, at about 350 bytes for seven joints. This is over an hour at 1 kHz.
_MAX_DRIVER_MESSAGES = 10_000_000


def read_bag_recording(
    bag: Bag,
    joints: Sequence[str] = (),
    *,
    state_topic: str = "",
    command_topic: str = "",
    interface: str = "effort",
) -> Recording:
    every = [] if command_topic else read_traces(bag)
    traces = [
        trace
        for trace in every
        if (set(joints) <= set(trace.names) or trace.names == [""])
        and state_topic.strip("/") in ("", trace.title.strip("/"))
    ]
    if len(traces) > 1:
        seen = "; ".join(f"{trace.title} ({', '.join(trace.names)})" for trace in traces)
        raise InputError(
            f"the bag has several controllers: {seen}. Pick one with --joints or --state-topic"
        )
    if not traces:
        topics = _driver_topics(bag, {trace.title: trace.names for trace in every})
        try:
            return pair_topics(topics, joints, state_topic, command_topic, interface)
        except InputError as error:
            raise InputError(f"{bag.path}{', which is damaged' * bag.damaged}: {error}") from None
    trace = traces[0]
    if trace.interface not in ("", interface):
        raise InputError(
            f"{bag.path} is of a controller that sent {trace.interface} commands; "
            f"give --interface {trace.interface}"
        )
    position = trace.signals["y"]
    if np.isnan(position).all():  # A smooth reference does not show in the band that is fitted.
        position = trace.signals["error"]
    position = np.where(trace.stopped[:, None], np.nan, position)
    limits = trace.signals["u_max"][-1].tolist(), [each.u_rate_max for each in trace.settings]
    u_min = trace.signals["u_min"][-1].tolist() if "u_min" in trace.signals else ()
    return Recording(trace.names, trace.t, position, trace.signals["u"], *limits, u_min=u_min)


def _driver_topics(bag: Bag, controllers: dict[str, Sequence[str]]) -> list[Topic]:
    """The topics that we can read, then the others by name alone."""
    # Times and values in turn, by topic, field, and joint or index.
    found: dict[tuple[str, str, str], array] = defaultdict(lambda: array("d"))
    first, kinds = None, [_JOINT_STATE, *_ARRAYS, *_FLOATS]
    for topic, kind, recorded_at, message in bag.messages(kinds, _MAX_DRIVER_MESSAGES):
        first = recorded_at if first is None else first
        t = (recorded_at - first) * 1e-9
        if kind == _JOINT_STATE:
            stamp = message.header.stamp
            found[topic, "stamps", ""].extend((t, stamp.sec + 1e-9 * stamp.nanosec))
            for field, values in (
                ("positions", message.position),
                ("velocities", message.velocity),
                ("efforts", message.effort),
            ):
                for name, value in zip(message.name, values, strict=False):
                    found[topic, field, name].extend((t, value))
        else:
            for index, value in enumerate(
                message.data[:100] if kind in _ARRAYS else [message.data]
            ):
                found[topic, "data", str(index)].extend((t, value))
    topics: dict[str, Topic] = {}
    for (name, field, key), numbers in found.items():
        own, series = topics.setdefault(name, Topic(name)), np.frombuffer(numbers).reshape(-1, 2)
        if field == "stamps":
            own.stamps = series
        elif field == "data":
            own.data.append(series)
        else:
            getattr(own, field)[key] = series
    others = [
        Topic(f"{name} ({', '.join(controllers[name])})" if name in controllers else name)
        for name in bag.topics
        if name not in topics
    ]
    return [*topics.values(), *others]
