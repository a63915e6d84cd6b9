# Written by apc tune.
# 500 Hz, 2 ms of delay.
# Left out, as if locked: panda_finger_joint1, panda_finger_joint2.
# Expected errors are for ±0.2 rad at 2 rad/s at the worst pose. e∞ bounds any motion that does not
# saturate.
/**:
  ros__parameters:
    # The joints, in the order of array commands. Empty for one unnamed axis.
    joints: ["panda_joint1", "panda_joint2", "panda_joint3", "panda_joint4", "panda_joint5", "panda_joint6", "panda_joint7"]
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
    # r̄, the fastest change of the command, per second.
    u_rate_max: 1000.0
    # The sign of the plant's gain: 1 if a positive command raises the output.
    control_direction: 1
    # l_u0, the least rate at which the error funnel shrinks, 1/s.
    l_u0: 3.0
    # k_r, the gain of the rate law.
    k_r: 1000.0
    # ρ_r∞, the final half-width of the command funnel.
    rho_r_inf: 0.1
    # ρ_r(0), the first half-width of the command funnel.
    rho_r0: 0.1
    # l_r0, the least rate at which the command funnel shrinks, 1/s.
    l_r0: 250.0
    # l_r1, the extra rate for each unit of unused command rate.
    l_r1: 0.0
    # γ_i, the observer's Hurwitz polynomial. Their number is the relative degree.
    gammas: [1.867, 1.778]
    # r∞, the final bound on the estimation error, and the observer's time scale.
    r_inf: 0.002
    # r(0), the first bound on the estimation error.
    r0: 0.002
    # Effort that the command cannot reach within this time, s, counts as saturated and inflates the
    # error funnel. 0 turns it off.
    rate_horizon: 0.006

    # panda_joint1: inertia 0.128 to 7.42; expect 5.68 mrad, e∞ 51.4 mrad; limited by the sample
    # rate and delay, at the least inertia
    "panda_joint1":
      # ū, the largest command.
      u_max: 87.0
      # λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.
      lambdas: [50.12]
      # δ, the scale of the error surface.
      delta: 0.03376
      # k_u, the gain of the amplitude law.
      k_u: 43.5
      # ρ_u∞, the final half-width of the error funnel.
      rho_u_inf: 0.087
      # ρ_u(0), the first half-width of the error funnel.
      rho_u0: 0.087
      # l_u1, the extra rate for each unit of unused amplitude.
      l_u1: 0.03448
      # While a joint does not move, its command changes by at most this, so that it cannot lunge
      # once free. It must exceed the joint's static friction. 0 turns it off.
      stall_effort: 43.5
      # Load trim: its bandwidth, rad/s. 0 turns it off.
      trim_rate: 0.401
      # The reference's top speed, in plans, streams and steps. 0 is no limit.
      velocity_max: 2.175
      # The top speed toward a raw step of the target. 0 leaves it to velocity_max.
      step_velocity_max: 1.087
      # The top acceleration toward a raw step. 0 leaves it to acceleration_max.
      step_acceleration_max: 1.723
      # The acceleration of our own changes to a motion: braking, rounding a corner, slowing a plan
      # that is too fast. 0 leaves it to acceleration_max, or else step_acceleration_max.
      stop_acceleration: 4.308
      # The reference slows down once it leads the joint by this much, and waits at twice this. In a
      # plan all joints do so together. 0 never waits.
      lead_max: 0.025
      # Fault when the error passes this. 0 turns the guard off.
      error_max: 0.254
      # A goal succeeds once the joint is this near the plan's end. 0 accepts any distance.
      goal_tolerance: 0.01
      # A target below this is clamped, and a plan refused. A position command stays above it.
      position_min: -2.8973
      # A target above this is clamped, and a plan refused. A position command stays below it.
      position_max: 2.8973
      # For the checks only: the plant's least |g|, 1/inertia for a joint. 0 is unknown.
      plant_gain_min: 0.1347
      # The plant's greatest |g|, for the checks and to tell which samples a joint could produce. 0
      # is unknown.
      plant_gain_max: 7.827

    # panda_joint2: inertia 0.42 to 7.58; expect 4.31 mrad, e∞ 12.6 mrad; limited by the sample rate
    # and delay, at the least inertia
    "panda_joint2":
      u_max: 87.0
      lambdas: [66.67]
      delta: 0.1033
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.5
      trim_rate: 2.117
      velocity_max: 2.175
      step_velocity_max: 1.087
      step_acceleration_max: 1.523
      stop_acceleration: 2.028
      lead_max: 0.025
      error_max: 0.1
      goal_tolerance: 0.01
      position_min: -1.7628
      position_max: 1.7628
      plant_gain_min: 0.1319
      plant_gain_max: 2.383

    # panda_joint3: inertia 0.0929 to 3.04; expect 11.5 mrad, e∞ 57 mrad; limited by the sample rate
    # and delay, at the least inertia
    "panda_joint3":
      u_max: 87.0
      lambdas: [66.67]
      delta: 0.02291
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.5
      trim_rate: 0.7026
      velocity_max: 2.175
      step_velocity_max: 1.087
      step_acceleration_max: 3.802
      stop_acceleration: 9.283
      lead_max: 0.03435
      error_max: 0.2942
      goal_tolerance: 0.01145
      position_min: -2.8973
      position_max: 2.8973
      plant_gain_min: 0.3285
      plant_gain_max: 10.77

    # panda_joint4: inertia 0.137 to 2.89; expect 8.81 mrad, e∞ 38.6 mrad; limited by the sample
    # rate and delay, at the least inertia
    "panda_joint4":
      u_max: 87.0
      lambdas: [66.67]
      delta: 0.0338
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.5
      trim_rate: 1.607
      velocity_max: 2.175
      step_velocity_max: 1.087
      step_acceleration_max: 4.326
      stop_acceleration: 10.81
      lead_max: 0.02643
      error_max: 0.2037
      goal_tolerance: 0.01
      position_min: -3.0718
      position_max: -0.0698
      plant_gain_min: 0.3455
      plant_gain_max: 7.286

    # panda_joint5: inertia 0.0997 to 0.22; expect 1.46 mrad, e∞ 7.35 mrad; limited by the sample
    # rate and delay, at the least inertia
    "panda_joint5":
      u_max: 12.0
      lambdas: [66.67]
      delta: 0.02449
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 2.788
      velocity_max: 2.61
      step_velocity_max: 1.305
      step_acceleration_max: 6.525
      stop_acceleration: 16.31
      lead_max: 0.025
      error_max: 0.1
      goal_tolerance: 0.01
      position_min: -2.8973
      position_max: 2.8973
      plant_gain_min: 4.544
      plant_gain_max: 10.03

    # panda_joint6: inertia 0.105 to 0.275; expect 1.54 mrad, e∞ 6.95 mrad; limited by the sample
    # rate and delay, at the least inertia
    "panda_joint6":
      u_max: 12.0
      lambdas: [66.67]
      delta: 0.0259
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 2.788
      velocity_max: 2.61
      step_velocity_max: 1.305
      step_acceleration_max: 6.525
      stop_acceleration: 16.31
      lead_max: 0.025
      error_max: 0.1
      goal_tolerance: 0.01
      position_min: -0.0175
      position_max: 3.7525
      plant_gain_min: 3.633
      plant_gain_max: 9.488

    # panda_joint7: inertia 0.0919 to 0.125; expect 0.381 mrad, e∞ 25.8 mrad
    "panda_joint7":
      u_max: 12.0
      lambdas: [32.67]
      delta: 0.01426
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 2.372
      velocity_max: 2.61
      step_velocity_max: 1.305
      step_acceleration_max: 6.525
      stop_acceleration: 16.31
      lead_max: 0.025
      error_max: 0.146
      goal_tolerance: 0.01
      position_min: -2.8973
      position_max: 2.8973
      plant_gain_min: 7.977
      plant_gain_max: 10.88

# Above is the output of
#   apc tune --model example-robot-data:panda --rate 500 --delay 0.002 --rate-max 1000 \
#     --encoder-bits 17 --rotor-inertia 0.1
# Below is a Franka Panda in MuJoCo, and a plan: reach down, swing across, reach down, go home.
/**/plant_simulator:
  ros__parameters:
    plant: robot
    model: example-robot-data:panda
    initial_state: [0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785]
    rotor_inertia: [0.1]
    damping: [1.0]
    quantisation: 4.7936899621426287e-05
    delay: 0.002
    duration: 9.0

    reference: plan
    reference_start: 0.5
    plan_times: [0.0, 1.8, 3.0, 4.2, 5.4, 7.5]
    plan_positions: [
       0.0, -0.785,  0.0, -2.356,  0.0, 1.571, 0.785,
       0.6,  0.1,    0.2, -2.1,    0.3, 2.2,   1.5,
       0.3, -0.3,    0.1, -1.8,    0.1, 1.8,   1.1,
      -0.4, -0.3,   -0.1, -1.8,   -0.1, 1.8,   0.4,
      -0.7,  0.1,   -0.2, -2.1,   -0.3, 2.2,   0.0,
       0.0, -0.785,  0.0, -2.356,  0.0, 1.571, 0.785]
    plan_velocities: [
       0.0,  0.0,  0.0,  0.0,  0.0,  0.0,  0.0,
       0.0,  0.0,  0.0,  0.0,  0.0,  0.0,  0.0,
      -0.5, -0.2, -0.15, 0.15, -0.2, -0.2, -0.55,
      -0.5,  0.2, -0.15, -0.15, -0.2, 0.2, -0.55,
       0.0,  0.0,  0.0,  0.0,  0.0,  0.0,  0.0,
       0.0,  0.0,  0.0,  0.0,  0.0,  0.0,  0.0]
    plan_accelerations: [0.0]
