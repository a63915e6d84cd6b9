"""Where the plans will have the references a moment from now, for the arm model."""

from collections.abc import Sequence
from math import nan

from apc_ros.reference.plan_execution import PlanExecution
from apc_ros.reference.tracker import AxisTracker
from apc_ros.signals import Setpoint

# Rates are differences over this long on either side, s, or one period. That rounds a plan's
# steps of acceleration off on both sides, so it adds no lag.
_SPAN = 0.01
# A reference within this many of length_scale of its plan has the plan's rates.
_ON_PLAN = 1e-4


def look_ahead(
    runs: Sequence[PlanExecution], axes: Sequence[AxisTracker], lead: float, period: float
) -> Setpoint:
    """The references in `lead` seconds. Only a plan whose clock runs steadily can be read ahead."""
    count, span = len(axes), max(_SPAN, period)
    positions, velocities, accelerations = [nan] * count, [0.0] * count, [0.0] * count
    for i, axis in enumerate(axes):
        if axis.planned == axis.reference and not axis.shaper.velocity:
            positions[i] = axis.reference
    for run in runs:
        rows = run.foresee([lead - span, lead, lead + span])
        for k, joint in enumerate(run.plan.joints if rows else ()):
            axis = axes[joint]
            if (
                axis.owner is run
                and abs(axis.planned - axis.reference) < _ON_PLAN * run.limits[k].scale
            ):
                before, then, after = rows[0][k], rows[1][k], rows[2][k]
                positions[joint] = then + run.shift[k]
                velocities[joint] = (after - before) / (2.0 * span)
                accelerations[joint] = (after - 2.0 * then + before) / (span * span)
    return Setpoint(positions, velocities, accelerations)
