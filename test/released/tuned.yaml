# Written by apc tune.
# 1000 Hz, 1 ms of delay.
# Left out, as if locked: left_finger, linkage.
# Expected errors are for ±0.2 rad at 2 rad/s at the worst pose. e∞ bounds any motion that does not
# saturate.
/**:
  ros__parameters:
    # The joints, in the order of array commands. Empty for one unnamed axis.
    joints: ["shoulder", "elbow"]
    # The driver's JointState topic.
    joint_states_topic: "joint_states"
    # The command's message: Float64 (a topic a joint), Float64MultiArray or JointState.
    command_type: "float64_multi_array"
    # The command's topic. For float64, {joint} stands for the joint's name; without it, several
    # joints get JOINT/TOPIC.
    command_topic: "command"
    # Time between samples, s.
    sample_period: 0.001
    # For the checks only: the time from a measurement to its command taking effect, s.
    loop_delay: 0.001
    # Fault when estimates stop for this long, s, and for at least three sample periods. 0 turns the
    # watchdog off.
    timeout: 0.1
    # Fault when the joint has not moved for this long, s, although the command pushes hard. 0 turns
    # the guard off.
    stall_timeout: 2.0
    # The safe command: ramp to zero, or hold the last effort.
    on_fault: "zero"
    # r̄, the fastest change of the command, per second.
    u_rate_max: 1000.0
    # The sign of the plant's gain: 1 if a positive command raises the output.
    control_direction: 1
    # l_u0, the least rate at which the error funnel shrinks, 1/s.
    l_u0: 3.0
    # k_r, the gain of the rate law.
    k_r: 1000.0
    # ρ_r∞, the final half-width of the command funnel.
    rho_r_inf: 0.05
    # ρ_r(0), the first half-width of the command funnel.
    rho_r0: 0.05
    # l_r0, the least rate at which the command funnel shrinks, 1/s.
    l_r0: 500.0
    # l_r1, the extra rate for each unit of unused command rate.
    l_r1: 0.0
    # r∞, the final bound on the estimation error, and the observer's time scale.
    r_inf: 0.002
    # r(0), the first bound on the estimation error.
    r0: 0.002
    # Effort that the command cannot reach within this time, s, counts as saturated and inflates the
    # error funnel. 0 turns it off.
    rate_horizon: 0.005
    # Shaping: the reference's top speed. 0 is no limit.
    velocity_max: 1.5
    # Shaping: the reference slows down once it leads the joint by this much, and waits at twice
    # this. 0 never waits.
    lead_max: 0.025
    # Fault when the error passes this. 0 turns the guard off.
    error_max: 0.1

    # shoulder: inertia 0.41 to 1.1; expect 0.435 mrad, e∞ 3.16 mrad
    "shoulder":
      # ū, the largest command.
      u_max: 40.0
      # λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.
      lambdas: [133.3]
      # δ, the scale of the error surface.
      delta: 0.09499
      # k_u, the gain of the amplitude law.
      k_u: 20.0
      # ρ_u∞, the final half-width of the error funnel.
      rho_u_inf: 0.04
      # ρ_u(0), the first half-width of the error funnel.
      rho_u0: 0.04
      # l_u1, the extra rate for each unit of unused amplitude.
      l_u1: 0.075
      # γ_i, the observer's Hurwitz polynomial. Their number is the relative degree.
      gammas: [2.061, 2.167]
      # While a joint does not move, its command changes by at most this, so that it cannot lunge
      # once free. It must exceed the joint's static friction. 0 turns it off.
      stall_effort: 13.09
      # Load trim: its bandwidth, rad/s. 0 turns it off.
      trim_rate: 2.439
      # Shaping: the reference's top acceleration. 0 is no limit. With both at 0, targets are not
      # shaped.
      acceleration_max: 2.962
      # For the checks only: the plant's least |g|, 1/inertia for a joint. 0 is unknown.
      plant_gain_min: 0.9055
      # For the checks only: the plant's greatest |g|. 0 is unknown.
      plant_gain_max: 2.441
      # The joint wraps at 2π, and turns the short way to a target.
      continuous: true

    # elbow: inertia 0.0919 to 0.229; expect 0.379 mrad, e∞ 3.8 mrad
    "elbow":
      u_max: 15.0
      lambdas: [115.6]
      delta: 0.03411
      k_u: 7.5
      rho_u_inf: 0.015
      rho_u0: 0.015
      l_u1: 0.2
      gammas: [2.774, 3.926]
      stall_effort: 7.5
      trim_rate: 2.786
      acceleration_max: 7.5
      plant_gain_min: 4.366
      plant_gain_max: 10.88
      # Targets are clamped to at least this.
      position_min: -2.5
      # Targets are clamped to at most this.
      position_max: 2.5
