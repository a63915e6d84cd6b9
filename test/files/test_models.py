"""URDF, xacro and MJCF files as people really write them."""

import importlib.metadata
import math
import re
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from support import ROOT, needs, needs_example_robots, run

from apc_ros import InputError
from apc_ros.parameters import files
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.plants.robot import RobotProcess

pytestmark = needs("mujoco")
INPUTS = ROOT / "test/inputs"
URDF = (INPUTS / "effort_1000.urdf").read_text().replace("1000", "20")
LIMIT = '<limit lower="-1" upper="1" effort="20" velocity="2"/>'
TENSOR = 'ixx="0.01" iyy="0.03" izz="0.03"'
MJCF = (INPUTS / "ctrl_below_force.xml").read_text()
SERVO = ("--rate", 500, "--u-max", 2)
MOTOR = '<motor joint="elbow" ctrlrange="-20 20" forcerange="-100 100"/>'


@pytest.fixture
def load(tmp_path):
    def read(text, *joints, name="model.xml", **arguments):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_robot(str(tmp_path / name), joints, arguments=arguments)

    return read


def limits(robot):
    (joint,) = robot.joints
    return joint.effort, joint.velocity, joint.lower, joint.upper, joint.continuous


def inertias(robot):
    return np.diag(RobotProcess(robot).statics(np.zeros(len(robot.joints)))[0]).tolist()


def controlled(interface, low, high, extra=""):
    params = f'<param name="min">{low}</param><param name="max"> {high} </param>{extra}'
    joint = f'<joint name="elbow"><command_interface name="{interface}">{params}'
    block = f"<ros2_control>{joint}</command_interface></joint></ros2_control>"
    return URDF.replace("</robot>", f"{block}</robot>")


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ctrl_below_force.xml", (20, 0, -1, 1, False)),
        ("two_actuators.xml", (20, 0, -1, 1, False)),
        ("sw_zero_limits.urdf", (0, 0, -math.inf, math.inf, False)),
        ("soft_limits.urdf", (20, 2, -0.8, 0.8, False)),
        ("ros2_control_limits.urdf", (20, 2, -1, 1, False)),
        ("planar_base.urdf", (20, 2, -1, 1, False)),
        pytest.param("xacro_undeclared.urdf", (20, 2, -1, 1, False), marks=needs("xacro")),
    ],
)
def test_a_samples_limits(name, expected):
    assert limits(load_robot(str(INPUTS / name))) == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dummy_base_inertia.urdf", [0.11]),
        ("point_mass.urdf", [0.08]),
        ("massless_between.urdf", [0.11, 0.11]),
        ("mesh_mass_present.xml", [0.335]),
    ],
)
def test_a_samples_inertia(name, expected):
    assert inertias(load_robot(str(INPUTS / name))) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mesh_mass_missing.xml", r"mesh that is missing: forearm \(absent.obj\)"),
        ("swapped_limits.urdf", r"elbow: lower \(1\) is above upper \(-1\)"),
        ("name_finger.urdf", "left out .*finger_base_to_upper.*--joints"),
    ],
)
def test_a_sample_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        load_robot(str(INPUTS / name))


