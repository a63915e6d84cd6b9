"""`apc_ros.tune`, as a caller in Python meets it."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT, needs

from apc_ros import InputError, JointGroup, tune

NUMBERS = {"inertia": (0.3, 1), "u_max": 20, "rate_max": 500, "rate": 500}
MODEL = ROOT / "test/models/two_link.urdf"


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        (NUMBERS | {"delay": None}, "--inertia 0.3 1 --u-max 20 --rate-max 500 --rate 500"),
        (
            {"interface": "velocity", "driver": "ur", "joints": ["a", "b"], "u_max": np.ones(2)},
            "--interface velocity --driver ur --joints a b --u-max 1",
        ),
        (
            {"gain": [1, 2], "relative_degree": 1, "u_max": 9, "rate_max": 90, "rate": 50},
            "--gain 1 2 --relative-degree 1 --u-max 9 --rate-max 90 --rate 50",
        ),
        pytest.param(
            {"model": MODEL, "interface": "position", "rate": 100},
            "--interface position --rate 100",
            marks=needs("mujoco"),
        ),
    ],
)
def test_it_gives_what_the_command_does_in_silence(apc, capsys, tmp_path, options, flags):
    result = tune(**options)
    assert (*capsys.readouterr(), *tmp_path.iterdir()) == ("", "")
    output = apc("tune", *flags.split(), *(["--model", MODEL] if "model" in options else []))[1]
    assert output.startswith(f"{result}\n{result.ros2_control}")
    assert (tmp_path / "apc.yaml").read_text(encoding="utf-8") == result.text
    group = JointGroup(result.parameters)
    assert group.settings == JointGroup.from_file("apc.yaml").settings
    assert list(result.expected_errors) == group.names


def test_a_file_is_written_when_asked_and_replaced_only_by_force(tmp_path):
    path = tmp_path / "arm.yaml"
    first, second = tune(**NUMBERS, out=path), tune(**NUMBERS, friction=2)
    with pytest.raises(InputError, match="exists.*force=True"):
        second.save(path)
    assert path.read_text(encoding="utf-8") == first.text
    second.save(str(path), force=True)
    assert path.read_text(encoding="utf-8") == second.text != first.text


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"umax": 3}, "unknown option umax; did you mean u_max?"),
        ({"u_max": None}, "`u_max` must be given"),
        ({"u_max": -1}, "`u_max` must be"),
        ({"u_max": [1, 2]}, "`u_max` has 2 values for 1 joint"),
        ({"rate": "fast"}, "`rate` must be a number"),
        ({"rate": float("nan")}, "`rate` must be a number"),
        ({"u_max": np.array(-1.0)}, "`u_max` must be"),
        ({"rigid": "maybe"}, "`rigid` must be true or false"),
        ({"inertia": 1.0}, "`inertia` takes 2 numbers"),
        ({"gain": (1, 2)}, "only one of `inertia` and `gain`"),
        ({"interface": "torque"}, "one of effort, velocity, position"),
        ({"lag": 0.03}, "`lag` goes with interface='velocity' or interface='position'"),
        ({"joints": "a", "driver": "ros2_control"}, "=True or driver_adds_gravity=False"),
        ({"accuracy": 1e-7}, "accuracy=1e-07 is out of reach"),
        ({"inertia": None, "recording": "a--rate.csv"}, "a--rate.csv"),
        ({"joint_limits": "missing.yaml"}, "missing.yaml"),
        ({"out": 3}, "`out` must be"),
    ],
)
def test_bad_input_is_refused_in_the_callers_own_words(change, words):
    with pytest.raises(InputError) as caught:
        tune(**NUMBERS | change)
    assert words in str(caught.value)


def test_its_signature_lists_keywords_that_it_takes():
    keywords = {name: each.default for name, each in inspect.signature(tune).parameters.items()}
    assert {"model", "joint_limits", "out"} < set(keywords)
    assert tune(**keywords | NUMBERS) == tune(**NUMBERS)


def test_a_few_numbers_are_tuned_without_the_slow_imports():
    slow = {"scipy", "mujoco", "pinocchio", "matplotlib", "rclpy"}
    code = f"import sys, apc_ros; apc_ros.tune(**{NUMBERS}); print(*{slow} & set(sys.modules))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, check=True)
    assert done.stdout.split() == []
