# Written by apc tune.
# 500 Hz, 2 ms of delay (assumed).
# Assumed a dry friction of 5% of u_max; --friction says otherwise.
# Assumed a top speed of 1 rad/s for a and b; --velocity-max says otherwise.
# Expected errors are for ±0.2 rad at 2 rad/s at the worst pose. e∞ bounds any motion that does not
# saturate.
/**:
  ros__parameters:
    a.learned_inertia: 0.2674
    a.learned_viscous: 0.003353
    a.learned_friction: 0.2308
    b.learned_inertia: 0.3434
    b.learned_viscous: 0.01156
    b.learned_friction: 0.03579
    # The joints, in the order of array commands. Empty for one unnamed axis.
    joints: ["a", "b"]
    # The driver's JointState topic.
    joint_states_topic: "joint_states"
    # The command's message: Float64 (a topic a joint), Float64MultiArray or JointState.
    command_type: "float64_multi_array"
    # The command's topic. For float64, {joint} stands for the joint's name; without it, several
    # joints get JOINT/TOPIC.
    command_topic: "command"
    # Time between samples, s.
    sample_period: 0.002
    # The time from a measurement to its command taking effect, s, for the checks and the
    # feedforward.
    loop_delay: 0.002
    # Fault when estimates stop for this long, s, and for at least three sample periods. 0 turns the
    # watchdog off.
    timeout: 0.1
    # Fault when the joint has not moved for this long, s, although the command pushes hard. 0 turns
    # the guard off.
    stall_timeout: 2.0
    # After a fault: ramp the effort to zero, keep the last effort, or brake and then hold the
    # position with the loop closed.
    on_fault: "stop"
    # ū, the largest command.
    u_max: 20.0
    # r̄, the fastest change of the command, per second.
    u_rate_max: 500.0
    # The sign of the plant's gain: 1 if a positive command raises the output.
    control_direction: 1
    # λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.
    lambdas: [57.8]
    # δ, the scale of the error surface.
    delta: 0.08345
    # k_u, the gain of the amplitude law.
    k_u: 10.0
    # ρ_u∞, the final half-width of the error funnel.
    rho_u_inf: 0.02
    # ρ_u(0), the first half-width of the error funnel.
    rho_u0: 0.02
    # l_u0, the least rate at which the error funnel shrinks, 1/s.
    l_u0: 3.0
    # l_u1, the extra rate for each unit of unused amplitude.
    l_u1: 0.15
    # k_r, the gain of the rate law.
    k_r: 500.0
    # ρ_r∞, the final half-width of the command funnel.
    rho_r_inf: 0.05
    # ρ_r(0), the first half-width of the command funnel.
    rho_r0: 0.05
    # l_r0, the least rate at which the command funnel shrinks, 1/s.
    l_r0: 250.0
    # l_r1, the extra rate for each unit of unused command rate.
    l_r1: 0.0
    # γ_i, the observer's Hurwitz polynomial. Their number is the relative degree.
    gammas: [1.387, 0.9814]
    # r∞, the final bound on the estimation error, and the observer's time scale.
    r_inf: 0.002
    # r(0), the first bound on the estimation error.
    r0: 0.002
    # Effort that the command cannot reach within this time, s, counts as saturated and inflates the
    # error funnel. 0 turns it off.
    rate_horizon: 0.006
    # While a joint does not move, its command changes by at most this, so that it cannot lunge once
    # free. It must exceed the joint's static friction. 0 turns it off.
    stall_effort: 7.534
    # Load trim: its bandwidth, rad/s. 0 turns it off.
    trim_rate: 5.528
    # How fast the feedforward is learned while the reference moves, 1/s. 0 learns nothing.
    learning_rate: 1.0
    # Lower the gain while the command keeps swinging by more than this. It must exceed what
    # measurement noise does to the command. 0 turns it off.
    chatter_swing: 1.401
    # The reference's top speed, in plans, streams and steps. 0 is no limit.
    velocity_max: 1.0
    # The top speed toward a raw step of the target. 0 leaves it to velocity_max.
    step_velocity_max: 1.0
    # The top acceleration toward a raw step. 0 leaves it to acceleration_max.
    step_acceleration_max: 3.139
    # The acceleration of our own changes to a motion: braking, rounding a corner, slowing a plan
    # that is too fast. 0 leaves it to acceleration_max, or else step_acceleration_max.
    stop_acceleration: 7.847
    # The reference slows down once it leads the joint by this much, and waits at twice this. In a
    # plan all joints do so together. 0 never waits.
    lead_max: 0.025
    # Fault when the error passes this. 0 turns the guard off.
    error_max: 0.1
    # A goal succeeds once the joint is this near the plan's end. 0 accepts any distance.
    goal_tolerance: 0.01
    # For the checks only: the plant's least |g|, 1/inertia for a joint. 0 is unknown.
    plant_gain_min: 1.667
    # The plant's greatest |g|, for the checks and to tell which samples a joint could produce. 0 is
    # unknown.
    plant_gain_max: 2.5

    # a: inertia 0.4 to 0.6; expect 0.467 mrad, e∞ 4.15 mrad; 1.22 mrad until learned

    # b: inertia 0.4 to 0.6; expect 0.467 mrad, e∞ 4.15 mrad; 1.22 mrad until learned