def test_what_is_locked_missing_or_unreadable_is_named(load):
    assert "effort limits of elbow are not numbers" in load(controlled("effort", -5, "x")).notes[0]
    assert load_robot(str(INPUTS / "planar_base.urdf")).locked == ["drive"]
    assert "no range for elbow" in load_robot(str(INPUTS / "sw_zero_limits.urdf")).notes[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (URDF.replace(' upper="1"', ""), (20, 2, -1, 0, False)),
        (URDF.replace(LIMIT, ""), (0, 0, -math.inf, math.inf, False)),
        (URDF.replace('1" ', '1e16" ', 3), (20, 2, -math.inf, math.inf, False)),
        (URDF.replace('"20"', '"-1"').replace('y="2"', 'y="inf"'), (0, 0, -1, 1, False)),
        (URDF.replace("revolute", "continuous"), (20, 2, -math.inf, math.inf, True)),
        (URDF.replace(LIMIT, LIMIT + '<safety_controller k_velocity="1"/>'), (20, 2, -1, 1, False)),
        (controlled("effort", -5, 8), (5, 2, -1, 1, False)),
        (controlled("effort", -50, 50), (20, 2, -1, 1, False)),
        (controlled("effort", -5, 5, '<limits enable="false"/>'), (20, 2, -1, 1, False)),
        (controlled("position", "{-2*pi}", 0.5), (20, 2, -1, 1, False)),
        (controlled("velocity", "", 0.5), (20, 0.5, -1, 1, False)),
        (controlled("position", -3, 0.5), (20, 2, -1, 0.5, False)),
        (controlled("position", -3, 3).replace("revolute", "continuous"), (20, 2, -3, 3, False)),
    ],
    ids=range(13),
)
def test_urdf_limits_are_the_tightest_that_the_file_gives(load, text, expected):
    assert limits(load(text)) == expected


@pytest.mark.parametrize(
    "variant",
    [
        URDF.encode("utf-16"),
        URDF.replace("<joint ", "<!------ elbow -------><joint ", 1),
        ("<!-- Größe -- © -->\n" + URDF).encode("cp1252"),
        "\n  " + URDF.replace("<robot ", '<robot xmlns="http://www.ros.org" '),
        URDF.replace("</robot>", '<gazebo><sensor:camera a="R&D $(find x)"/></gazebo></robot>'),
        URDF.replace('"base"></', '"base"><inertial><mass value="-1"/></inertial></'),
        URDF.replace(TENSOR, 'ixx="0" iyy="0.03" izz="-1e-9"'),
        URDF.replace(TENSOR, 'iyy="0.03"'),
        URDF.replace('<axis xyz="0 1 0"/>', '<axis xyz=" 0  -2 0 "/>'),
        URDF.replace(
            "</robot>",
            '<link name="tip"><inertial><mass value="0"/></inertial></link>'
            '<joint name="jaw" type="revolute"><parent link="arm"/><child link="tip"/>'
            '<limit lower="1" upper="-1" effort="x"/></joint></robot>',
        ),
    ],
    ids=range(10),
)
def test_a_urdf_that_ros_gets_away_with_reads_like_a_clean_one(load, variant):
    robot = load(variant)
    assert limits(robot) == (20, 2, -1, 1, False)
    assert inertias(robot) == pytest.approx([0.11])


