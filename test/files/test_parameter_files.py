import re

import pytest
from support import ROOT, needs

from apc_ros import InputError, JointGroup
from apc_ros.parameters import files
from apc_ros.parameters.yaml_tree import MAX_BYTES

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
    def read(content, overrides=None, namespace=None):
        path = tmp_path / "robot.yaml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return files.load(path, overrides, namespace=namespace)

    return read


@pytest.mark.parametrize(
    "variant",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")),
        f"\ufeff{CLEAN}".encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "  \n\n"),
        "---\n" + CLEAN,
        CLEAN.replace("    gammas", "---\n/**:\n  ros__parameters:\n    gammas") + "---\n",
        CLEAN + "    u_max: 1e1\n",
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
        (CLEAN.encode("utf-16-le"), "line 1: .*control characters"),
        (CLEAN + "    k_u 2", "line 11: .*expected ':'"),
        (CLEAN.replace("u_max: 10", "u_max 10"), "line 6: .*expected ':'"),
        (CLEAN.replace("u_max: 2.5", "u_max 2.5\n      k_u: 1"), "line 10: .*expected ':'"),
        (CLEAN.replace("u_max: 10", 'u_max: "10'), "line 6: not valid YAML"),
        (CLEAN.replace("2.0]", "2.0"), "line 8: not valid YAML"),
        (CLEAN.replace("    u_rate_max", "     u_rate_max"), "line 7: not valid YAML"),
        (CLEAN.replace("u_max: 10", "u_max:\xa010"), "line 6: replace the no-break space"),
        (CLEAN.replace("      u_max", "\xa0" * 6 + "u_max"), "line 10: replace the no-break"),
        (CLEAN + "\0" * 9, "line 11: .*control characters"),
        (CLEAN.replace("2.5", "{{ limit }}"), "line 10: a list or a mapping"),
        ("", "holds no parameters"),
        ("a: " + "[" * 100_000, "deeper than the limit of 16"),
        ("a: &a [*a]", "deeper than the limit"),
        (
            "a0: &a0 [x]\n"
            + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i},' * 30}]\n" for i in range(9)),
            "expands past the limit",
        ),
        ("#" * (MAX_BYTES + 1), "larger than the limit of 1 MiB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_file_is_refused_with_the_cause(load, content, cause):
    with pytest.raises(InputError, match=cause):
        load(content)


def test_a_file_that_is_cut_or_damaged_anywhere_is_read_or_refused(load):
    for end in range(len(CLEAN)):
        for rest in ("", *(each + CLEAN[end + 1 :] for each in '\u2028"[{*&?!|')):
            try:
                load(CLEAN[:end] + rest)
            except InputError as error:
                line = re.search(r"line (\d+): not valid", str(error))
                assert not line or int(line[1]) <= len((CLEAN[:end] + rest).splitlines())


def test_a_no_break_space_may_stand_in_a_comment_or_in_quotes(load):
    assert load(CLEAN + "# Note:\xa0ū\nother: {ros__parameters: {a: 'b:\xa0c'}}") == load(CLEAN)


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


def sections(*pairs):
    return "".join(f"{pattern}: {{ros__parameters: {{{body}}}}}\n" for pattern, body in pairs)


ARMS = (
    sections(
        ("/**", "u_max: 010, continuous: no, gammas: [1, 2]"),
        ("/left/**", "u_max: 2, continuous: On"),
        ("/right/apc_controller", "u_max: 0x1F, continuous: yes"),
        ("/right/ppo_observer", "u_max: 99"),
        ("apc_controller", "u_max: 4, k_u: 4"),
        ("/*/apc_controller", "k_u: 5, k_r: 5"),
        ("/**/cell/*", "k_u: 6"),
        ("/*", "k_u: 7"),
        ("/**", "k_r: 8, k_u: 8"),
    )
    + "lab: {left: {apc_controller: {ros__parameters: {u_max: 9, continuous: Y}}}}\n"
)


@needs("rclpy")
def test_each_namespace_gets_what_ros_itself_would_give_it(load, tmp_path):
    import rclpy

    from apc_ros.bringup.processes import private_domain
    from apc_ros.nodes.process.runtime import ros_context

    spaces = ("", "left", "/right", "/left/cell", "/lab/left", "/other")
    ours = [load(ARMS, namespace=namespace) for namespace in spaces]
    assert [values["u_max"] for values in ours] == [4, 2, 31, 2, 9, 8]
    arguments = ["--ros-args", "--params-file", str(tmp_path / "robot.yaml")]
    with private_domain() as domain, ros_context(arguments, domain):
        for namespace, values in zip(spaces, ours, strict=True):
            node = rclpy.create_node("apc_controller", namespace=namespace)
            theirs = {name: each.value for name, each in node._parameter_overrides.items()}
            node.destroy_node()
            assert {**values, "gammas": list(values["gammas"])} == theirs, namespace


@pytest.mark.parametrize(
    ("text", "namespace", "u_max"),
    [
        (sections(("/left/apc_controller", "u_max: 2")), "/right", 2),
        (sections(("/**", "k_u: 1"), ("/left/**", "u_max: 2")), "", 2),
        (sections(("/**", "k_u: 1"), ("apc_controller", "u_max: 2")), "left", 2),
        (sections(("/**", "u_max: 1"), ("/left/**", "u_max: 2")), None, 2),
    ],
)
def test_a_file_for_one_namespace_serves_in_another(load, caplog, text, namespace, u_max):
    assert load(text, namespace=namespace)["u_max"] == u_max
    assert not caplog.text


def test_another_arms_section_is_never_applied(load, caplog):
    left, right = ("/left/**", "u_max: 2"), ("/right/**", "u_max: 3")
    assert load(sections(("/**", "u_max: 1"), left), namespace="right") == {"u_max": 1}
    assert "namespace /right take nothing from /left/**" in caplog.text
    with pytest.raises(InputError, match="for nodes in /left, not in /right"):
        load(sections(("/**", "k_u: 1"), left), namespace="right")
    with pytest.raises(InputError, match="for nodes in /left and /right, not in /;"):
        load(sections(left, right))


def test_a_wildcard_that_overrules_a_nodes_own_section_draws_a_warning(load, caplog):
    assert load(sections(("apc_controller", "u_max: 1"), ("/**", "u_max: 2"))) == {"u_max": 2}
    assert "line 2: u_max replaces the value on line 1" in caplog.text


def test_nodes_that_must_agree_are_refused_if_they_do_not(load):
    text = sections(("ppo_observer", "sample_period: 1"), ("apc_controller", "sample_period: 2"))
    with pytest.raises(InputError, match="line 2: sample_period already has another value"):
        load(text)


def test_check_and_a_group_take_a_namespace(apc, refusal, tmp_path):
    text = (ROOT / "config/wingrock.yaml").read_text(encoding="utf-8")
    (tmp_path / "two.yaml").write_text(text + sections(("/bad/**", "u_max: -1")), encoding="utf-8")
    assert "The file is valid" in apc("check", "two.yaml", "--namespace", "good")[1]
    assert "u_max must be" in refusal("check", "two.yaml", "--namespace", "bad")
    assert JointGroup.from_file("two.yaml", namespace="good").settings[0].u_max == 2.0
