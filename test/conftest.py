import functools
import os
import signal

import pytest
from hypothesis import HealthCheck, settings

from apc_ros.cli.main import main

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
# Tests run side by side, and idle BLAS threads in each process would spin on the other cores.
os.environ["OPENBLAS_NUM_THREADS"] = "1"
# Started with & from a script, we and so our children would ignore it, and some tests send it.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def apc(capsys, tmp_path, monkeypatch):
    """Runs `apc` in this process, in an empty folder. Returns status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(each) for each in arguments])
        except SystemExit as stop:
            status = stop.code
        return (status, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def tuned_for(tmp_path_factory):
    """The file that `apc tune --driver` writes for a shoulder and an elbow on efforts."""

    @functools.cache
    def tune(driver):
        path = tmp_path_factory.mktemp(driver) / "apc.yaml"
        flags = "--inertia 0.3 1 --u-max 20 --rate-max 500 --rate 500 --joints shoulder elbow"
        flags += " --no-driver-adds-gravity" * (driver == "ros2_control")
        assert main(["tune", *flags.split(), "--driver", driver, "--out", str(path)]) == 0
        return path

    return tune


@pytest.fixture
def known_miss(request):
    """Call it with a cause before a test's last check, which must then fail if `applies`.

    Unlike a mark on the whole test, it leaves the checks before it in force.
    """

    def expect(cause, *, applies=True, strict=True):
        request.applymarker(pytest.mark.xfail(applies, reason=cause, strict=strict))

    return expect


@pytest.fixture
def undrawn(monkeypatch):
    """Figures are built, but not laid out and saved, which takes seconds."""
    monkeypatch.setattr("apc_ros.reports.style.save", lambda figure, path: None)


@pytest.fixture
def refusal(apc):
    """Runs `apc` on bad input, and returns its one line of complaint."""

    def run(*arguments):
        status, _, errors = apc(*arguments)
        assert status == 2
        assert len(errors.splitlines()) == 1
        return errors

    return run
