"""Latency, missed deadlines, stalls and memory of the nodes, with seven joints at 1 kHz."""

import argparse
import itertools
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from rclpy.action import ActionClient
from rclpy.node import Node

from apc_ros import engine
from apc_ros.bringup.processes import private_domain
from apc_ros.nodes.messages.qos_and_stamps import has_control_msgs
from apc_ros.nodes.process.realtime import RealTime, make_ordinary
from apc_ros.nodes.process.runtime import ros_context, spinning
from apc_ros.nodes.process.transport import udp_alone
from apc_ros.parameters.wiring import Scheduling
from benchmarks.common import table
from benchmarks.nodes.driver import PERIOD, Driver, start
from benchmarks.nodes.meddler import trajectory

LAYOUTS = {"composed": ("apc_composed",), "separate": ("apc_controller", "ppo_observer")}
# Ours and the relay take turns of this many samples, so that both see the same machine.
TURN = 500
# ros2_control's.
DRIVER_PRIORITY = 50


@contextmanager
def running(layout, kinds=(False, True), *, plan=True, **options):
    with tempfile.TemporaryDirectory() as folder:
        drivers = [Driver(Path(folder), LAYOUTS[layout], empty=e, **options) for e in kinds]
        with spinning(*drivers) as executor:
            for driver in drivers:
                if not any(driver.round_trip(executor, 0.01) for _ in range(6000)):
                    raise SystemExit("the nodes never answered")
            for driver in drivers * TURN:
                driver.round_trip(executor)
            for driver in drivers if plan else ():
                driver.follow_plan()
            RealTime(Scheduling(), DRIVER_PRIORITY, print)
            try:
                yield drivers, executor
            finally:
                for thread in os.listdir("/proc/self/task"):
                    make_ordinary(int(thread))
            if plan and "no fault" not in (answer := drivers[0].fault(executor)):
                raise SystemExit(answer)
            if plan and not drivers[0].is_moving:
                raise SystemExit("the plan was not followed")


@contextmanager
def machine(busy):
    """With every core kept busy, or left alone."""
    hogs = [start([sys.executable, "-c", "while True: pass"]) for _ in range(busy * os.cpu_count())]
    try:
        yield "busy" if busy else "idle"
    finally:
        for hog in hogs:
            hog.kill()
            hog.wait()


def ratio(ours, theirs, form):
    return f"{ours:{form}} / {theirs:{form}}" + (f" = {ours / theirs:.2f}" if theirs else "")


def latency():
    rows = []
    forward = [(layout, "float64_multi_array") for layout in LAYOUTS]
    cases = itertools.product((False, True), (*forward, ("composed", "joint_trajectory")))
    for model, (layout, route) in cases:
        with running(layout, route=route, model=model) as (drivers, executor):
            times = [[], []]
            for _ in range(30):
                for driver, found in zip(drivers, times, strict=True):
                    for _ in range(TURN):
                        due = time.perf_counter() + PERIOD
                        found.append(1e6 * (driver.round_trip(executor) or np.inf))
                        time.sleep(max(0.0, due - time.perf_counter()))
        rows.append(
            [
                f"{layout}, {route}" + ", arm model" * model,
                *(ratio(*p, ".0f") for p in np.percentile(times, (50, 99), axis=1)),
            ]
        )
    table(["Layout", "Median, ours / empty, µs", "99th percentile"], rows)


def deadlines():
    """A deadline is missed when a sample is due before the last one's command has come."""
    rows, turns = [], 120
    for busy in (False, True):
        with running("composed") as (drivers, executor), machine(busy) as name:
            missed = [0, 0]
            for _ in range(turns):
                for i, driver in enumerate(drivers):
                    driver.answers = driver.sent
                    missed[i] += sum(driver.tick(executor) for _ in range(TURN))
                    settled = time.perf_counter() + 0.1
                    while driver.answers < driver.sent and time.perf_counter() < settled:
                        executor.spin_once(timeout_sec=0.01)
        rows.append([name, ratio(*missed, "d")])
    table(["Machine", f"Missed of {turns * TURN:,}, ours / empty"], rows)


def stalls():
    rows = []
    for job, count, text in (
        ("plans", 10, "10,000-point plans"),
        ("kills", 200, "subscribers killed"),
    ):
        with running("composed", (False,), timeout=0.1, plan=False) as ((driver,), executor):
            driver.fault(executor)
            for _ in range(TURN):
                driver.tick(executor)
            driver.longest_silence = 0.0
            meddler = [sys.executable, "-m", "benchmarks.nodes.meddler"]
            child = start([*meddler, job, driver.get_namespace(), str(count)])
            while child.poll() is None:
                driver.tick(executor)
            periods = driver.longest_silence / PERIOD
            rows.append([f"{count} {text}", f"{periods:.1f}", driver.fault(executor)])
        if child.returncode:
            raise SystemExit(child.returncode)
    table(["During", "Longest silence, periods", "Then"], rows)


def free_running():
    """`apc run arm`, whose simulator does not wait for the commands."""
    errors = {}
    for busy, launches in ((False, 3), (True, 10)):
        with tempfile.TemporaryDirectory() as folder, machine(busy) as name:
            for k in range(launches):
                out = Path(folder) / str(k)
                command = [sys.executable, "-m", "apc_ros.cli.main", "run", "arm", "--out", out]
                failed = subprocess.run(
                    [*command, "--duration", "6"], capture_output=True
                ).returncode
                worst = np.nan if failed else _worst(json.loads((out / "metrics.json").read_text()))
                errors.setdefault(name, []).append(1e3 * worst)
    rows = [
        [
            name,
            str(len(each)),
            str(np.isnan(each).sum()),
            f"{np.nanmedian(each):.2f}",
            f"{np.nanmax(each):.2f}",
        ]
        for name, each in errors.items()
    ]
    table(["Machine", "Launches", "Faulted", "Largest error: median, mrad", "worst"], rows)


def _worst(metrics):
    nested = [_worst(each) for each in metrics.values() if isinstance(each, dict)]
    return max([metrics.get("max_abs_error", 0.0), *nested])


def memory():
    """A plan comes every thousand samples: as a goal, or without control_msgs on the topic."""
    with running("separate", (False,), plan=False) as ((driver,), executor):
        message, rows = trajectory(8, 0.1, 1e-6), []
        send = driver.plans.publish
        if has_control_msgs():
            from control_msgs.action import FollowJointTrajectory as Action

            client = ActionClient(driver, Action, "apc_controller/follow_joint_trajectory")

            def send(plan):
                client.send_goal_async(Action.Goal(trajectory=plan))

        for goals in range(1, 1001):
            send(message)
            for _ in range(1000):
                driver.round_trip(executor)
            if goals in (10, 500, 1000):
                rows.append([f"{1000 * goals:,}", *(f"{size:.1f}" for size in driver.memory())])
        print(driver.fault(executor))
    table(["Samples", *(f"{name}, MB" for name in (*LAYOUTS["separate"], "plan server"))], rows)


def main():
    parts = {each.__name__: each for each in (latency, deadlines, stalls, free_running, memory)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, nargs="+", default=list(parts))
    only = parser.parse_args().only
    print("Compiled.\n" if engine.COMPILED else "Plain Python.\n")
    with private_domain() as domain:
        os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
        os.environ.pop("ROS_STATIC_PEERS", None)
        with ExitStack() as stack:
            with udp_alone():  # Or a stopped subscriber would block the driver itself.
                stack.enter_context(ros_context([]))
                stack.callback(Node("benchmark").destroy_node)
            for name in only:
                parts[name]()


main()
