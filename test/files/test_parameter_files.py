import pytest
from support import ROOT

from apc_ros import InputError, JointGroup
from apc_ros.parameters import files

CLEAN = """# Größe
/**:
  ros__parameters:
    joints: [elbow, wrist]
    sample_period: 0.001
    u_max: 10.0
    u_rate_max: 250.0
    gammas: [4.0, 2.0]
    wrist:
      u_max: 2.5
"""


@pytest.fixture
def load(tmp_path):
    def read(content, overrides=None):
        path = tmp_path / "robot.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return files.load(path, overrides)

    return read


@pytest.mark.parametrize(
    "variant",
    [
        *(
            CLEAN.encode(name)
            for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "  \n\n"),
        "---\n" + CLEAN,
        CLEAN.replace(".0\n", "\n").replace("4.0, 2.0", "4, 2"),
        CLEAN.replace("0.001", "1e-3"),
        CLEAN.replace("0.001", "'1e-03'"),
        CLEAN.replace("wrist:\n      u_max", "wrist.u_max"),
        CLEAN.replace("/**", "/left/apc_controller"),
        CLEAN + "controller_manager:\n  ros__parameters:\n    update_rate: 1000\n",
    ],
)
def test_an_ordinary_file_reads_like_a_clean_one(load, variant):
    assert load(variant) == load(CLEAN)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            CLEAN.replace("u_rate_max", "u_rate_mx"),
            "line 7: unknown parameter u_rate_mx; did you mean u_rate_max",
        ),
        (
            CLEAN.replace("    wrist:", "    wirst:"),
            "line 10: .* not in joints; did you mean wrist",
        ),
        (CLEAN.replace("/**", "apc_controler"), "did you mean apc_controller"),
        (CLEAN.replace("ros__", "ros_"), "no ros__parameters"),
        (CLEAN.replace("2.5", "2,5"), "line 10: .*must be a number"),
        (CLEAN.replace("4.0, 2.0", "4,0; 2,0"), "line 8: gammas must be"),
        (CLEAN + "    u_max: 99\n", "line 11: u_max already has another value, on line 6"),
        (CLEAN.replace("    u_max: 10", "\tu_max: 10"), "line 6: .*not tabs"),
        (CLEAN.encode("latin-1"), "line 1: this is not Unicode"),
        ("", "holds no parameters"),
        ("a: " + "[" * 100_000, "deeper than the limit of 16"),
        ("a: &a [*a]", "deeper than the limit"),
        (
            "a0: &a0 [x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 30}]\n" for i in range(9)),
            "expands past the limit",
        ),
        ("#" * (files.MAX_BYTES + 1), "larger than the limit of 1 MiB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_is_refused_with_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_each_joint_has_its_own_values_over_the_shared_ones(load):
    assert [p.u_max for p in JointGroup(load(CLEAN)).settings] == [10.0, 2.5]


def test_an_override_wins_over_every_value_in_the_file(load):
    assert [p.u_max for p in JointGroup(load(CLEAN, {"u_max": "1"})).settings] == [1.0, 1.0]


def test_a_limit_has_no_default(load):
    with pytest.raises(InputError, match="u_rate_max must be set"):
        JointGroup(load(CLEAN.replace("u_rate_max", "#")))


@pytest.mark.parametrize("path", sorted(ROOT.glob("config/*.yaml")), ids=lambda path: path.stem)
def test_every_shipped_file_survives_a_dump(load, path):
    assert load(files.dump(files.load(path))) == files.load(path)
