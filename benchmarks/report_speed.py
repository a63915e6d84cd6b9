"""The time and peak memory of `apc report` on a long bag of seven joints at 1 kHz.

The bag has every topic that a run records. An hour of it takes about 7 GB of disk, and the report
about 4 GB more while it runs.
"""

import argparse
import json
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from rosbags import rosbag2

from apc_ros.recordings.bag_traces import ADAPTATION, MOTION, REQUEST, STATE
from apc_ros.recordings.message_types import typestore
from benchmarks.common import table

JOINT_STATE, COMMAND = "sensor_msgs/msg/JointState", "std_msgs/msg/Float64MultiArray"
BLOB = "std_msgs/msg/String"
TOPICS = {
    STATE: "/apc_controller/state",
    MOTION: "/ppo_observer/motion",
    ADAPTATION: "/apc_controller/adaptation",
    REQUEST: "/estimate/request",
    JOINT_STATE: "/joint_states",
    COMMAND: "/commands",
    BLOB: "/camera",
}
NAMES = [f"joint{i}" for i in range(1, 8)]
# The motion repeats after this many samples: a plan, then a stream of targets.
CYCLE = 4000
FRAME_BYTES = 100_000
# One sample has this error, rad, and the report must find it.
SPIKE = 0.0123
TARGET_MB = 1000


def serialise(kind, **fields):
    store = typestore()
    if kind not in (REQUEST, COMMAND, BLOB):
        stamp = store.types["builtin_interfaces/msg/Time"](0, 0)
        fields |= {"header": store.types["std_msgs/msg/Header"](stamp, ""), "name": NAMES}
    return bytes(store.serialize_cdr(store.types[kind](**fields), kind))


def sample(k, error):
    """The serialised messages of the cycle's sample `k`, by type, with no stamps yet."""
    ones = np.ones(7)
    wave = np.sin(2.0 * np.pi * k / CYCLE + np.arange(7))
    position, u = 0.5 * wave + error, 20.0 * wave
    layout = typestore().types["std_msgs/msg/MultiArrayLayout"]([], 0)
    messages = {
        JOINT_STATE: {"position": position, "velocity": wave, "effort": u},
        MOTION: {"target": 0.5 * wave, "error": error, "reference_velocity": wave}
        | {"velocity": wave, "following": k < 500, "plans": 1, "delay": 0.0, "speed": 1.0},
        COMMAND: {"layout": layout, "data": u},
        STATE: {"position": position, "reference": 0.5 * wave, "error": error, "s": 50.0 * error}
        | dict.fromkeys(("rho_u", "rho_r", "trim", "rho_u_inf"), ones)
        | dict.fromkeys(("amplitude_saturated", "rate_saturated"), ones < 0)
        | {"u": u, "u_d": u, "u_max": 50.0 * ones, "u_rate_max": 1e3 * ones}
        | {"error_bound": 0.02 * ones, "sample_period": 0.001, "tracking": True, "fault": ""},
    }
    if not k % 20:
        messages[ADAPTATION] = dict.fromkeys(("gain_scale", "inertia", "viscous", "friction"), ones)
        messages[ADAPTATION] |= {"interface": "effort", "feedforward": u, "lag": np.nan * ones}
    return {kind: serialise(kind, **fields) for kind, fields in messages.items()}


def write_bag(folder, storage, samples, camera):
    random = np.random.default_rng(0)
    cycle = [sample(k, random.normal(0.0, 2e-4, 7)) for k in range(CYCLE)]
    frame = serialise(BLOB, data="x" * FRAME_BYTES)
    request = {"controller": "/apc_controller", "name": NAMES, "token": 1, "state": "tracking"}
    request |= {"fault": "", "saturated": np.zeros(7, dtype=bool), "speed_scaling": 1.0}
    with rosbag2.Writer(folder, version=8, storage_plugin=storage) as writer:
        topics = {
            kind: writer.add_connection(topic, kind, typestore=typestore())
            for kind, topic in TOPICS.items()
        }
        writer.write(topics[REQUEST], 10**9, serialise(REQUEST, **request))
        for k in range(samples):
            now, messages = 10**9 + k * 10**6, cycle[k % CYCLE]
            if k == 2 * samples // 3:
                messages = sample(k % CYCLE, SPIKE * np.eye(7)[4])
            # The stamp follows the four bytes that name the encoding.
            stamp = struct.pack("<iI", *divmod(now, 10**9))
            for kind, data in messages.items():
                stamped = data if kind == COMMAND else data[:4] + stamp + data[12:]
                writer.write(topics[kind], now, stamped)
            if camera and not k % 33:
                writer.write(topics[BLOB], now, frame)


def measure(bag, out):
    """The report's time in seconds, and its peak resident memory in MB."""
    command = [sys.executable, "-m", "apc_ros.cli.main", "report", bag, "--out", out]
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    seconds = time.perf_counter() - start
    if status:
        raise SystemExit("apc report failed")
    (controller,) = json.loads(Path(out, "metrics.json").read_text())["controllers"]
    if controller["joints"][NAMES[4]]["max_abs_error"] != SPIKE:
        raise SystemExit("apc report missed the largest error")
    return seconds, usage.ru_maxrss * 1024 / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=60.0, help="the bag's length")
    parser.add_argument("--storage", choices=["MCAP", "SQLITE3"], default="MCAP")
    parser.add_argument("--camera", action="store_true", help="add 3 MB/s of another topic")
    parser.add_argument("--bag", type=Path, help="keep the bag here, and reuse it if it exists")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        bag = options.bag or Path(folder, "bag")
        if not bag.exists():
            # In a child, so that the report's peak memory does not inherit the writer's.
            if not (writer := os.fork()):
                storage = rosbag2.StoragePlugin[options.storage]
                write_bag(bag, storage, round(60_000 * options.minutes), options.camera)
                os._exit(0)
            if os.waitpid(writer, 0)[1]:
                raise SystemExit("the bag could not be written")
        seconds, peak = measure(bag, folder)
        size = sum(file.stat().st_size for file in bag.iterdir())
    name = f"{options.minutes:g} min, {options.storage}" + ", with a camera" * options.camera
    row = [name, f"{size / 1e6:.0f}", f"{seconds:.0f}", f"{peak:.0f}"]
    table(["Bag", "Size, MB", "Seconds", "Peak memory, MB"], [row])
    if options.minutes <= 60.0 and peak >= TARGET_MB:
        raise SystemExit(f"the report needed more than {TARGET_MB} MB")


if __name__ == "__main__":
    main()
