"""Run a plan's nodes as child processes, with no launch."""

import ctypes
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from apc_ros.bringup.isolation import Remappings
from apc_ros.bringup.plan import SIMULATOR, Plan
from apc_ros.bringup.stop_order import StopOrder
from apc_ros.errors import RunError
from apc_ros.stop_signal import StopSignal

_PRIVATE_DOMAINS = range(101, 59, -1)
_PR_SET_PDEATHSIG = 1  # From Linux's prctl.h.
_WRITING = 30.0  # s more for a node to end, since the simulator may have a trace to write.


@contextmanager
def private_domain() -> Iterator[int]:
    """A DDS domain that no other run of ours holds, and that is not the user's own."""
    for domain in _PRIVATE_DOMAINS:
        if str(domain) != os.environ.get("ROS_DOMAIN_ID"):
            with socket.socket(socket.AF_UNIX) as lock:
                try:
                    lock.bind(f"\0apc_ros_domain_{domain}")
                except OSError:
                    continue
                yield domain
                return
    raise RunError("too many runs at once: no DDS domain is free")


def node_command(
    executable: str, parameters: Path, namespace: str = "/", remappings: Remappings = ()
) -> list[str]:
    return [
        *(sys.executable, "-m", "apc_ros.nodes.main", executable, "--ros-args"),
        *("--params-file", str(parameters), "-r", f"__ns:={namespace}"),
        *(word for old, new in remappings for word in ("-r", f"{old}:={new}")),
    ]


def run_plan(plan: Plan, stop: StopSignal, attend: Callable[[], bool] | None = None) -> None:
    """Run until the simulator ends, `stop` comes, or `attend` returns False. Leaves no process.

    `attend` is called over and over, and should take up to some 50 ms. Raises `RunError` if a
    node failed, also as it was ended: a controller does so on a fault that was not reset.
    """
    attend = attend or _idle
    children: dict[str, subprocess.Popen[bytes]] = {}
    with tempfile.TemporaryDirectory(prefix="apc_ros_") as folder:
        parameters = plan.write_parameters(Path(folder))
        try:
            for name in plan.executables:
                # In a session of their own, so that Ctrl-C comes to us and we set the order.
                children[name] = subprocess.Popen(
                    node_command(name, parameters, plan.namespace, plan.remappings),
                    stdin=subprocess.DEVNULL,
                    start_new_session=True,
                    preexec_fn=_end_with_parent,
                )
            while not stop and all(each.poll() is None for each in children.values()) and attend():
                pass
        finally:
            order, failures = StopOrder(list(children)), []
            for name, child in children.items():
                if not stop and child.poll() is not None:
                    failures.append(order.ended(name, child.returncode))
                    if name != SIMULATOR:
                        failures.append(f"{name} was stopped, and so the run was too")
            order.stopping = True
            while last := order.next:
                failures.append(order.ended(last, _end(children[last], plan.stop_time, attend)))
    for failure in filter(None, failures):
        raise RunError(failure)


def _idle() -> bool:
    time.sleep(0.02)
    return True


def _end(child: subprocess.Popen[bytes], patience: float, attend: Callable[[], bool]) -> int:
    """Returns its exit status."""
    child.terminate()
    deadline = time.monotonic() + patience + _WRITING
    while child.poll() is None and time.monotonic() < deadline:
        with suppress(Exception):  # Nothing may keep the other children from being ended.
            attend()
    child.kill()
    return child.wait()


def _end_with_parent() -> None:
    """Have Linux send SIGTERM if we are killed, so that no controller runs on unseen."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, int(signal.SIGTERM))
