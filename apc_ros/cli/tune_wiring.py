"""The topics that `apc tune` writes: a known driver's, the flags', or else the defaults."""

import argparse
from collections.abc import Sequence
from typing import Any

from apc_ros.errors import InputError
from apc_ros.parameters import topics
from apc_ros.parameters.wiring import ControllerWiring
from apc_ros.tuning.drivers import DRIVERS
from apc_ros.tuning.jtc_config import TOPIC

_NAMED = ("joint_state", "joint_trajectory")


def add_arguments(parser: Any) -> None:
    add = parser.add_argument
    add("--driver", choices=DRIVERS, help="a known driver, whose topics and usual rate are taken")
    add(
        "--command-type",
        choices=topics.COMMAND_TYPES,
        help="the message that the driver takes (default under ros2_control: joint_trajectory)",
    )
    topic: dict[str, Any] = {"default": "", "metavar": "TOPIC"}
    add(
        "--state-topic",
        "--output-column",
        help="the topic with the driver's positions, or their column in a CSV",
        **topic,
    )
    add(
        "--command-topic",
        "--command-column",
        help="the topic or column of the commands; {joint} in a topic stands for each joint's name",
        **topic,
    )


def is_simulated(options: argparse.Namespace) -> bool:
    """Whether the driver is a simulator, whose arm is exactly its model."""
    return bool(options.driver) and DRIVERS[options.driver].simulated


def assume_rate(options: argparse.Namespace) -> list[str]:
    """Fill in the driver's usual rate and resolution, where nothing else tells them.

    Returns what to say of that.
    """
    if not options.driver:
        return []
    driver = DRIVERS[options.driver]
    driver.wiring(options.interface)  # Refuse a wrong interface before any flag that it would need.
    if driver.encoder_bits and not (options.noise or options.encoder_bits or options.recording):
        options.encoder_bits = driver.encoder_bits
    if options.rate or options.recording:
        return []
    options.rate = driver.rate
    return [
        f"Assumed {driver.name}'s usual {driver.rate:g} Hz; --rate says otherwise, and apc probe "
        "measures it."
    ]


def read_wiring(
    options: argparse.Namespace, names: Sequence[str]
) -> tuple[dict[str, Any], list[str]]:
    """The parameters for axes called `names`, and notes on them."""
    flags = {"command_type": options.command_type}
    # A recording's topics may be ours, or a CSV's columns: alone they only say what to read.
    if not options.recording or options.driver or options.command_type:
        flags |= {"joint_states_topic": options.state_topic, "command_topic": options.command_topic}
    flags = {name: value for name, value in flags.items() if value}
    wiring: dict[str, Any] = {"input": "output", "command_topic": "command"}
    if any(names):
        wiring = {
            "joints": list(names),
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
    streams = wiring.get("command_type") == "joint_trajectory"
    if not options.driver:
        return wiring, []
    driver = DRIVERS[options.driver]
    notes = [
        f"Reads {wiring['joint_states_topic']}, and commands {', '.join(names)} on "
        f"{wiring['command_topic']}." + f" {driver.note}" * (not streams)
    ]
    if driver.servo_warning and options.interface != "effort":
        notes.append(driver.servo_warning)
    return wiring, notes


def adds_gravity(options: argparse.Namespace) -> bool:
    """Whether the driver adds the arm's weight to each effort. A wrong guess drops or flings it."""
    answer: bool | None = options.driver_adds_gravity
    if answer is None and options.driver:
        answer = DRIVERS[options.driver].adds_gravity
        if answer is None and options.interface == "effort":
            raise InputError(
                "some robots add the arm's weight to each effort, and some do not: give "
                "--driver-adds-gravity or --no-driver-adds-gravity"
            )
    return bool(answer) and options.interface == "effort"


def _command_type(options: argparse.Namespace) -> str | None:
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