def test_the_default_axis_is_x(load):
    assert inertias(load(URDF.replace('<axis xyz="0 1 0"/>', ""))) == pytest.approx([0.01])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (URDF.replace('<mass value="2"/>', ""), "arm moves, and its <inertial> has no mass"),
        (URDF.replace('value="2"', 'value="2,5"'), "mass of arm must be a number, got '2,5'"),
        (URDF.replace("inertial>", "visual>"), "give arm an <inertial>"),
        (URDF.replace('child link="arm"', 'child link="arn"'), "did you mean arm"),
        (URDF.replace('parent link="base"', 'parent link="arm"'), "loop"),
        (URDF.replace("0 1 0", "0 0 0"), "elbow: its axis is zero"),
        (controlled("position", 2, 3), "leaves it no range"),
        (MJCF.replace('range="-1 1"', 'range="1 -1"'), "elbow: .* above"),
    ],
    ids=range(8),
)
def test_what_cannot_be_known_is_refused_by_name(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


@pytest.mark.parametrize(
    "actuators",
    [
        '<motor joint="elbow" ctrlrange="-1 1" gear="-30" forcerange="-0.5 0.5"/>',
        '<general joint="elbow" ctrlrange="-1 2" gainprm="7" gear="2"/>',
        '<motor joint="elbow" ctrlrange="-1 1" ctrllimited="false" forcerange="-9 9"/>',
        '<motor joint="elbow" ctrlrange="-3 3" forcerange="-1 1" forcelimited="false"/>',
        '<position joint="elbow" kp="100" ctrlrange="-1 1" forcerange="-12 12"/>',
        '<motor joint="elbow" ctrlrange="0 4"/><motor joint="elbow" ctrlrange="0 5" gear="-1"/>',
        '<motor joint="elbow" ctrlrange="-4 4"/><motor joint="elbow" ctrlrange="-5 5"/>',
        '<motor joint="elbow" ctrlrange="-4 4"/><motor joint="elbow" ctrlrange="-5 5" group="2"/>',
        '<motor joint="elbow" ctrlrange="-80 80"/>',
        '<motor joint="elbow"/>',
        '<motor joint="elbow" class="weak"/>',
        '<general joint="elbow" dyntype="filter" dynprm="0.01" ctrlrange="-9 9" actrange="-2 2"/>',
    ],
    ids=range(12),
)
def test_the_effort_is_what_mujoco_itself_delivers(load, actuators):
    import mujoco

    head = (
        '<option actuatorgroupdisable="2"/>'
        '<default><default class="weak"><motor ctrlrange="-6 6"/></default></default><worldbody>'
    )
    text = MJCF.replace(MOTOR, actuators).replace("<worldbody>", head)
    text = text.replace('range="-1 1"/>', 'range="-1 1" actuatorfrcrange="-50 50"/>', 1)
    model = mujoco.MjModel.from_xml_string(text)
    delivered = []
    for signs in np.ndindex(*[2] * model.nu):
        data = mujoco.MjData(model)
        data.ctrl[:] = 1e4 * (2 * np.array(signs) - 1)
        mujoco.mj_step(model, data, 50)
        delivered.append(data.qfrc_actuator[0])
    assert load(text).joints[0].effort == pytest.approx(min(max(delivered), -min(delivered)))


def test_a_servos_control_range_is_no_effort_limit(load):
    servo = '<position joint="elbow" kp="100" ctrlrange="-1 1"/>'
    assert load(MJCF.replace(MOTOR, servo)).joints[0].effort == 0.0


def test_a_missing_mesh_whose_mass_does_not_move_is_no_obstacle(load):
    mesh = '<geom type="mesh" mesh="absent"/>'
    text = MJCF.replace("<body", f"<body>{mesh}</body><body").replace("<joint", f"{mesh}<joint")
    text = text.replace("<worldbody>", '<asset><mesh file="absent.stl"/></asset><worldbody>')
    assert inertias(load(text)) == pytest.approx([0.11])


XACRO = URDF.replace('"one">', '"one"><xacro:include filename="$(find arm)/limits.xacro"/>')
XACRO = XACRO.replace('effort="20"', 'effort="${2 * $(arg effort)}"')


@pytest.fixture
def package(tmp_path, monkeypatch):
    """The package `arm`, in an ament index."""
    index, share = tmp_path / "share/ament_index/resource_index/packages", tmp_path / "share/arm"
    index.mkdir(parents=True)
    share.mkdir()
    (index / "arm").touch()
    (share / "arm.urdf.xacro").write_text(XACRO)
    (share / "limits.xacro").write_text(
        '<robot xmlns:xacro="urn:xacro"><xacro:arg name="effort" default="3"/></robot>'
    )
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))


@needs("xacro", "ament_index_python")
def test_xacro_takes_arguments_and_finds_packages(load, package, apc, tmp_path):
    assert load(XACRO).joints[0].effort == 6
    model = ("--model", "package://arm/arm.urdf.xacro", "effort:=7")
    assert apc("tune", *model, "--rate", 1000, "--rate-max", 500)[0] == 0
    assert "u_max: 14.0\n" in (tmp_path / "apc.yaml").read_text(encoding="utf-8")
    assert not run("apc.yaml", plant="robot", model=model[1], duration=0.01).ended


