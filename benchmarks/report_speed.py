"""`apc report` on ten minutes of seven joints at 1 kHz, with and without a camera in the bag."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from rosbags import rosbag2

from apc_ros.recordings.message_types import typestore
from benchmarks.common import table

STATE, BLOB = "apc_msgs/msg/ControllerState", "std_msgs/msg/String"
SAMPLES = 600_000
FRAME_BYTES = 100_000


def write_bag(folder, storage, camera):
    store, random = typestore(), np.random.default_rng(0)
    types, ones = store.types, np.ones(7)
    stamp = types["builtin_interfaces/msg/Time"](0, 0)
    fixed = ("position", "reference", "s", "rho_u", "rho_r", "u_d", "trim", "rho_u_inf")
    state = types[STATE](
        types["std_msgs/msg/Header"](stamp, ""),
        [f"joint{i}" for i in range(7)],
        **dict.fromkeys((*fixed, "error", "u", "error_bound", "u_rate_max"), ones),
        **dict.fromkeys(("amplitude_saturated", "rate_saturated"), ones < 0),
        u_max=50.0 * ones,
        sample_period=0.001,
        tracking=True,
        fault="",
    )
    frame = store.serialize_cdr(types[BLOB]("x" * FRAME_BYTES), BLOB)
    with rosbag2.Writer(folder, version=8, storage_plugin=storage) as writer:
        states = writer.add_connection("/apc_controller/state", STATE, typestore=store)
        frames = writer.add_connection("/camera", BLOB, typestore=store)
        for k in range(1, SAMPLES + 1):
            stamp.sec, stamp.nanosec = divmod(k * 10**6, 10**9)
            state.error = state.u = random.normal(0.0, 0.1, 7)
            writer.write(states, k * 10**6, store.serialize_cdr(state, STATE))
            if camera and not k % 33:
                writer.write(frames, k * 10**6, frame)


def main():
    rows = []
    for storage, camera in ((s, c) for s in rosbag2.StoragePlugin for c in (False, True)):
        with tempfile.TemporaryDirectory() as folder:
            bag = Path(folder, "bag")
            # In a child, so that the report's peak memory does not inherit the writer's.
            if not (writer := os.fork()):
                write_bag(bag, storage, camera)
                os._exit(0)
            os.waitpid(writer, 0)
            command = [sys.executable, "-m", "apc_ros.cli.main", "report", bag, "--out", folder]
            start = time.perf_counter()
            _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
            if status:
                raise SystemExit("apc report failed")
            seconds, size = (
                time.perf_counter() - start,
                sum(f.stat().st_size for f in bag.iterdir()),
            )
        name = storage.name + ", with a camera" * camera
        rows.append([name, f"{size / 1e6:.0f}", f"{seconds:.0f}", f"{usage.ru_maxrss / 1e3:.0f}"])
    table(["Bag", "Size, MB", "Seconds", "Peak memory, MB"], rows)


if __name__ == "__main__":
    main()
