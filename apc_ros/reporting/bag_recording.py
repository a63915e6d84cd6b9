"""Commands and positions from a bag: our controller's state, or else a driver's topics."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from apc_ros.errors import InputError
from apc_ros.reporting.bag import Bag
from apc_ros.reporting.controller_log import read_controller_logs
from apc_ros.reporting.recording import Recording

_JOINT_STATE = "sensor_msgs/msg/JointState"
_ARRAY = "std_msgs/msg/Float64MultiArray"
_FLOAT = "std_msgs/msg/Float64"

# (time of recording, value) pairs, by topic.
_Series = dict[str, list[tuple[float, float]]]


def read_bag_recording(bag: Bag, joints: Sequence[str] = ()) -> Recording:
    logs = [
        log
        for log in read_controller_logs(bag)
        if set(joints) <= set(log.names) or log.names == [""]
    ]
    if len(logs) > 1:
        raise InputError(
            f"the bag has several controllers ({', '.join(log.topic for log in logs)}); "
            "name one's --joints"
        )
    if not logs:
        return _from_driver_topics(bag, joints)
    log = logs[0]
    position = log.signals["position"]
    if np.isnan(position).all():  # A smooth reference does not show in the band that is fitted.
        position = log.signals["error"]
    position = np.where(log.stopped[:, None], np.nan, position)
    limits = (log.last.u_max.tolist(), log.last.u_rate_max.tolist())
    return Recording(log.names, log.t, position, log.signals["u"], *limits)


def _from_driver_topics(bag: Bag, joints: Sequence[str]) -> Recording:
    positions: dict[str, _Series] = defaultdict(lambda: defaultdict(list))
    commands: dict[str, _Series] = defaultdict(lambda: defaultdict(list))
    stamps: dict[float, float] = {}
    first = 0
    for topic, kind, recorded_at, message in bag.messages([_JOINT_STATE, _ARRAY, _FLOAT]):
        first = first or recorded_at
        t = (recorded_at - first) * 1e-9
        words = topic.lower().split("/")
        if kind == _JOINT_STATE and len(message.position):
            if not any(word in words[-1] for word in ("target", "error", "command")):
                stamps[t] = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec
                for name, value in zip(message.name, message.position, strict=False):
                    positions[name][topic].append((t, value))
        elif kind == _JOINT_STATE and words[-1] != "feedforward":
            for name, value in zip(message.name, message.effort, strict=False):
                commands[name][topic].append((t, value))
        elif kind == _ARRAY and words[-1].startswith(("command", "cmd")):
            if len(message.data) > 1 and len(message.data) != len(joints):
                raise InputError(
                    f"{topic} has no names: list its {len(message.data)} joints, in order, "
                    "with --joints"
                )
            for name, value in zip(joints or [""], message.data, strict=False):
                commands[name][topic].append((t, value))
        elif kind == _FLOAT and words[-1] == "output":
            positions[""][topic].append((t, message.data))
        elif kind == _FLOAT and words[-1].startswith(("command", "cmd")):
            owners = [name for name in (*joints, *positions) if name in topic.split("/")[1:]]
            commands[owners[0] if owners else ""][topic].append((t, message.data))

    if len(positions) == len(commands) == 1:  # One axis: its topics need not name it.
        name = joints[0] if joints else next(iter(positions))
        positions, commands = ({name: next(iter(each.values()))} for each in (positions, commands))
    names = list(joints) or [name for name in positions if name in commands]
    if not names or not all(name in positions and name in commands for name in names):
        raise InputError(
            f"{bag.path} lacks positions (JointState, or Float64 on output) or commands "
            "(JointState efforts, or Float64 or Float64MultiArray on a topic called command)"
        )
    measured, sent = ([_only(each[name]) for name in names] for each in (positions, commands))
    arrived = measured[0][:, 0]
    stamped = np.array([stamps.get(t, 0.0) for t in arrived.tolist()])
    # A sample's answer is the last command before the next sample.
    before_next = np.append(arrived[1:], np.inf)
    return Recording(
        names,
        stamped - stamped[0] if stamped.all() else arrived,
        np.column_stack([np.interp(arrived, *series.T) for series in measured]),
        np.column_stack(
            [s[np.maximum(np.searchsorted(s[:, 0], before_next) - 1, 0), 1] for s in sent]
        ),
    )


def _only(by_topic: _Series) -> np.ndarray:
    if len(by_topic) > 1:
        raise InputError(f"{' and '.join(by_topic)} carry the same joint; record only one of them")
    return np.array(next(iter(by_topic.values())))
