"""Keep a node's messages out of shared memory, where any subscriber can block its publishers.

In Fast DDS, a process that is killed or stopped can leave a lock there held for seconds.
"""

import os
import re
import resource
import select
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rclpy.utilities import get_rmw_implementation_identifier

_BUILT_IN = "FASTDDS_BUILTIN_TRANSPORTS"
_CHOICES = (_BUILT_IN, "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
# Half of the segment that Fast DDS asks for, in bytes.
_LARGEST_FILE = 1 << 18
_GAVE_UP = b"Unable to Register SHM"
_COMPLAINTS = re.compile(rb".*(_TRANSPORT_SHM|RTPS_MSG_OUT|" + _GAVE_UP + rb").*\n?")


@contextmanager
def udp_alone() -> Iterator[None]:
    """Make the process's first node within this. A transport that the user chose is left alone."""
    chosen = any(map(os.environ.get, _CHOICES)) or Path("DEFAULT_FASTRTPS_PROFILES.xml").exists()
    if chosen or "fastrtps" not in get_rmw_implementation_identifier():
        yield
    elif os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST":
        with _no_room_for_a_segment():
            yield
    else:
        os.environ[_BUILT_IN] = "UDPv4"
        try:
            yield
        finally:
            del os.environ[_BUILT_IN]


@contextmanager
def _no_room_for_a_segment() -> Iterator[None]:
    """The LOCALHOST range adds shared memory whatever is set, but goes on if it cannot have it.

    Fast DDS complains of that on standard output, and leaves an empty file.
    """
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    sys.stdout.flush()
    output, (heard, said), text = os.dup(1), os.pipe(), b""
    os.dup2(said, 1)
    resource.setrlimit(resource.RLIMIT_FSIZE, (_LARGEST_FILE, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        deadline = time.monotonic() + 0.5
        while not (_GAVE_UP in text and text.endswith(b"\n")) and time.monotonic() < deadline:
            if select.select([heard], [], [], 0.01)[0]:
                text += os.read(heard, 1 << 16)
        os.dup2(output, 1)
        for descriptor in (output, heard, said):
            os.close(descriptor)
        os.write(1, _COMPLAINTS.sub(b"", text))
        for name in re.findall(rb"Failed to create segment (\w+)", text):
            with suppress(OSError):
                os.remove(b"/dev/shm/" + name)
