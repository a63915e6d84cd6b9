"""Priority, affinity, locked memory, the transport, and messages as bytes."""

import ctypes
import os
import resource
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState

from apc_ros.nodes.messages.packing import Layout
from apc_ros.nodes.process.transport import udp_alone

_FIFO = "import os; os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))"
may_be_real_time = pytest.mark.skipif(
    bool(subprocess.run([sys.executable, "-c", _FIFO], capture_output=True).returncode),
    reason="this user may not run at real-time priority",
)


def in_shared_memory(pid):
    maps = Path(f"/proc/{pid}/maps").read_text()
    return "/dev/shm/fastrtps" in maps or "/dev/shm/fastdds" in maps  # Jazzy's name, or Kilted's.


@may_be_real_time
def test_the_loop_gets_its_priority_and_core_and_the_plan_server_neither(bench):
    core = max(os.sched_getaffinity(0))
    bench.start(priority=30, cpu_affinity=[core])
    pid = bench.children["apc_composed"].pid
    threads = [int(each) for each in os.listdir(f"/proc/{pid}/task")]
    assert os.sched_getparam(pid).sched_priority == 30
    assert {os.sched_getscheduler(each) for each in threads} == {os.SCHED_FIFO}
    assert {frozenset(os.sched_getaffinity(each)) for each in threads} == {frozenset([core])}
    server = int(Path(f"/proc/{pid}/task/{pid}/children").read_text())
    assert os.sched_getscheduler(server) == os.SCHED_OTHER
    assert os.sched_getaffinity(server) == os.sched_getaffinity(0)


def test_what_is_not_allowed_is_said_once_with_its_fix_and_the_loop_runs(bench):
    def as_an_ordinary_user():
        resource.setrlimit(resource.RLIMIT_RTPRIO, (0, 0))
        resource.setrlimit(resource.RLIMIT_MEMLOCK, (0, 0))
        for capability in (14, 23):  # CAP_IPC_LOCK and CAP_SYS_NICE, if we have them to drop.
            ctypes.CDLL(None).prctl(24, capability)

    bench.before_exec = as_an_ordinary_user
    bench.start(lock_memory=True)
    log = bench.log("apc_composed")
    assert (log.count("rtprio 99"), log.count("memlock unlimited")) == (1, 1)


def test_a_core_that_is_not_there_is_refused(bench):
    bench.launch("apc_composed", cpu_affinity=[4000])
    assert bench.children["apc_composed"].wait(60) == 2
    assert "cpu_affinity is [4000], but this process can use [" in bench.log("apc_composed")
    assert not bench.commands


@may_be_real_time
def test_a_process_that_fills_its_core_gives_its_priority_up():
    script = """
import os, time
from apc_ros.nodes.process import realtime
from apc_ros.parameters.wiring import Scheduling

realtime._WINDOW = 0.05
guard = realtime.RealTime(Scheduling(), 1, print)
assert os.sched_getscheduler(0) == os.SCHED_FIFO
while os.sched_getscheduler(0) == os.SCHED_FIFO:
    guard.tend()
while os.sched_getscheduler(0) != os.SCHED_FIFO:
    time.sleep(0.01)
    guard.tend()
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60)
    assert "real-time priority is off" in output


@pytest.mark.parametrize("chosen", [False, True])
def test_the_loop_keeps_out_of_shared_memory_unless_the_user_has_chosen(
    bench, monkeypatch, capfd, chosen
):
    if chosen:
        monkeypatch.setenv("FASTDDS_BUILTIN_TRANSPORTS", "DEFAULT")
    bench.start()
    assert in_shared_memory(bench.children["apc_composed"].pid) == chosen
    assert "SHM" not in capfd.readouterr().out


@pytest.mark.parametrize("name", ["DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"])
def test_a_profiles_file_in_the_working_folder_is_the_users_choice(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    (tmp_path / name).touch()
    before = dict(os.environ)
    with udp_alone():
        assert os.environ == before


# Two hosts on one link. Each prints whether it found the other, and its multicast groups.
_HOST = """
import sys, time, rclpy
from apc_ros.nodes.process.transport import udp_alone

with udp_alone():
    rclpy.init()
    node = rclpy.create_node(sys.argv[1])
print("up", flush=True)
for seconds in sys.stdin:
    deadline = time.monotonic() + float(seconds)
    while len(node.get_node_names()) < 2 and time.monotonic() < deadline:
        time.sleep(0.05)
    print(len(node.get_node_names()) > 1, "0100FFEF" in open("/proc/net/igmp").read(), flush=True)
"""


@pytest.mark.skipif(
    subprocess.run("unshare -n ip link add type veth", shell=True).returncode != 0,
    reason="this user may not make network namespaces",
)
@pytest.mark.parametrize("peers", ["", "10.9.0.2"])
def test_under_the_localhost_range_only_a_static_peer_finds_us(peers):
    with ExitStack() as stack:
        hosts = []
        for name, listed in (("a", peers), ("b", "")):
            script = f'echo; read _; ip link set lo up; exec "$0" -c "$1" {name}'
            command = ["unshare", "-n", "sh", "-c", script, sys.executable, _HOST]
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
            environment = os.environ | {"ROS_STATIC_PEERS": listed}
            hosts.append(stack.enter_context(subprocess.Popen(command, env=environment, **pipes)))
            stack.callback(hosts[-1].kill)
            hosts[-1].stdout.readline()

        def ask(host, line):
            print(line, file=host.stdin, flush=True)
            return host.stdout.readline().strip()

        link = f"ip link add v0 netns {hosts[0].pid} type veth peer name v0 netns {hosts[1].pid}"
        subprocess.run(["unshare", "-n", *link.split()], check=True)
        for number, host in enumerate(hosts, 1):
            up = f"ip addr add 10.9.0.{number}/24 dev v0; ip link set v0 up"
            up += "; ip route add default dev v0"
            subprocess.run(["nsenter", "-n", "-t", str(host.pid), "sh", "-ec", up], check=True)
        assert [ask(host, "") for host in hosts] == ["up", "up"]
        assert ask(hosts[1], 30 if peers else 2) == f"{bool(peers)} False"


_TEXT = st.text(st.characters(min_codepoint=1, max_codepoint=0x2FFF), max_size=9)
_NUMBERS = st.lists(st.floats(allow_nan=False), max_size=3)


@given(st.lists(_TEXT, max_size=3), _TEXT, _NUMBERS, _NUMBERS, _NUMBERS)
def test_a_layout_reads_and_writes_what_rclpy_does(names, frame, position, velocity, effort):
    message = JointState(name=names, position=position, velocity=velocity, effort=effort)
    message.header.frame_id, message.header.stamp.sec = frame, -5
    layout = Layout(message)
    values = layout.read(serialize_message(message))
    assert list(values[layout.places["effort"]]) == effort
    assert deserialize_message(layout.pack(*values), JointState) == message
    message.name = [*reversed(names)]
    assert (layout.read(serialize_message(message)) is None) == (message.name != names)
