"""Which arm model a parameter file gets, and what is lost if it gets none."""

import importlib.util
import logging
from collections.abc import Sequence

from apc_ros.drives.joint_drive import JointDrive
from apc_ros.drives.model import effort_fit, servo_fit
from apc_ros.drives.model.arm_model import ArmModel
from apc_ros.drives.model.effort_arm import EffortArm
from apc_ros.drives.model.rigid_body import find_parents
from apc_ros.drives.model.servo_arm import ServoArm
from apc_ros.errors import InputError
from apc_ros.parameters.settings import Settings

_log = logging.getLogger(__name__)
HOW_TO_INSTALL = "Install it with rosdep, or in a venv with pip install pin"


def has_pinocchio() -> bool:
    return bool(importlib.util.find_spec("pinocchio"))


def check_model(names: Sequence[str], settings: Sequence[Settings]) -> str:
    """Refuses a model that is not valid. Returns a warning if it is, but cannot be run."""
    first = settings[0]
    if not first.arm_model:
        return ""
    find_parents(names, settings)
    size = effort_fit.SIZE if first.takes_effort else len(servo_fit.TERMS)
    for name, each in zip(names, settings, strict=True):
        if len(each.link_learned) not in (0, size):
            raise InputError(
                f"the link_learned of {name or 'the axis'} has {len(each.link_learned)} numbers, "
                f"where the {first.interface} interface has {size}: remove it, and the joint is "
                "learned afresh"
            )
    if has_pinocchio():
        return ""
    if first.takes_effort:
        name = "inertia_feedback" if first.inertia_feedback else "arm_model"
        raise InputError(
            f"{name} needs Pinocchio, which is not installed, and without it the arm would sag "
            f"at the start and not be braked blind. {HOW_TO_INSTALL}, or tune again with "
            "--no-arm-model"
        )
    if first.stop_on_contact:
        raise InputError(
            f"stop_on_contact needs Pinocchio, which is not installed. {HOW_TO_INSTALL}"
        )
    return (
        "arm_model is on, but Pinocchio is not installed, so there is no arm model: each servo is "
        f"taken for a plain lag, and may follow ten times less closely. {HOW_TO_INSTALL}"
    )


def make_model(names: Sequence[str], drives: Sequence[JointDrive]) -> ArmModel | None:
    settings = [drive.settings for drive in drives]
    if warning := check_model(names, settings):
        _log.warning(warning)
    if warning or not settings[0].arm_model:
        return None
    return EffortArm(names, drives) if settings[0].takes_effort else ServoArm(names, drives)
