"""A Panda and its controller in two network namespaces: drop packets, cut the link, reset.

Needs root, `ip` and `nft`. The namespaces have no route out, and are removed afterwards.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
from rclpy.node import Node
from std_srvs.srv import Trigger

from apc_msgs.msg import ControllerState
from apc_ros.bringup.processes import node_command
from apc_ros.nodes.messages.qos_and_stamps import TELEMETRY
from apc_ros.nodes.process.runtime import ros_context, spinning
from apc_ros.parameters import files
from apc_ros.recordings.trace import Trace
from apc_ros.reports import style
from apc_ros.simulation.scenario import load_scenario
from benchmarks.common import table

# Name, seconds, and the percentage of packets dropped each way.
PHASES = (
    ("clean", 4.0, 0),
    ("5% dropped", 4.0, 5),
    ("cut", 1.0, 100),
    ("restored", 2.0, 0),
    ("reset", 6.0, 0),
)
# Shared memory would pass the link by.
ENVIRONMENT = {"FASTDDS_BUILTIN_TRANSPORTS": "UDPv4", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}


def shell(text, **options):
    subprocess.run(text.split(), check=True, text=True, **options)


def drop(percent):
    """In the controller's namespace, at the link's end."""
    rule = (
        "drop"
        if percent == 100
        else f"numgen random mod 100 < {percent} drop"
        if percent
        else "accept"
    )
    chains = "".join(
        f'chain {hook} {{ type filter hook {hook} priority 0; {side} "wire" {rule}; }}\n'
        for hook, side in (("input", "iifname"), ("postrouting", "oifname"))
    )
    shell("nft -f -", input=f"table ip apc\ndelete table ip apc\ntable ip apc {{\n{chains}}}\n")


def operate(output):
    """Runs beside the controller: damages the link, resets the fault, and keeps the states."""
    rows, faults, starts = [], [], []

    def on_state(state):
        rows.append([time.monotonic(), state.tracking, *state.error, *state.u])
        faults.append(state.fault)

    with ros_context([]):
        node = Node("operator")
        node.create_subscription(ControllerState, "apc_controller/state", on_state, TELEMETRY)
        reset = node.create_client(Trigger, "apc_controller/reset")
        with spinning(node) as executor:
            deadline = time.monotonic() + 60.0
            while not rows and time.monotonic() < deadline:
                executor.spin_once(timeout_sec=0.1)
            for name, seconds, percent in PHASES:
                drop(percent)
                if name == "reset":
                    reset.call_async(Trigger.Request())
                starts.append(time.monotonic())
                while time.monotonic() < starts[-1] + seconds:
                    executor.spin_once(timeout_sec=0.02)
    print(f"The fault: {next(filter(None, faults), 'none')}\n")
    np.savez(output, rows=rows, starts=starts)


def run(folder, scenario):
    values = {**scenario.values, "duration": 0.0, "trace_file": str(folder / "trace.csv")}
    (folder / "parameters.yaml").write_text(files.dump(values))
    robot, host = (f"apc_{name}_{os.getpid()}" for name in ("robot", "host"))
    environment = {**os.environ, **ENVIRONMENT, "ROS_STATIC_PEERS": ""}
    with ExitStack() as stack:
        for space in (robot, host):
            shell(f"ip netns add {space}")
            stack.callback(shell, f"ip netns delete {space}")
        shell(f"ip -n {robot} link add wire type veth peer name wire netns {host}")
        for number, space in enumerate((robot, host), 1):
            for step in (
                f"addr add 10.77.0.{number}/24 dev wire",
                "link set lo up",
                "link set wire up",
                "route add 224.0.0.0/4 dev wire",
            ):
                shell(f"ip -n {space} {step}")

        def start(space, command):
            child = subprocess.Popen(["ip", "netns", "exec", space, *command], env=environment)
            stack.callback(child.wait)
            stack.callback(child.terminate)
            return child

        start(robot, node_command("plant_simulator", folder / "parameters.yaml"))
        start(host, node_command("apc_composed", folder / "parameters.yaml"))
        if start(
            host, [sys.executable, "-m", "benchmarks.network", "--operate", folder / "states"]
        ).wait():
            raise SystemExit(1)
    return np.load(folder / "states.npz"), Trace.read_csv(
        folder / "trace.csv", scenario.wiring.names
    )


def report(states, trace, scenario, figure_path):
    rows, starts = states["rows"], states["starts"]
    t, tracking = rows[:, 0] - starts[0], rows[:, 1] > 0
    error, u = np.split(rows[:, 2:], 2, axis=1)
    starts = starts - starts[0]
    # The two clocks are matched at one command of the clean phase.
    k = np.searchsorted(t, 1.5)
    plant_t = trace.t + t[k] - trace.t[np.abs(trace.signals["u"] - u[k]).sum(axis=1).argmin()]
    lines = []
    for (name, seconds, _), start in zip(PHASES, starts, strict=True):
        now = (t >= start) & (t < start + seconds)
        worst = f"{1e3 * np.abs(error[now & tracking]).max():.1f}" if (now & tracking).any() else ""
        end = trace.signals["y"][
            (plant_t > start + seconds - 0.3) & (plant_t < start + seconds - 0.1)
        ]
        speed = np.ptp(end, axis=0).max() / 0.2
        state = "tracking" if tracking[now][-1] else "faulted"
        lines.append(
            [name, f"{np.sum(now & tracking) / seconds:.0f}", worst, state, f"{speed:.3f}"]
        )
    columns = ["Samples tracked, 1/s", "Largest error, mrad", "At its end", "Top speed then, rad/s"]
    table(["Phase", *columns], lines)
    limits = np.array([(p.u_max, p.u_rate_max * p.sample_period) for p in scenario.settings]).T
    print(f"Fault after the cut: {t[~tracking][0] - starts[2]:.3f} s")
    print(f"Largest command: {(np.abs(u) / limits[0]).max():.0%} of ū")
    print(f"Largest change: {(np.abs(np.diff(u, axis=0)) / limits[1]).max():.0%} of r̄·dt")
    if figure_path:
        figure, axes = style.grid(3, 1, "A Panda over a failing link", (10.0, 2.2))
        curves = (
            (plant_t, trace.signals["y"], "Positions, rad"),
            (t, u, "Commands sent, N·m"),
            (plant_t, trace.signals["u"], "Commands at the driver, N·m"),
        )
        for panel, (x, y, title) in zip(axes.flat, curves, strict=True):
            panel.plot(x, y, lw=0.9)
            panel.set_xlim(0.0, t[-1])
            for start in starts:
                panel.axvline(start, color=style.GREY, ls=":")
            style.label(panel, title)
        axes[0, 0].secondary_xaxis("top").set_xticks(
            starts, [name for name, *_ in PHASES], ha="left"
        )
        style.save(figure, figure_path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--figure", type=Path, metavar="PNG")
    parser.add_argument("--operate", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.operate:
        return operate(options.operate)
    scenario = load_scenario("arm")
    with tempfile.TemporaryDirectory() as folder:
        report(*run(Path(folder), scenario), scenario, options.figure)


if __name__ == "__main__":
    main()
