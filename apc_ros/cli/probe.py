"""Listen to a running driver, never commanding it, and print the apc tune line for it."""

import argparse
import shlex
from collections.abc import Iterator
from typing import TYPE_CHECKING

from apc_ros.cli import options as shared
from apc_ros.extras import require_ros
from apc_ros.parameters import topics
from apc_ros.parameters.interface import INTERFACES

if TYPE_CHECKING:
    from apc_ros.bringup.probe_findings import Findings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--namespace", default="", help="look only in this namespace")
    add(
        "--topic",
        default="",
        help="the JointState or Float64 topic (default: the one with the most positions)",
    )
    add("--interface", choices=INTERFACES, help="the interface to use, if the driver has several")
    add(
        "--model",
        default="",
        metavar="FILE",
        help="the URDF or MJCF to name in the printed apc tune line",
    )
    add("--seconds", type=shared.positive, default=3.0, help="how long to listen (default: 3)")
    add(
        "--wait",
        type=shared.positive,
        default=10.0,
        metavar="S",
        help="how long to wait for a first message (default: 10)",
    )


def execute(options: argparse.Namespace) -> int:
    namespace = topics.absolute_namespace(options.namespace)
    if options.topic:
        topics.check_topic("--topic", options.topic)
    require_ros()
    from apc_ros.bringup.probe_findings import BLANKS, Findings
    from apc_ros.bringup.tools.probe import ProbeNode
    from apc_ros.nodes.process.runtime import ros_context, spinning

    with ros_context([]):
        node = ProbeNode(namespace, options.topic)
        with spinning(node) as executor:
            survey = node.survey(executor, options.seconds, options.wait)
    findings = Findings(survey, options.interface or "")
    command = findings.tune_command(options.model)
    lines = [*_measurements(findings), "", *_commands(findings), ""]
    lines += [f"Replace {word} with {BLANKS[word]}." for word in command if word in BLANKS]
    for line in (*lines, shlex.join(command)):
        # The names are the driver's, and must not steer the terminal.
        print("".join(each if each.isprintable() else "?" for each in line))
    return 0


def _measurements(findings: "Findings") -> Iterator[str]:
    from apc_ros.bringup.joint_stream import timing

    stream, found = findings.stream, findings.timing
    what = "Float64 readings" if stream.is_float else "Joint states"
    yield f"{what}: {stream.topic}, {len(stream.stamps)} messages"
    yield (
        f"  rate {1.0 / found.period:.1f} Hz, jitter {1e3 * found.jitter:.3f} ms, "
        f"longest gap {1e3 * found.longest:.1f} ms, {found.missing:.0%} missing"
        + ("" if found.stamped else "; by arrival, for want of stamps that advance")
    )
    width = max(map(len, stream.joints))
    for joint in stream.joints:
        sensor = findings.sensors.get(joint)
        if sensor is None:
            text = "no finite position, so it is left out"
        elif not sensor.deviation:
            text = "resolution unknown: no step or noise to see; move it a little"
        else:
            step = f"{sensor.step:.3g}" if sensor.step else "finer than the noise"
            text = f"resolution {step}, noise {sensor.deviation:.2g}"
        yield f"  {joint:{width}}  {text}" if joint else f"  {text}"
    for other in findings.others:
        what = ", ".join(other.joints) or "Float64"
        yield f"Also {other.topic}: {what} at {timing(other).nominal_rate:g} Hz"
    if stream.is_float and (topic := findings.survey.relative(stream.topic)) != "output":
        yield (
            "Set input to error in the file, since the nodes would read output."
            if topic == "error"
            else f"The nodes read output: start the driver with --ros-args -r {topic}:=output."
        )
    if findings.survey.simulated:
        yield "Something publishes /clock, so the nodes need use_sim_time."


def _commands(findings: "Findings") -> Iterator[str]:
    chosen = findings.inlet
    if chosen is None and findings.stream.is_float:
        yield "The driver takes no Float64 that is named like a command: give --command-topic."
        return
    if chosen is None:
        yield (
            "No command topic for these joints: load a joint_trajectory_controller or a "
            "forward controller, and probe again."
        )
        return
    yield "Command topics:"
    for inlet in findings.inlets:
        kind = topics.COMMAND_TYPES[inlet.command_type].rpartition("/")[2]
        facts = (kind, inlet.takes, "already has a publisher" * inlet.taken)
        yield f"{'*' if inlet is chosen else ' '} {inlet.topic}: {', '.join(filter(None, facts))}"
    if chosen.command_type == "float64_multi_array" and not chosen.joints:
        yield "Its node does not list its joints: put --joints in the order that it expects."
