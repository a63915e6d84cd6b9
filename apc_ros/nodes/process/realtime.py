"""Real-time priority, CPU affinity and locked memory for the process that holds a loop."""

import ctypes
import os
import resource
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from apc_ros.errors import InputError
from apc_ros.parameters.wiring import Scheduling

_MCL_CURRENT, _MCL_FUTURE, _MCL_ONFAULT = 1, 2, 4  # From Linux's mman.h.
_WINDOW = 1.0  # s over which the load is measured, as the kernel's own throttling does.
_TOO_BUSY = 0.9  # Of a core. Above it priority is given up, before the kernel throttles at 0.95.
_CALM = 0.7  # Of a core. Below it priority is taken back; the gap keeps that from flapping.
_LIMITS = "in /etc/security/limits.conf, and log in again"
_FIRST_CORES = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set()


class RealTime:
    """What is not allowed is said once, with its fix, and the loop goes on without it."""

    def __init__(self, settings: Scheduling, priority: int, warn: Callable[[str], None]) -> None:
        self._warn, self._priority = warn, priority
        self._raised = self._has_yielded = False
        self._since, self._used = time.monotonic(), time.process_time()
        if not _FIRST_CORES:  # Not Linux.
            self._priority = 0
            return
        if settings.cpu_affinity:
            _pin(set(settings.cpu_affinity))
        refused = []
        if settings.lock_memory and not _lock_memory():
            refused.append(("lock memory", "memlock unlimited", "lock_memory to false"))
        try:
            self._schedule(priority)
        except OSError:
            self._priority = 0
            refused.append(("run at real-time priority", "rtprio 99", "priority to 0"))
        for what, limit, otherwise in refused:
            warn(
                f"not allowed to {what}, so other programs can delay the commands. Put "
                f"'USER - {limit}' {_LIMITS}; or set {otherwise}"
            )

    def tend(self) -> None:
        """Call this often. A process that fills its core at priority would starve the driver."""
        now = time.monotonic()
        if now - self._since < _WINDOW or not self._priority:
            return
        used = time.process_time()
        share, self._since, self._used = (used - self._used) / (now - self._since), now, used
        if self._raised and share > _TOO_BUSY:
            self._schedule(0)
            if not self._has_yielded:
                self._has_yielded = True
                self._warn(
                    f"the loop uses {share:.0%} of a core, so real-time priority is off until that "
                    f"falls below {_CALM:.0%}; lower the sample rate, or use a faster computer"
                )
        elif not self._raised and share < _CALM:
            self._schedule(self._priority)

    def _schedule(self, priority: int) -> None:
        """The middleware's threads carry the samples, so they run just below the loop's."""
        if priority or self._raised:
            policy = os.SCHED_FIFO if priority else os.SCHED_OTHER
            for thread in _threads():
                lower = thread != threading.get_native_id() and priority > 1
                with suppress(ProcessLookupError):
                    os.sched_setscheduler(thread, policy, os.sched_param(priority - lower))
            self._raised = bool(priority)


def make_ordinary(pid: int) -> None:
    """Undo the loop's scheduling in a child that has just started, or with 0 in this thread."""
    if _FIRST_CORES:
        with suppress(OSError):
            os.sched_setscheduler(pid, os.SCHED_OTHER, os.sched_param(0))
            os.sched_setaffinity(pid, _FIRST_CORES)


def _threads() -> list[int]:
    return [int(name) for name in os.listdir("/proc/self/task")]


def _pin(cores: set[int]) -> None:
    for thread in _threads():
        with suppress(OSError):
            os.sched_setaffinity(thread, cores)
    if os.sched_getaffinity(0) != cores:
        raise InputError(
            f"cpu_affinity is {sorted(cores)}, but this process can use {sorted(_FIRST_CORES)}"
        )


def _lock_memory() -> bool:
    # Under a limit, locking what comes later would make some allocation fail in mid-run.
    unlimited = resource.getrlimit(resource.RLIMIT_MEMLOCK)[0] == resource.RLIM_INFINITY
    flags = _MCL_CURRENT | _MCL_ONFAULT | _MCL_FUTURE * unlimited
    return ctypes.CDLL(None).mlockall(flags) == 0