@needs("xacro", "ament_index_python")
@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        (XACRO, {"efort": "1"}, "no argument efort; did you mean effort"),
        (XACRO.replace("arg effort", "arg size"), {}, "add size:=VALUE"),
        (XACRO.replace("find arm", "find leg"), {}, "package leg is not in the ament index"),
        (XACRO.replace("2 *", "reach *"), {}, "'reach' is not defined"),
        (XACRO.replace("limits.x", "absent.x"), {}, r"there is no file \S+absent.xacro$"),
        ('<robot><xacro:macro name="arm"/></robot>', {}, "only defines macros, such as arm"),
        (URDF, {"effort": "1"}, "not a xacro file"),
    ],
    ids=range(7),
)
def test_a_xacro_that_cannot_be_expanded_says_why(load, package, text, arguments, cause):
    with pytest.raises(InputError, match=cause):
        load(text, **arguments)


@needs("xacro")
@pytest.mark.parametrize(
    ("expression", "seconds", "cause"),
    [
        ("'x' * 2**24", 60, "once expanded, is larger than the limit of 16 MiB"),
        ("'x' * 2**32", 60, "limit of 1024 MiB of memory"),
        ("9**9**9", 0.2, "longer to expand than the limit of 0.2 s"),
    ],
)
def test_a_xacros_expansion_is_bounded(load, monkeypatch, expression, seconds, cause):
    monkeypatch.setattr("apc_ros.plants.models.xacro_process.MAX_SECONDS", seconds)
    with pytest.raises(InputError, match=cause):
        load(URDF.replace('"one">', '"one">${' + expression + "}"), name="arm.xacro")


def test_an_mjcfs_copies_are_bounded(load):
    copies = '<replicate count="999">' * 2 + '<geom size="1"/>' + "</replicate>" * 2
    with pytest.raises(InputError, match="limit of 10,000 copies"):
        load(MJCF.replace("<worldbody>", "<worldbody>" + copies))


@pytest.mark.parametrize(
    ("changes", "load_share", "gravity_share"),
    [
        ({'name="arm"': 'name="arm" gravcomp="1"'}, 0.0, 0.0),
        ({'name="arm"': 'gravcomp="0.75"', "axis=": 'actuatorgravcomp="true" axis='}, 0.25, 0.25),
        ({"<worldbody>": '<option><flag gravity="disable"/></option><worldbody>'}, 0.0, 0.0),
        ({"axis=": 'stiffness="1.962" springref="-1" axis='}, 0.5, 1.0),
    ],
)
def test_what_the_model_carries_itself_is_no_load(load, apc, changes, load_share, gravity_share):
    text = MJCF
    for old, new in changes.items():
        text = text.replace(old, new)
    process = RobotProcess(load(text))
    holding = process.holding_efforts()
    assert holding == pytest.approx([-3.924 * load_share])
    assert process.weights(np.zeros(1)) == pytest.approx(holding)
    process.advance(0.0, holding, 0.5)
    assert process.outputs() == pytest.approx([0.0], abs=1e-9)
    assert apc("tune", "--model", "model.xml", "--interface", "position", *SERVO)[0] == 0
    assert files.load("apc.yaml")["gravity"][2] == pytest.approx(-9.81 * gravity_share, abs=1e-3)


@needs("pinocchio")
@pytest.mark.parametrize("interface", ["effort", "velocity", "position"])
def test_a_urdf_gives_the_same_file_without_mujoco(apc, tmp_path, monkeypatch, interface):
    text = (ROOT / "test/models/two_link.urdf").read_text()
    text = re.sub(r'<origin xyz="([^"]*)"[^>]*>', r'<origin xyz="\1" rpy="0.3 -0.5 0.2"/>', text)
    (tmp_path / "arm.urdf").write_text(text)
    tune = ("tune", "--model", "arm.urdf", "--interface", interface, "--rate", 500)
    assert apc(*tune, "--rate-max", 500)[0] == 0
    monkeypatch.setitem(sys.modules, "mujoco", None)
    assert apc(*tune, "--rate-max", 500, "--out", "without.yaml")[0] == 0
    usual, without = files.load("apc.yaml"), files.load("without.yaml")
    assert without.keys() == usual.keys()
    for key, value in usual.items():
        same = without[key] == value
        assert same or without[key] == pytest.approx(value, rel=2e-3, abs=1e-7), key


