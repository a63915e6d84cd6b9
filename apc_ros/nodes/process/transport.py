"""Keep a node's messages out of shared memory, where any subscriber can block its publishers.

In Fast DDS, a process that is killed or stopped can leave a lock there held for seconds.
"""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile

from rclpy.utilities import get_rmw_implementation_identifier

from apc_ros.errors import InputError

_BUILT_IN = "FASTDDS_BUILTIN_TRANSPORTS"
_RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"
# Fast DDS 2 and Fast DDS 3 each have their own names for a user's profiles.
_PROFILE_VARIABLES = ("FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE")
_PROFILE_FILES = ("DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml")
# What rmw_fastrtps sets for the LOCALHOST range, without the shared memory that it always adds.
# Naming a unicast locator turns multicast off, so we announce ourselves only to the peers.
_LOCALHOST_PROFILE = """\
<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors><transport_descriptor>
    <transport_id>apc_udp</transport_id>
    <type>UDPv4</type>
    <maxInitialPeersRange>32</maxInitialPeersRange>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="apc_ros" is_default_profile="true"><rtps>
    <userTransports><transport_id>apc_udp</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    <builtin>
      <metatrafficUnicastLocatorList><locator><udpv4/></locator></metatrafficUnicastLocatorList>
      <initialPeersList>{}</initialPeersList>
    </builtin>
  </rtps></participant>
</profiles>
"""


@contextmanager
def udp_alone() -> Iterator[None]:
    """Start rclpy and make the process's first node within this.

    A transport that the user chose is left alone.
    """
    chosen = any(map(os.getenv, (_BUILT_IN, *_PROFILE_VARIABLES)))
    chosen = chosen or any(Path(name).exists() for name in _PROFILE_FILES)
    if chosen or "fastrtps" not in get_rmw_implementation_identifier():
        yield
    elif os.getenv(_RANGE) == "LOCALHOST":
        with NamedTemporaryFile("w", prefix="apc_ros_", suffix=".xml") as file:
            print(_localhost_profile(), file=file, flush=True)
            profiles = dict.fromkeys(_profile_variables(), file.name)
            with _environment({_RANGE: "SYSTEM_DEFAULT", "ROS_STATIC_PEERS": "", **profiles}):
                yield
    else:
        with _environment({_BUILT_IN: "UDPv4"}):
            yield


def _profile_variables() -> tuple[str, ...]:
    """Fast DDS 3, which rclpy has loaded by now if it is in use, warns of the older variable."""
    maps = Path("/proc/self/maps")
    is_new = maps.exists() and b"/libfastdds.so" in maps.read_bytes()
    return _PROFILE_VARIABLES[1:] if is_new else _PROFILE_VARIABLES


def _localhost_profile() -> str:
    locators = ""
    for peer in filter(None, ["127.0.0.1", *os.getenv("ROS_STATIC_PEERS", "").split(";")]):
        try:
            address = socket.gethostbyname(peer)
        except (OSError, UnicodeError):
            raise InputError(f"{peer} in ROS_STATIC_PEERS has no IPv4 address") from None
        locators += f"<locator><udpv4><address>{address}</address></udpv4></locator>"
    return _LOCALHOST_PROFILE.format(locators)


@contextmanager
def _environment(changes: dict[str, str]) -> Iterator[None]:
    """The changes are undone afterwards, so that a child process does not inherit them."""
    before = {name: os.environ[name] for name in changes if name in os.environ}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in changes:
            del os.environ[name]
        os.environ.update(before)
