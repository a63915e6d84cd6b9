"""Saving what was learned into a user's own file."""

import pytest
from support import JOINT

from apc_ros import JointGroup
from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.saving import save

HEAD = """# My arm, with ū in N·m.
/**:
  ros__parameters:
    # Both joints.
    joints: [a, "b 2"]
    sample_period: 0.002
    u_rate_max: 500
"""
LEARNED = {"a.learned_inertia": 0.5, "a.learned_friction": 1e-5, "b 2.learned_inertia": 2.0}
TAILS = {
    "no blocks": "    u_max: 20",
    "blocks": "    a:\n      # Strong.\n      u_max: 20\n    b 2:\n      u_max: 5  # Weak.\n",
    "flow": "    a: {u_max: 20}\n    b 2: {u_max: 5, learned_inertia: 7}\n",
    "dotted": "    u_max: 20\n    a.learned_inertia: '3'  # ū\n    learned_friction: 9\n",
    "alias": "    a: &both\n      u_max: 20\n    b 2: *both\n",
    "two sections": "    u_max: 20\n    a.learned_inertia: 3\napc_controller:\n"
    "  ros__parameters:\n    k_u: 2\n",
}


@pytest.mark.parametrize("indent", ["    ", "      "])
def test_a_list_of_dashes_is_replaced_and_what_follows_it_stays(tmp_path, indent):
    path, rest = tmp_path / "arm.yaml", "\n    # Strong.\n    u_max: 20\n"
    path.write_text(f"{HEAD}    gammas:\n{indent}- 1.0\n{indent}- 2.0{rest}", encoding="utf-8")
    save(path, {"a.gammas": [0.9, 0.4], "b 2.gammas": [0.9, 0.4]})
    assert list(files.load(path)["gammas"]) == [0.9, 0.4]
    assert path.read_text(encoding="utf-8").endswith(rest)


@pytest.mark.parametrize("tail", TAILS.values(), ids=TAILS)
def test_only_the_learned_values_change_and_saving_again_adds_nothing(tmp_path, tail):
    path = tmp_path / "arm.yaml"
    path.write_text(HEAD + tail, encoding="utf-8")
    before = files.load(path)
    save(path, dict.fromkeys(LEARNED, 123.456789))
    once = path.read_text(encoding="utf-8")
    save(path, LEARNED)
    text = path.read_text(encoding="utf-8")
    assert files.load(path) == before | LEARNED
    assert text.count("\n") == once.count("\n")
    assert text.count("#") == (HEAD + tail).count("#")
    assert "# Both joints.\n    joints:" in text
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("mark", "encoding"),
    [
        ("", "cp1252"),
        *(("\ufeff", each) for each in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le")),
    ],
)
def test_encoding_line_ends_mode_and_a_link_are_kept(tmp_path, mark, encoding):
    path, link = tmp_path / "arm.yaml", tmp_path / "link.yaml"
    text = (mark + HEAD.replace("ū", "Größe, in €") + TAILS["blocks"]).replace("\n", "\r\n")
    path.write_bytes(text.encode(encoding))
    path.chmod(0o640)
    link.symlink_to(path)
    save(link, {"a.learned_viscous": 1.5})
    wanted = text.replace("a:\r\n", "a:\r\n      learned_viscous: 1.5\r\n")
    assert path.read_bytes() == wanted.encode(encoding)
    assert link.is_symlink() and path.stat().st_mode & 0o777 == 0o640


def test_one_arm_of_two_is_saved_alone(tmp_path):
    path = tmp_path / "arms.yaml"
    arms = "".join(f"/{arm}/**:\n  ros__parameters:\n    u_max: 9\n" for arm in ("left", "right"))
    path.write_text(HEAD + arms, encoding="utf-8")
    save(path, LEARNED, namespace="/left")
    assert files.load(path, namespace="/left") == files.load(path, namespace="/right") | LEARNED
    assert "a.learned_inertia" not in files.load(path, namespace="/right")


@pytest.mark.parametrize(
    ("tail", "numbers", "reason"),
    [
        (TAILS["blocks"], {"c.learned_inertia": 1.0}, "does not have c"),
        ("    a: &x {u_max: 2, learned_inertia: 1}\n    b 2: *x\n", LEARNED, "set a.learned_in"),
    ],
)
def test_a_file_that_cannot_take_them_is_left_alone(tmp_path, tail, numbers, reason):
    path = tmp_path / "arm.yaml"
    path.write_text(HEAD + tail, encoding="utf-8")
    with pytest.raises(InputError, match=reason):
        save(path, numbers)
    assert path.read_text(encoding="utf-8") == HEAD + tail


@pytest.mark.parametrize("wiring", [{"joints": ["a"]}, {"input": "output"}])
def test_a_group_starts_from_what_another_saved(tmp_path, wiring):
    path = tmp_path / "arm.yaml"
    path.write_text(files.dump(JOINT | wiring))
    group = JointGroup.from_file(path, {"learned_friction": 1.25})
    group.save(path)
    assert JointGroup.from_file(path).learned == group.learned
    assert sorted(group.learned.values()) == [0.0, 0.0, 1.25]
