"""The parameters of one axis. Defaults are the paper's wing-rock values, extensions off."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from apc_ros.errors import InputError
from apc_ros.parameters.declaration import LARGEST, choice, declare, non_negative, positive
from apc_ros.parameters.interface import Interface
from apc_ros.parameters.link_settings import LinkSettings
from apc_ros.parameters.spec_settings import SpecSettings

# With no acceleration given at all, braking takes this long, s, from the top speed or from 1.
BRAKING_TIME = 0.1


@dataclass(frozen=True, kw_only=True)
class Sampling(Interface):
    """What the observer and the controller must agree on."""

    sample_period: float = positive(
        "Time between samples, s.", low=1e-6, high=1e3, live=False, per_joint=False
    )


@dataclass(frozen=True, kw_only=True)
class Travel(Sampling):
    """Where a joint may go. That bounds the reference, and a position command."""

    position_min: float = declare(
        float,
        "A target below this is clamped, and a plan refused. A position command stays above it.",
        -LARGEST,
    )
    position_max: float = declare(
        float,
        "A target above this is clamped, and a plan refused. A position command stays below it.",
        LARGEST,
    )
    continuous: bool = declare(
        bool, "The joint wraps at 2π, and turns the short way to a target.", False, live=False
    )

    def _validate(self) -> None:
        super()._validate()
        if self.position_min > self.position_max:
            raise InputError(
                f"position_min ({self.position_min:g}) is above "
                f"position_max ({self.position_max:g})"
            )
        if self.continuous and (self.position_min, self.position_max) != (-LARGEST, LARGEST):
            raise InputError("a continuous joint cannot have position_min or position_max")


@dataclass(frozen=True, kw_only=True)
class ObserverSettings(Travel):
    """The observer, and the reference that its error is measured against."""

    gammas: Sequence[float] = positive(
        "γ_i, the observer's Hurwitz polynomial. Their number is the relative degree.",
        (4.0, 2.0),
        many=True,
    )
    r_inf: float = positive(
        "r∞, the final bound on the estimation error, and the observer's time scale.", 0.01
    )
    r0: float = positive("r(0), the first bound on the estimation error.", 2.0)
    l_o: float = positive("l_o, the rate at which r(t) shrinks, 1/s.", 2.0)
    observer_start: str = choice(
        "Where the estimate starts: at the first error, or at zero as in the paper.",
        "measurement",
        "zero",
    )
    observer_type: str = choice(
        "The paper's observer, or a linear high-gain one with ε = r∞.", "ppo", "high_gain"
    )
    velocity_max: float = non_negative(
        "The reference's top speed, in plans, streams and steps. 0 is no limit."
    )
    acceleration_max: float = non_negative(
        "The reference's top acceleration, in plans, streams and steps. 0 is no limit."
    )
    jerk_max: float = non_negative(
        "The reference's top jerk, in every motion and every stop. 0 is no limit.", live=False
    )
    length_scale: float = positive(
        "The length that stands for a radian on this axis. It scales how far a corner is cut, and "
        "every other distance by which plans and streams are judged.",
        1.0,
        live=False,
    )
    step_velocity_max: float = non_negative(
        "The top speed toward a raw step of the target. 0 leaves it to velocity_max. For a joint "
        "with neither, it is 1."
    )
    step_acceleration_max: float = non_negative(
        "The top acceleration toward a raw step. 0 leaves it to acceleration_max. For a joint "
        "with neither, it is 1."
    )
    stop_acceleration: float = non_negative(
        "The acceleration of our own changes to a motion: braking, rounding a corner, slowing a "
        "plan that is too fast. 0 leaves it to acceleration_max, or else step_acceleration_max."
    )
    shaping_bandwidth: float = positive(
        "How tightly the reference follows a rough stream of targets, rad/s. A step's acceleration "
        "builds up in the inverse of this.",
        100.0,
    )
    lead_max: float = non_negative(
        "The reference slows down once it leads the joint by this much, and waits at twice this. "
        "In a plan all joints do so together. 0 never waits."
    )
    path_tolerance: float = non_negative(
        "Abort a goal when the joint is this far from the plan. 0 never does."
    )
    goal_tolerance: float = non_negative(
        "A goal succeeds once the joint is this near the plan's end. 0 accepts any distance.", 0.01
    )
    goal_time: float = non_negative(
        "Abort a goal that is not within goal_tolerance this long after its plan's end, s. "
        "0 waits for ever.",
        3.0,
        per_joint=False,
    )

    @cached_property
    def relative_degree(self) -> int:
        """How often the output must be differentiated before the command appears in it."""
        return len(self.gammas)

    def _validate(self) -> None:
        super()._validate()
        if not self.gammas:
            raise InputError("gammas needs one entry for each order of the plant, got none")
        if not is_hurwitz(self.gammas):
            n = len(self.gammas)
            raise InputError(
                f"gammas {list(self.gammas)} are not the coefficients of a Hurwitz polynomial, so "
                f"the observer would diverge; {[math.comb(n, i + 1) for i in range(n)]} would work"
            )


@dataclass(frozen=True, kw_only=True)
class ControllerSettings(SpecSettings, LinkSettings, Travel):
    """The control law, its extensions and its guards."""

    u_max: float = positive("ū, the largest command.")
    u_min: float | None = declare(
        float,
        "The smallest command, for an actuator that is one-sided or uneven. It is −u_max if not "
        "given.",
        None,
    )
    u_rate_max: float = positive("r̄, the fastest change of the command, per second.")
    lambdas: Sequence[float] = positive(
        "λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.",
        None,
        many=True,
    )
    delta: float = positive("δ, the scale of the error surface.", 1.0)
    k_u: float = positive("k_u, the gain of the amplitude law.", 1.0)
    rho_u_inf: float = positive("ρ_u∞, the final half-width of the error funnel.", 0.05)
    rho_u0: float = positive("ρ_u(0), the first half-width of the error funnel.", 5.0)
    l_u0: float = positive("l_u0, the least rate at which the error funnel shrinks, 1/s.", 1.0)
    l_u1: float = non_negative("l_u1, the extra rate for each unit of unused amplitude.", 2.0)
    k_r: float = positive("k_r, the gain of the rate law.", 5.0)
    rho_r_inf: float = positive("ρ_r∞, the final half-width of the command funnel.", 0.001)
    rho_r0: float = positive("ρ_r(0), the first half-width of the command funnel.", 5.0)
    l_r0: float = positive("l_r0, the least rate at which the command funnel shrinks, 1/s.", 1.0)
    l_r1: float = non_negative("l_r1, the extra rate for each unit of unused command rate.", 2.0)
    xi_s: float = positive(
        "ξ_s, the margin that the estimated surface keeps from the funnel's edge.", 0.01, high=0.999
    )
    control_direction: int = choice(
        "The sign of the plant's gain: 1 if a positive command raises the output.",
        1,
        -1,
        live=False,
    )
    feedback: str = choice(
        "Whether the law gets an estimate of the error's derivatives, or their true values.",
        "output",
        "state",
        live=False,
        per_joint=False,
    )
    trim_rate: float = non_negative("Load trim: its bandwidth, rad/s. 0 turns it off.")
    trim_max: float = positive(
        "Load trim: its largest value. It stays within u_min and u_max.", LARGEST
    )
    trim_tracking: float = non_negative(
        "Load trim: the share of its rate that it keeps while a limit binds. That suits a plant "
        "whose load grows with its output, as a speed's does. 0 freezes it.",
        high=1.0,
    )
    trim_breakaway: float = non_negative(
        "Load trim: while a joint does not move, it adds twice the law's push at most, and this "
        "much more. Over twice the friction, it frees a joint that sticks near its target."
    )
    stop_release: float = non_negative(
        "Load trim: while the reference is 0, it fades as under a push of this size, unless a load "
        "needs it. A stopped wheel then draws no power. 0 turns it off."
    )
    learning_rate: float = non_negative(
        "How fast the feedforward is learned while the reference moves, 1/s. 0 learns nothing.",
        high=100.0,
    )
    learned_inertia: float = non_negative(
        "Feedforward: effort for each unit of the reference's acceleration. Learning starts here."
    )
    learned_viscous: float = non_negative("The same for each unit of its speed.")
    learned_friction: float = non_negative("The same for dry friction, in its direction.")
    chatter_swing: float = non_negative(
        "Lower the gain while the command keeps swinging by more than this. It must exceed what "
        "measurement noise does to the command. 0 turns it off."
    )
    rate_horizon: float = non_negative(
        "Effort that the command cannot reach within this time, s, counts as saturated and "
        "inflates the error funnel. 0 turns it off."
    )
    stall_effort: float = non_negative(
        "While a joint does not move, its command changes by at most this, so that it cannot "
        "lunge once free. It must exceed the joint's static friction. 0 turns it off."
    )
    lag: float = non_negative(
        "Servo: the time constant with which it follows its command, s. The feedforward makes up "
        "for this and loop_delay, and learning starts from it.",
        high=10.0,
    )
    rest_band: float = non_negative(
        "Servo: an error this small is left alone once the reference rests. It widens by itself "
        "if the joint still hunts. 0 turns it off."
    )
    windup_max: float = positive(
        "Servo: the scale of the lead that a joint is allowed before it has shown what it needs. "
        "With no stall_timeout, a position command pushes by this much.",
        0.1,
    )
    driver_stiffness: float = non_negative(
        "Impedance: the driver's effort for a unit of position error, N·m/rad.", live=False
    )
    driver_damping: float = non_negative(
        "Impedance: its effort for a unit of velocity error, N·m·s/rad.", live=False
    )
    error_max: float = non_negative(
        "Fault when the error passes this. 0 turns off this guard and the response guard.", LARGEST
    )
    stall_timeout: float = non_negative(
        "Fault when the joint has not moved for this long, s, although the command pushes hard. "
        "0 turns off this guard and the response guard.",
        LARGEST,
    )
    freeze_timeout: float = non_negative(
        "Fault when a reading that has to change stays exactly the same for this long, s. It "
        "needs plant_gain_max. 0 turns the guard off.",
        0.04,
        live=False,
    )
    on_fault: str = choice(
        "After a fault: ramp the effort to zero or as near as u_min allows, keep the last effort, "
        "or brake and then hold the position with the loop closed. For a joint, the default is "
        "stop.",
        "zero",
        "hold",
        "stop",
    )
    plant_gain_min: float = non_negative(
        "The plant's least |g|, 1/inertia for a joint. The checks, the learning, the back-off and "
        "the acceleration that a plan may ask all use it. 0 is unknown."
    )
    plant_gain_max: float = non_negative(
        "The plant's greatest |g|, for the checks and to tell which samples a joint could produce. "
        "0 is unknown."
    )
    plant_coefficients: Sequence[float] = declare(
        float,
        "For the checks and the response guard: a₀, a₁, … in y⁽ⁿ⁾ + … + a₁ẏ + a₀y = g·u, where "
        "they are known. Empty stands for a chain of integrators.",
        (),
        many=True,
        low=-1e30,
        high=1e30,
    )
    joint_guards: bool = declare(
        bool,
        "Take the plant for a joint: doubt readings that no joint could give, and stop the trim "
        "while the output stands still. Turn it off for any other plant.",
        True,
        live=False,
    )
    loop_delay: float = non_negative(
        "The time from a measurement to its command taking effect, s, for the checks and the "
        "feedforward."
    )

    @cached_property
    def surface_weights(self) -> tuple[float, ...]:
        """w in s = wᵀe: the coefficients of δ∏(d/dt + λ_i), lowest order first."""
        weights = [self.delta]
        for rate in self.lambdas:
            weights = [rate * a + b for a, b in zip([*weights, 0.0], [0.0, *weights], strict=True)]
        return tuple(weights)

    @cached_property
    def error_bound(self) -> float:
        """e∞ = ρ_u∞ / (δ∏λ_i), the final bound on the unsaturated error, in the output's units."""
        return self.rho_u_inf / self.surface_weights[0]

    @cached_property
    def u_low(self) -> float:
        """The smallest command: `u_min`, or else −`u_max`."""
        return -self.u_max if self.u_min is None else self.u_min

    @cached_property
    def u_idle(self) -> float:
        """The command nearest to zero that the actuator can take."""
        return max(self.u_low, 0.0)

    @cached_property
    def setpoint_lead(self) -> float:
        """The time from a measurement to the middle of the period in which its command acts, s."""
        return self.loop_delay + 0.5 * self.sample_period

    @cached_property
    def arrival(self) -> float:
        """The time from a measurement to the driver's cycle that gets its command, s."""
        return self.sample_period * math.floor(self.loop_delay / self.sample_period + 1e-6)

    @cached_property
    def pd_trim_rate(self) -> float:
        """The rate at which the trim takes a load off a driver's PD, 1/s.

        Integral action is stable below the damping over the inertia, and this is a quarter of that.
        """
        return min(self.trim_rate, 0.25 * self.driver_damping * self.plant_gain_min)

    @cached_property
    def limits_error(self) -> bool:
        """Whether `error_max` has been given a size."""
        return 0.0 < self.error_max < LARGEST

    @cached_property
    def limits_stall(self) -> bool:
        """Whether `stall_timeout` has been given a length."""
        return 0.0 < self.stall_timeout < LARGEST

    @cached_property
    def may_be_joint(self) -> bool:
        """Whether the axis is a joint, if it has a name. A one-sided actuator drives none."""
        return self.joint_guards and self.u_low < 0.0

    @cached_property
    def catches(self) -> bool:
        """Whether the catch is on. It needs a joint on efforts, its least gain, and the trim."""
        is_joint = self.takes_effort and self.may_be_joint and len(self.lambdas) == 1
        return is_joint and self.plant_gain_min > 0.0 and self.trim_rate > 0.0

    @cached_property
    def felt_gain_min(self) -> float:
        """The least plant gain that the law meets. With `inertia_feedback` it meets only one."""
        return self.plant_gain_max if self.inertia_feedback else self.plant_gain_min

    def _validate(self) -> None:
        super()._validate()
        if self.lambdas is None:
            object.__setattr__(self, "lambdas", (2.0,))
        if self.u_low >= self.u_max:
            raise InputError(f"u_min ({self.u_low:g}) must be below u_max ({self.u_max:g})")
        if self.u_low >= 0.0 and not self.takes_effort:
            raise InputError(
                f"u_min is {self.u_low:g}, but a servo must be able to stop and to turn back, so "
                "its u_min must be negative"
            )
        if len(self.plant_coefficients) not in (0, len(self.lambdas) + 1):
            raise InputError(
                f"plant_coefficients needs one entry for each order of the plant, so "
                f"{len(self.lambdas) + 1}, but has {len(self.plant_coefficients)}"
            )
        if (self.interface == "impedance") != (self.driver_stiffness > 0.0):
            raise InputError("interface impedance and a driver_stiffness above 0 go together")
        if self.driver_stiffness and (self.control_direction < 0 or len(self.lambdas) != 1):
            raise InputError(
                "interface impedance is for a joint that a positive effort moves forward, so it "
                "needs control_direction 1 and a relative degree of 2"
            )
        if self.arm_model and self.interface == "velocity":
            raise InputError("arm_model goes with the effort or position interface, not velocity")
        if self.inertia_feedback and not (
            self.arm_model and self.takes_effort and self.plant_gain_min and len(self.lambdas) == 1
        ):
            raise InputError(
                "inertia_feedback needs arm_model, the effort interface, a relative degree of 2, "
                "and plant_gain_min and plant_gain_max: write the file with apc tune --rigid"
            )
        if self.plant_gain_min > self.plant_gain_max:
            raise InputError(
                f"plant_gain_min ({self.plant_gain_min:g}) is above "
                f"plant_gain_max ({self.plant_gain_max:g})"
            )


@dataclass(frozen=True, kw_only=True)
class Settings(ControllerSettings, ObserverSettings):
    """Every parameter of one axis.

    Examples:
        >>> Settings(sample_period=0.001, u_max=2, u_rate_max=25).error_bound
        0.025
    """

    def _validate(self) -> None:
        if self.lambdas is None:
            object.__setattr__(self, "lambdas", (2.0,) * (len(self.gammas) - 1))
        super()._validate()
        if len(self.lambdas) != len(self.gammas) - 1:
            raise InputError(
                f"lambdas needs one entry fewer than gammas, so {len(self.gammas) - 1}, "
                f"but has {len(self.lambdas)}"
            )


def is_hurwitz(coefficients: Sequence[float]) -> bool:
    """Whether every root of sⁿ + c₁sⁿ⁻¹ + … + cₙ lies left of the imaginary axis."""
    if len(coefficients) <= 2:
        return all(c > 0 for c in coefficients)
    roots = np.roots([1.0, *coefficients])
    return bool(np.all(roots.real < -1e-12 * np.abs(roots)))