def test_links_that_differ_in_gravcomp_get_no_arm_model(load, apc, refusal):
    tool = '<body gravcomp="1" pos="1 0 0"><geom size="0.1" mass="1"/></body></body>'
    text = MJCF.replace("</body>", tool).replace("axis=", 'actuatorgravcomp="true" axis=')
    process = RobotProcess(load(text))
    assert process.weights(np.zeros(1)) == pytest.approx([-3.924])
    process.advance(0.0, process.holding_efforts(), 0.5)
    assert process.outputs() == pytest.approx([0.0], abs=1e-9)
    tune = ("tune", "--model", "model.xml", "--interface", "position", *SERVO)
    assert "--no-arm-model" in refusal(*tune)
    assert apc(*tune, "--no-arm-model")[0] == 0


def test_an_actuators_damping_stays_with_its_joint(load):
    import mujoco

    if not hasattr(mujoco.MjsActuator, "damping"):
        pytest.skip("this MuJoCo has no damping on actuators")
    text = MJCF.replace("<motor ", '<motor damping="1 2 3" gear="2" ')
    forces = []
    for model in (mujoco.MjModel.from_xml_string(text), load(text).model):
        data = mujoco.MjData(model)
        data.qvel[0] = 0.7
        mujoco.mj_forward(model, data)
        forces.append(data.qfrc_passive[0])
    assert forces[1] == pytest.approx(forces[0]) and forces[0] < 0.0


def limits_in_xml(root, joint):
    """Effort, velocity and range, straight from the three places where a URDF can have them."""
    given = {k: float(v) for each in joint.findall("limit") for k, v in each.attrib.items()}
    spans = {key: [(-given[key], given[key])] for key in ("effort", "velocity") if given.get(key)}
    ranges = spans["position"] = []
    if joint.get("type") != "continuous":
        ranges.append((given.get("lower", 0), given.get("upper", 0)))
        for soft in joint.findall("safety_controller"):
            ranges.append([float(soft.get(f"soft_{end}_limit", 0)) for end in ("lower", "upper")])
    for each in root.findall(f"ros2_control/joint[@name='{joint.get('name')}']/command_interface"):
        if ends := [float(param.text) for param in each.findall("param")]:
            spans.setdefault(each.get("name"), []).append(ends)
    real = [(low, high) for low, high in ranges if -1e9 < low < high] or [(-math.inf, math.inf)]
    most = [min(np.abs(spans.get(key, [0])).ravel()) for key in ("effort", "velocity")]
    return (*most, max(low for low, _ in real), min(high for _, high in real))


@needs_example_robots
def test_every_example_urdf_loads_with_the_limits_in_its_xml():
    loaded = 0
    for file in importlib.metadata.files("example-robot-data"):
        if file.suffix == ".urdf":
            root = ElementTree.parse(file.locate()).getroot()
            joints = {j.get("name"): j for j in root.findall("joint") if j.get("type") != "fixed"}
            if joints:
                robot = load_robot(str(file.locate()), list(joints))
                found = [(j.effort, j.velocity, j.lower, j.upper) for j in robot.joints]
                assert found == [limits_in_xml(root, j) for j in joints.values()], file.name
                wraps = [j.get("type") == "continuous" for j in joints.values()]
                assert [j.continuous for j in robot.joints] == wraps, file.name
                loaded += 1
    assert loaded > 60
