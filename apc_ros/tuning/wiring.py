"""The topics and timeouts that the tuner writes: a known driver's, the user's, or the defaults."""

from typing import Any

from apc_ros.bringup.drivers import DRIVERS
from apc_ros.bringup.jtc_config import TOPIC
from apc_ros.errors import InputError
from apc_ros.parameters import topics
from apc_ros.parameters.wiring import ControllerWiring
from apc_ros.tuning.options import Options
from apc_ros.tuning.source import Source

_NAMED = ("joint_state", "joint_trajectory")
SHORTEST_TIMEOUT = 0.1  # s. A computer that is not real-time may stall for nearly this long.
_TIMEOUT_SAMPLES = 10.0  # A slow driver may lose a few samples on end.
_STALL_TIMEOUT = 2.0  # s. A joint that pushes for longer without moving is blocked.


def read_wiring(source: Source) -> None:
    """Add the parameters that say how the nodes meet the driver, and notes on them."""
    options, names = source.options, [axis.name for axis in source.axes]
    flags = {"command_type": options.command_type}
    # A recording's topics may be ours, or a CSV's columns: alone they only say what to read.
    if not options.recording or options.driver or options.command_type:
        flags |= {"joint_states_topic": options.state_topic, "command_topic": options.command_topic}
    flags = {name: value for name, value in flags.items() if value}
    wiring: dict[str, Any] = {"input": "output", "command_topic": "command"}
    if any(names):
        wiring = {
            "joints": names,
            "joint_states_topic": "joint_states",
            "command_type": "float64_multi_array" if len(names) > 1 else "float64",
            "command_topic": "command",
        }
    elif options.driver or "joint_states_topic" in flags or options.command_type in _NAMED:
        raise InputError("a driver knows its joints by name, so give --joints")
    if options.driver:
        wiring |= DRIVERS[options.driver].wiring(options.interface, _command_type(options))
    elif options.command_type == "joint_trajectory":
        wiring["command_topic"] = TOPIC
    wiring |= flags
    if adds_gravity(options):
        wiring["start_from_effort"] = False  # What such a driver reports includes the weight.
    _check(wiring)
    if options.driver:
        driver = DRIVERS[options.driver]
        chore = "" if wiring["command_type"] == "joint_trajectory" else f" {driver.note}"
        source.notes.append(
            f"Reads {wiring['joint_states_topic']}, and commands {', '.join(names)} on "
            f"{wiring['command_topic']}.{chore}"
        )
        if driver.servo_warning and not options.takes_effort:
            source.notes.append(driver.servo_warning)
    if not options.takes_effort:
        wiring["interface"] = options.interface
    wiring["sample_period"], wiring["loop_delay"] = source.period, source.delay
    wiring["timeout"] = max(SHORTEST_TIMEOUT, _TIMEOUT_SAMPLES * source.period)
    if source.is_joint:
        wiring["stall_timeout"] = _STALL_TIMEOUT
    source.parameters |= wiring | {"on_fault": "stop" if source.is_joint else "zero"}


def adds_gravity(options: Options) -> bool:
    """Whether the driver adds the arm's weight to each effort. A wrong guess drops or flings it."""
    answer: bool | None = options.driver_adds_gravity
    if answer is None and options.driver:
        answer = DRIVERS[options.driver].adds_gravity
        if answer is None and options.takes_effort:
            raise InputError(
                "some robots add the arm's weight to each effort, and some do not: give "
                "--driver-adds-gravity or --no-driver-adds-gravity"
            )
    return bool(answer) and options.takes_effort


def _command_type(options: Options) -> str | None:
    """The one that was asked for. A forward controller's topic asks for it only on positions."""
    driver, topic = DRIVERS[options.driver], options.command_topic
    is_forward = driver.takes_trajectories and topic and not topic.endswith("joint_trajectory")
    if options.command_type or not is_forward:
        return options.command_type
    topics.check_topic("--command-topic", topic.replace("{joint}", "joint"))
    if options.interface != "position":
        raise InputError(
            f"{topic} is not a trajectory controller's topic, and a forward controller keeps our "
            f"last {options.interface} for ever if we die. To accept that, give --command-type "
            f"{driver.command_type}; otherwise give --command-type joint_trajectory"
        )
    return driver.command_type


def _check(wiring: dict[str, Any]) -> None:
    topics.check_topic("--state-topic", wiring.get("joint_states_topic", "output"))
    topic, kind = wiring["command_topic"], wiring.get("command_type", "float64")
    if "{joint}" in topic and kind != "float64":
        raise InputError(
            f"{topic} gives each joint its own topic, which needs --command-type float64"
        )
    if kind == "joint_trajectory" and topic.split("/")[-2:][0] in (
        "joint_trajectory",
        "apc_controller",
    ):
        raise InputError(
            f"--command-topic {topic} is where apc_ros itself takes plans; give the trajectory "
            f"controller's own topic, such as {TOPIC}"
        )
    ends = ControllerWiring(joints=wiring.get("joints", ()), command_type=kind, command_topic=topic)
    for each in topics.command_topics(ends):
        topics.check_topic("--command-topic", each)
