import importlib.util

import pytest

from apc_ros.bringup.processes import private_domain

if importlib.util.find_spec("apc_msgs") is None:
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def domain(monkeypatch):
    with private_domain() as number:
        monkeypatch.setenv("ROS_DOMAIN_ID", str(number))
        yield number


@pytest.fixture
def bench(domain, tmp_path):
    """Starts real nodes, with this process as their driver."""
    from bench import Bench

    from apc_ros.nodes.process.runtime import ros_context

    with ros_context([]):
        bench = Bench(tmp_path)
        yield bench
        bench.close()
