"""Our nodes against the real joint_trajectory_controller, in Gazebo under gz_ros2_control.

Usage: python -m benchmarks.gazebo [--arms NAME…] [--interfaces NAME…] [--optimise] [--plot FILE]
"""

import argparse
import json
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from control_msgs.msg import JointTrajectoryControllerState
from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import JointTrajectory

from apc_msgs.msg import ControllerState
from apc_ros.bringup.tools.start_controllers import CONTROLLER
from apc_ros.nodes.messages.qos_and_stamps import TELEMETRY
from apc_ros.nodes.process.runtime import ros_context
from apc_ros.parameters.interface import INTERFACES, command_interface
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.topics import STATE
from apc_ros.parameters.values import axis_settings
from apc_ros.reports import style
from benchmarks.common import table
from benchmarks.gazebo import search
from benchmarks.gazebo.arms import ARMS, prepare
from benchmarks.gazebo.cell import Cell, why_not
from benchmarks.gazebo.plans import Tour

GAINS = Path(__file__).with_name("gains.json")
COLUMNS = ("Arm", "Interface", "JTC", "Ours, first run", "Ours, second run", "Ratio", "Pace")


def hop(cell, tour):
    """The simulated time from a sample to the cycle that applies our effort for it, s."""
    topics = {
        STATE: ControllerState,
        f"{CONTROLLER}/joint_trajectory": JointTrajectory,
        f"{CONTROLLER}/controller_state": JointTrajectoryControllerState,
    }
    heard = {topic: [] for topic in topics}
    for topic, kind in topics.items():
        cell.node.create_subscription(kind, topic, heard[topic].append, TELEMETRY, raw=True)
    tour.run(cell)
    ours, sent, theirs = ([deserialize_message(m, topics[t]) for m in heard[t]] for t in topics)

    def key(values):
        return round(sum(values), 10)

    # Stamps are too rough for this, so each message is known by its numbers. Only a moving arm's
    # positions tell the time.
    moving = np.abs(np.diff(tour.states[:, 1:], axis=0)).max(axis=1) > 1e-4
    when = {key(row[1:]): row[0] for row in tour.states[1:][moving]}
    sampled = {key(m.u): when.get(key(m.position), np.nan) for m in ours}
    sampled = {
        key(m.points[0].velocities): sampled.get(key(m.points[0].effort), np.nan) for m in sent
    }
    delays = np.array(
        [
            when.get(key(m.feedback.positions), np.nan)
            - sampled.get(key(m.reference.velocities), np.nan)
            for m in theirs
        ]
    )
    return delays[np.isfinite(delays)]


def compare(arm, interface, folder, options):
    """JTC's run and our two, each as times and errors, and the real-time factor of ours."""
    model, values, home = prepare(arm, interface, folder)
    settings, key = axis_settings(Settings, values), f"{arm} {command_interface(interface)}"
    tour = Tour(home, np.array([each.velocity_max for each in settings]))
    known = json.loads(GAINS.read_text(encoding="utf-8"))

    def alone(gains):
        parameters = search.as_parameters(values["joints"], settings, gains)
        return Cell(folder, values, model, alone=parameters, pace=options.pace, scored=True)

    gains = known.get(key, search.first_guess(settings))
    if options.optimise and search.TERMS.get(interface):
        with alone(search.first_guess(settings)) as cell:
            gains = known[key] = search.optimise(cell, tour, settings).round(3).tolist()
        GAINS.write_text(json.dumps(known) + "\n", encoding="utf-8")
    if interface == "impedance":  # We get that controller's own PD, but not its integral.
        for name, (d, p, _) in zip(values["joints"], gains, strict=True):
            values = values | {f"{name}.driver_stiffness": p, f"{name}.driver_damping": d}
    with alone(gains) as cell:
        cell.watch(2.0)
        runs = [tour.run(cell)]
    with Cell(folder, values, model, pace=options.pace, scored=True) as cell:
        cell.watch(2.0)
        begun = time.monotonic(), cell.rows[-1][0]
        for _ in range(2):
            runs.append(tour.run(cell))
            if tour.failure:
                print(f"{key}: {tour.failure}")
        pace = (cell.rows[-1][0] - begun[1]) / (time.monotonic() - begun[0])
        if interface == "effort":
            delays = 1e3 * hop(cell, tour)
            print(f"{key}: our hop takes {delays.mean():.1f} ms on average, and ", end="")
            print(f"{np.quantile(delays, 0.99):.0f} ms at the 99th percentile")
    return runs, pace


def draw(results, path):
    figure, axes = style.grid(len(results), 1, "The worst joint's error in Gazebo", (9.0, 2.2))
    for each, (key, (runs, _)) in zip(axes[:, 0], results.items(), strict=True):
        for name, (t, errors), colour in (
            ("joint_trajectory_controller", runs[0], style.ORANGE),
            ("apc_ros, second run", runs[2], style.BLUE),
        ):
            each.plot(t, 1e3 * np.abs(errors).max(axis=1), color=colour, lw=0.8, label=name)
        each.set_ylabel("error, mrad")
        each.margins(y=0.3)
        each.set_ylim(bottom=0.0)
        style.label(each, ", ".join(key))
    style.save(figure, path)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--arms", nargs="+", choices=ARMS, default=ARMS)
    parser.add_argument("--interfaces", nargs="+", choices=INTERFACES, default=INTERFACES)
    parser.add_argument("--optimise", action="store_true", help="search for JTC's gains again")
    parser.add_argument("--runs", type=int, default=1, help="how often to repeat each comparison")
    parser.add_argument("--pace", type=float, default=0.5, help="the real-time factor to ask for")
    parser.add_argument("--plot", type=Path, metavar="FILE")
    options = parser.parse_args()
    if why_not():
        sys.exit(why_not())
    results, rows = {}, []
    for key in ((arm, interface) for arm in options.arms for interface in options.interfaces):
        largest, rms = [], []
        for _ in range(options.runs):
            with ros_context([]), tempfile.TemporaryDirectory() as folder:
                runs, pace = results[key] = compare(*key, Path(folder), options)
            largest.append([1e3 * np.abs(errors).max() for _, errors in runs])
            rms.append([1e3 * np.sqrt(np.mean(errors**2, axis=0)).max() for _, errors in runs])
            print(*key, np.round(largest[-1], 2), np.round(rms[-1], 2), flush=True)
        largest, rms = np.median(largest, axis=0), np.median(rms, axis=0)
        cells = [f"{a:.2g} ({b:.2g})" for a, b in zip(largest, rms, strict=True)]
        rows.append([*key, *cells, f"{largest[2] / largest[0]:.2f}", f"{pace:.2f}"])
    print("The worst joint's largest error, and its RMS error, in mrad: the medians of the runs.")
    table(COLUMNS, rows)
    if options.plot:
        draw(results, options.plot)


if __name__ == "__main__":
    main()
