"""What a robot model tells the tuner: each joint's limits and inertias, and the arm model."""

import re
from functools import partial
from pathlib import Path

from apc_ros.drives.model.choice import HOW_TO_INSTALL, has_pinocchio
from apc_ros.errors import InputError
from apc_ros.extras import require_ros
from apc_ros.phrases import listing
from apc_ros.plants.models.chain import link_parameters
from apc_ros.plants.models.mujoco_model import RobotModel, load_robot
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.options import Options
from apc_ros.tuning.source import Source
from apc_ros.tuning.wiring import adds_gravity

_PLACEHOLDER_TURN_SPEED = 100.0  # rad/s. No robot's joint is this fast.
_PLACEHOLDER_SLIDE_SPEED = 10.0  # m/s. No robot's slide is this fast.
_BRISK_ACCELERATION = 5.0  # rad/s². With the load, this gives the effort that a joint needs.


def read_axes(source: Source) -> None:
    options, notes = source.options, source.notes
    source.robot = robot = _load(options, notes)
    source.axes = [
        Axis(
            joint.name,
            u_max=joint.effort,
            velocity_max=joint.velocity,
            acceleration_max=joint.acceleration,
            jerk_max=joint.jerk,
            slides=joint.slides,
            lower=joint.lower,
            upper=joint.upper,
            continuous=joint.continuous,
        )
        for joint in robot.joints
    ]
    _drop_placeholder_speeds(source)
    if robot.locked:
        how = ", as if locked" if options.takes_effort else ""
        notes.append(f"Left out{how}: {', '.join(robot.locked)}.")
    if options.takes_effort:
        source.take("u_max")
        if unknown := [axis.name for axis in source.axes if axis.u_max <= 0.0]:
            raise InputError(
                f"the model has no effort limit for {', '.join(unknown)}; give --u-max"
            )


def _load(options: Options, notes: list[str]) -> RobotModel:
    """A servo's limits are all that the tuner needs, so its model may come with no masses."""
    arguments = {}
    for each in options.arguments:
        name, sign, value = each.partition(":=")
        if not (name and sign):
            raise InputError(f"expected a flag, or NAME:=VALUE for xacro, got {each!r}")
        arguments[name] = value
    model, text = options.model, None
    usual_topic = Path(model).name == "robot_description" and not Path(model).is_file()
    if usual_topic or model.startswith("topic:"):
        if arguments:
            raise InputError(
                f"a topic's model is expanded already, so it takes no {options.arguments[0]}"
            )
        require_ros()
        from apc_ros.bringup.tools.description import fetch_description

        model = model.removeprefix("topic:") or "robot_description"
        text = fetch_description(model)

    load = partial(load_robot, model, options.joints, arguments=arguments, text=text)
    try:
        robot = load(limits_only=options.interface == "velocity")
        notes += robot.notes
    except InputError as error:
        if options.interface != "position":
            raise
        robot = load(limits_only=True)
        notes += [*robot.notes, f"Its masses are not used: {error}."]
    return robot


def _drop_placeholder_speeds(source: Source) -> None:
    names = []
    for axis in source.axes:
        limit = _PLACEHOLDER_SLIDE_SPEED if axis.slides else _PLACEHOLDER_TURN_SPEED
        if axis.velocity_max >= limit:
            names.append(f"{axis.name} ({axis.velocity_max:g})")
            axis.velocity_max = 0.0
    if names:
        source.notes.append(
            f"The speed limit of {listing(names)} is a placeholder, and is not used."
        )


def add_dynamics(source: Source, show_progress: bool) -> None:
    """Each joint's range of inertia, and its loads, under efforts."""
    from apc_ros.tuning.workspace import survey

    options, axes, notes, robot = source.options, source.axes, source.notes, source.robot
    assert robot
    if options.rotor_inertia:
        source.rotors = [[value for _, value in source.given("rotor_inertia")]] * 3
    least, _, most = source.rotors or [[0.0] * len(axes)] * 3
    workspace = survey(robot, least, show_progress=show_progress)
    for i, axis in enumerate(axes):
        axis.inertia_min = float(workspace.inertia_min[i])
        axis.inertia_max = float(workspace.inertia_max[i]) + most[i] - least[i]
        axis.load, axis.motion_effort = float(workspace.load[i]), float(workspace.motion_effort[i])
        axis.friction = axis.friction if options.recording else robot.frictions[i]
    if not options.u_max:
        _check_efforts(source)
    has_rotors = source.rotors or (robot.model and robot.model.dof_armature.any())
    if not (has_rotors or options.rigid or options.is_simulated):
        notes.append(
            "The model has no rotor inertia, which costs accuracy; --rotor-inertia adds it. For a "
            "simulated arm or a direct drive, give --rigid instead."
        )
    if weak := [axis.name for axis in axes if axis.load > axis.u_max]:
        notes.append(f"In some poses the arm's weight exceeds u_max of {', '.join(weak)}.")


def _check_efforts(source: Source) -> None:
    """Refuse placeholders, and note what is only odd.

    A real wrist is far stronger than it needs, but not by 1000.
    """
    placeholders, suspects = [], []
    for axis in source.axes:
        excess = axis.u_max / (axis.load + _BRISK_ACCELERATION * axis.scale * axis.inertia_max)
        if excess > 15.0 and re.fullmatch(r"[15]00+|999+", f"{axis.u_max:.10g}"):
            placeholders.append(f"{axis.name} ({axis.u_max:g})")
        elif excess > 200.0 and axis.u_max > 400.0:
            suspects.append(f"{axis.name} ({axis.u_max:g})")
    text = (
        f"the effort limit of {listing(placeholders or suspects)} looks like a placeholder. It "
        "sets the gains and what the motor is sent: give the real one with --u-max"
    )
    if placeholders:
        raise InputError(text)
    if suspects:
        source.notes.append(f"Warning: {text}.")


def read_arm_model(source: Source) -> None:
    """Add the parameters of the arm model, for the whole arm and for each joint."""
    options, arm, notes, robot = source.options, source.parameters, source.notes, source.robot
    assert robot
    for axis, link in zip(source.axes, link_parameters(robot).values(), strict=True):
        axis.parameters |= link
    arm |= {"arm_model": True, "gravity": list(options.gravity) or robot.gravity}
    notes.append("The arm model is on; --no-arm-model leaves it out.")
    if options.stop_on_contact:
        arm |= {"stop_on_contact": True, "contact_sensitivity": 1.0}
        notes.append(
            "The arm stops on contact, which is not a safety function. Set contact_sensitivity to "
            "0 while it picks up a payload or puts one down."
        )
    if options.takes_effort:
        for axis, rotor in zip(
            source.axes, source.rotors[1] if source.rotors else (), strict=False
        ):
            axis.parameters["link_rotor"] += rotor
        arm["driver_adds_gravity"] = adds_gravity(options)
        if not arm["driver_adds_gravity"]:
            notes.append(
                "It carries the arm's weight from the first command. If the driver does that "
                "itself, give --driver-adds-gravity; if the base is not level, give --gravity."
            )
        if options.is_simulated and has_pinocchio() if options.rigid is None else options.rigid:
            arm["inertia_feedback"] = True
            notes.append(
                "The joints are taken to be rigid, so the feedback goes through the inertia "
                "matrix. Tune again before you use this file on an arm with elastic gears."
            )
    if not has_pinocchio():
        notes.append(f"It needs Pinocchio, which is not installed here. {HOW_TO_INSTALL}.")
    elif source.servos:
        from apc_ros.tuning.recorded_arm import RecordedArm

        RecordedArm(source).seed_servos()
