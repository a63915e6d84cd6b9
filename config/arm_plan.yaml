# Written by apc tune.
# 500 Hz, 3 ms of delay.
# Left out, as if locked: panda_finger_joint1, panda_finger_joint2.
# Assumed a dry friction of 5% of u_max; --friction says otherwise.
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
    loop_delay: 0.003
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
    gammas: [1.4, 1.0]
    # r∞, the final bound on the estimation error, and the observer's time scale.
    r_inf: 0.002
    # r(0), the first bound on the estimation error.
    r0: 0.002
    # Effort that the command cannot reach within this time, s, counts as saturated and inflates the
    # error funnel. 0 turns it off.
    rate_horizon: 0.006
    # How fast the feedforward is learned while the reference moves, 1/s. 0 learns nothing.
    learning_rate: 1.0
    # The reference slows down once it leads the joint by this much, and waits at twice this. In a
    # plan all joints do so together. 0 never waits.
    lead_max: 0.025
    # Fault when the error passes this. 0 turns the guard off.
    error_max: 0.1
    # A goal succeeds once the joint is this near the plan's end. 0 accepts any distance.
    goal_tolerance: 0.01

    # panda_joint1: inertia 0.894 to 7.88; expect 1.24 mrad, e∞ 11 mrad; 3.29 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "panda_joint1":
      # ū, the largest command.
      u_max: 87.0
      # λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.
      lambdas: [50.0]
      # δ, the scale of the error surface.
      delta: 0.1581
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
      stall_effort: 43.12
      # Load trim: its bandwidth, rad/s. 0 turns it off.
      trim_rate: 3.63
      # Lower the gain while the command keeps swinging by more than this. It must exceed what
      # measurement noise does to the command. 0 turns it off.
      chatter_swing: 4.35
      # The reference's top speed, in plans, streams and steps. 0 is no limit.
      velocity_max: 2.175
      # The top speed toward a raw step of the target. 0 leaves it to velocity_max.
      step_velocity_max: 1.087
      # The top acceleration toward a raw step. 0 leaves it to acceleration_max.
      step_acceleration_max: 1.367
      # The acceleration of our own changes to a motion: braking, rounding a corner, slowing a plan
      # that is too fast. 0 leaves it to acceleration_max, or else step_acceleration_max.
      stop_acceleration: 3.417
      # A target below this is clamped, and a plan refused. A position command stays above it.
      position_min: -2.8973
      # A target above this is clamped, and a plan refused. A position command stays below it.
      position_max: 2.8973
      # For the checks only: the plant's least |g|, 1/inertia for a joint. 0 is unknown.
      plant_gain_min: 0.1268
      # The plant's greatest |g|, for the checks and to tell which samples a joint could produce. 0
      # is unknown.
      plant_gain_max: 1.119

    # panda_joint2: inertia 1.22 to 8.07; expect 1.92 mrad, e∞ 8.98 mrad; 3.51 mrad until learned;
    # limited by the sample rate and delay, at the least inertia and measurement noise
    "panda_joint2":
      u_max: 87.0
      lambdas: [43.35]
      delta: 0.2234
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 38.48
      trim_rate: 5.462
      chatter_swing: 4.35
      velocity_max: 2.175
      step_velocity_max: 1.087
      step_acceleration_max: 1.191
      stop_acceleration: 1.905
      position_min: -1.7628
      position_max: 1.7628
      plant_gain_min: 0.1238
      plant_gain_max: 0.8191

    # panda_joint3: inertia 0.809 to 3.98; expect 1.56 mrad, e∞ 13.6 mrad; 3.97 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "panda_joint3":
      u_max: 87.0
      lambdas: [43.35]
      delta: 0.1481
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 33.18
      trim_rate: 5.462
      chatter_swing: 4.35
      velocity_max: 2.175
      step_velocity_max: 1.087
      step_acceleration_max: 2.084
      stop_acceleration: 5.21
      position_min: -2.8973
      position_max: 2.8973
      plant_gain_min: 0.2513
      plant_gain_max: 1.236

    # panda_joint4: inertia 0.88 to 3.92; expect 1.78 mrad, e∞ 12.5 mrad; 3.99 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "panda_joint4":
      u_max: 87.0
      lambdas: [43.35]
      delta: 0.1611
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 31.57
      trim_rate: 5.462
      chatter_swing: 4.35
      velocity_max: 2.175
      step_velocity_max: 1.087
      step_acceleration_max: 2.014
      stop_acceleration: 5.035
      position_min: -3.0718
      position_max: -0.0698
      plant_gain_min: 0.2552
      plant_gain_max: 1.136

    # panda_joint5: inertia 0.128 to 0.239; expect 1.81 mrad, e∞ 11.8 mrad; 3.91 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "panda_joint5":
      u_max: 12.0
      lambdas: [43.35]
      delta: 0.02346
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 5.462
      chatter_swing: 0.6
      velocity_max: 2.61
      step_velocity_max: 1.305
      step_acceleration_max: 6.525
      stop_acceleration: 16.31
      position_min: -2.8973
      position_max: 2.8973
      plant_gain_min: 4.191
      plant_gain_max: 7.801

    # panda_joint6: inertia 0.135 to 0.287; expect 1.87 mrad, e∞ 11.2 mrad; 3.86 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "panda_joint6":
      u_max: 12.0
      lambdas: [43.35]
      delta: 0.02467
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 5.462
      chatter_swing: 0.6
      velocity_max: 2.61
      step_velocity_max: 1.305
      step_acceleration_max: 6.525
      stop_acceleration: 15.91
      position_min: -0.0175
      position_max: 3.7525
      plant_gain_min: 3.482
      plant_gain_max: 7.419

    # panda_joint7: inertia 0.115 to 0.148; expect 0.593 mrad, e∞ 13.1 mrad; 2.93 mrad until
    # learned; limited by the sample rate and delay, at the least inertia
    "panda_joint7":
      u_max: 12.0
      lambdas: [43.35]
      delta: 0.02108
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 5.462
      chatter_swing: 0.6
      velocity_max: 2.61
      step_velocity_max: 1.305
      step_acceleration_max: 6.525
      stop_acceleration: 16.31
      position_min: -2.8973
      position_max: 2.8973
      plant_gain_min: 6.767
      plant_gain_max: 8.682

# Above is the output of
#   apc tune --model example-robot-data:panda --rate 500 --delay 0.003 --rate-max 1000 \
#     --encoder-bits 17 --rotor-inertia 0.87 0.87 0.87 0.87 0.12 0.12 0.12
# Below is a geared Panda in MuJoCo, and a plan: reach down, swing across, reach down, go home.
/**/plant_simulator:
  ros__parameters:
    plant: robot
    model: example-robot-data:panda
    initial_state: [0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785]
    quantisation: 4.7936899621426287e-05
    delay: 0.002
    # Gears, with assumed values for strain-wave drives
    rotor_inertia: [0.87, 0.87, 0.87, 0.87, 0.12, 0.12, 0.12]
    damping: [4.35, 4.35, 4.35, 4.35, 0.6, 0.6, 0.6]
    friction: [4.35, 4.35, 4.35, 4.35, 0.6, 0.6, 0.6]
    torque_lag: [0.001]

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
