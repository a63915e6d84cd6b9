"""What the state messages say of a running loop. The nodes and `apc simulate --bag` share this."""

import json
from collections.abc import Iterator, Mapping
from operator import attrgetter
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from apc_ros.safety.supervisor import Supervisor
    from apc_ros.sample.estimator import Estimator

# The fields of ControllerState that each joint's controller has under the same names.
LAW_FIELDS = (
    *("s", "rho_u", "rho_r", "u", "u_d", "trim", "error_bound"),
    *("amplitude_saturated", "rate_saturated"),
)
# The fields of MotionState that have an entry for each joint.
MOTION_FIELDS = ("target", "error", "reference_velocity", "velocity")
# AdaptationState's fields, and the parameters that would start from them.
LEARNED = {
    "inertia": "learned_inertia",
    "viscous": "learned_viscous",
    "friction": "learned_friction",
    "lag": "lag",
}
_ADAPTATION_PERIOD = 0.02  # s. Learning takes a step this often, so more would say little more.
_read_law = attrgetter(*LAW_FIELDS)


def law_signals(supervisor: "Supervisor") -> Iterator[tuple[Any, ...]]:
    """The values of `LAW_FIELDS`."""
    return zip(*map(_read_law, supervisor.controllers), strict=True)


def state_settings(supervisor: "Supervisor") -> dict[str, Any]:
    """The fields of ControllerState that seldom change."""
    settings = [controller.settings for controller in supervisor.controllers]
    per_joint = ("u_max", "u_rate_max", "rho_u_inf")
    return {
        **{name: [getattr(each, name) for each in settings] for name in per_joint},
        "sample_period": settings[0].sample_period,
        "fault": supervisor.fault,
    }


def values_text(values: Mapping[str, Any], stamp: int) -> str:
    """`~/values_in_force`: the parameters that are set, which hold after the sample of `stamp`."""
    return json.dumps({"stamp": stamp, "values": values})


def motion_signals(estimator: "Estimator") -> tuple[list[float], ...]:
    """The values of `MOTION_FIELDS`."""
    axes = estimator.tracker.axes
    targets = [axis.target for axis in axes]
    errors = [axis.position - each for axis, each in zip(axes, targets, strict=True)]
    return (
        targets,
        errors,
        [axis.shaper.velocity for axis in axes],
        [axis.velocity for axis in axes],
    )


def adaptation(supervisor: "Supervisor") -> dict[str, Any]:
    """The fields of AdaptationState. What this interface does not learn is empty."""
    drives = supervisor.drives
    learned = [drive.learned for drive in drives]
    return {
        "interface": drives[0].settings.interface,
        "gain_scale": [drive.gain_scale for drive in drives],
        "feedforward": [drive.learned_effort for drive in drives],
        **{key: [each[name] for each in learned if name in each] for key, name in LEARNED.items()},
    }


def samples_per_adaptation(sample_period: float) -> int:
    return max(1, round(_ADAPTATION_PERIOD / sample_period))
