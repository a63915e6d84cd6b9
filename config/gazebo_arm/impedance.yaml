# Written by apc tune.
# 500 Hz, 3 ms of delay.
# Reads joint_states, and commands pan, lift, elbow, wrist on
# joint_trajectory_controller/joint_trajectory.
# The arm model is on; --no-arm-model leaves it out.
# It carries the arm's weight from the first command. If the driver does that itself, give --driver-
# adds-gravity; if the base is not level, give --gravity.
# The joints are taken to be rigid, so the feedback goes through the inertia matrix. Tune again
# before you use this file on an arm with elastic gears.
# The expected errors below leave out the help of the driver's PD.
# Expected errors are for ±0.2 rad at 2 rad/s at the worst pose. e∞ is the bound on the error in any
# motion that does not saturate the actuator.
/**:
  ros__parameters:
    # The joints, in the order of array commands. Empty for one unnamed axis.
    joints: ["pan", "lift", "elbow", "wrist"]
    # The driver's JointState topic.
    joint_states_topic: "joint_states"
    # The command's message: Float64 (a topic a joint), Float64MultiArray, JointState, or a
    # JointTrajectory with a braking tail for a joint_trajectory_controller.
    command_type: "joint_trajectory"
    # The command's topic. For float64, {joint} stands for the joint's name; without it, several
    # joints get JOINT/TOPIC.
    command_topic: "joint_trajectory_controller/joint_trajectory"
    # Start from the driver's measured effort, where it reports one.
    start_from_effort: true
    # ROS's own: take the time from /clock.
    use_sim_time: true
    # Time between samples, s.
    sample_period: 0.002
    # The time from a measurement to its command taking effect, s, for the checks and the
    # feedforward.
    loop_delay: 0.003
    # Fault when estimates stop for this long, s, and for at least three sample periods. 0 turns the
    # watchdog off.
    timeout: 0.1
    # Fault when the joint has not moved for this long, s, although the command pushes hard. 0 turns
    # off this guard and the response guard.
    stall_timeout: 2.0
    # After a fault: ramp the effort to zero or as near as u_min allows, keep the last effort, or
    # brake and then hold the position with the loop closed. For a joint, the default is stop.
    on_fault: "stop"
    # Feed forward from a rigid-body model of the arm, which corrects itself as the arm moves. It
    # needs Pinocchio, and an effort or position interface.
    arm_model: true
    # Arm model: gravity in the axes of the arm's base, m/s².
    gravity: [0.0, 0.0, -9.81]
    # Arm model: the driver adds the arm's weight to each effort, so the model leaves it out.
    driver_adds_gravity: false
    # Arm model: pass the errors through the arm's inertia matrix, so that the loop is as fast in
    # heavy poses as in the lightest. It is for efforts on an arm with rigid joints, such as a
    # simulated one. On elastic gears it can chatter.
    inertia_feedback: true
    # What the driver takes. For a velocity or a position, u_max is a speed and u_rate_max an
    # acceleration. impedance is a position, a velocity and an effort at once, for a driver with a
    # PD of its own.
    interface: "impedance"
    # The sign of the plant's gain: 1 if a positive command raises the output.
    control_direction: 1
    # λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.
    lambdas: [28.26]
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
    # Load trim: its bandwidth, rad/s. 0 turns it off.
    trim_rate: 4.691
    # l_u0, the least rate at which the error funnel shrinks, 1/s.
    l_u0: 3.0
    # Effort that the command cannot reach within this time, s, counts as saturated and inflates the
    # error funnel. 0 turns it off.
    rate_horizon: 0.006
    # How fast the feedforward is learned while the reference moves, 1/s. 0 learns nothing.
    learning_rate: 1.0
    # The reference's top speed, in plans, streams and steps. 0 is no limit.
    velocity_max: 3.0
    # The top speed toward a raw step of the target. 0 leaves it to velocity_max. For a joint with
    # neither, it is 1.
    step_velocity_max: 1.5
    # Arm model: the joint slides along its axis, and does not turn.
    link_slides: false
    # Arm model: the inertia of the motor, as seen at the joint, kg·m².
    link_rotor: 0.0

    # pan: inertia 0.0124 to 1.56; expect 3.08 mrad, e∞ 1.17e+03 mrad; 9.03 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "pan":
      # ū, the largest command.
      u_max: 60.0
      # r̄, the fastest change of the command, per second.
      u_rate_max: 8000.0
      # δ, the scale of the error surface.
      delta: 0.001819
      # k_u, the gain of the amplitude law.
      k_u: 30.0
      # ρ_u∞, the final half-width of the error funnel.
      rho_u_inf: 0.06
      # ρ_u(0), the first half-width of the error funnel.
      rho_u0: 0.06
      # k_r, the gain of the rate law.
      k_r: 8000.0
      # ρ_r∞, the final half-width of the command funnel.
      rho_r_inf: 0.8
      # ρ_r(0), the first half-width of the command funnel.
      rho_r0: 0.8
      # The plant's least |g|, 1/inertia for a joint. The checks, the learning, the back-off and the
      # acceleration that a plan may ask all use it. 0 is unknown.
      plant_gain_min: 0.6411
      # The plant's greatest |g|, for the checks and to tell which samples a joint could produce. 0
      # is unknown.
      plant_gain_max: 80.52
      # l_u1, the extra rate for each unit of unused amplitude.
      l_u1: 0.05
      # While a joint does not move, its command changes by at most this, so that it cannot lunge
      # once free. It must exceed the joint's static friction. 0 turns it off.
      stall_effort: 30.0
      # Lower the gain while the command keeps swinging by more than this. It must exceed what
      # measurement noise does to the command. 0 turns it off.
      chatter_swing: 3.0
      # The top acceleration toward a raw step. 0 leaves it to acceleration_max. For a joint with
      # neither, it is 1.
      step_acceleration_max: 3.23
      # The acceleration of our own changes to a motion: braking, rounding a corner, slowing a plan
      # that is too fast. 0 leaves it to acceleration_max, or else step_acceleration_max.
      stop_acceleration: 8.075
      # The reference slows down once it leads the joint by this much, and waits at twice this. In a
      # plan all joints do so together. 0 never waits.
      lead_max: 0.025
      # Fault when the error passes this. 0 turns off this guard and the response guard.
      error_max: 0.4073
      # A goal succeeds once the joint is this near the plan's end. 0 accepts any distance.
      goal_tolerance: 0.01
      # A target below this is clamped, and a plan refused. A position command stays above it.
      position_min: -3.0
      # A target above this is clamped, and a plan refused. A position command stays below it.
      position_max: 3.0
      # Arm model: the joint that carries this one. Empty for the base.
      link_parent: ""
      # Arm model: where this joint is, from link_parent, m. Like the vectors below, it is in the
      # base's axes with all joints at zero.
      link_origin: [0.0, 0.0, 0.08]
      # Arm model: the joint's axis.
      link_axis: [0.0, 0.0, 1.0]
      # Arm model: the mass between this joint and the next, kg.
      link_mass: 3.0
      # Arm model: the centre of that mass, from the joint, m.
      link_center: [0.0, 0.0, 0.075]
      # Arm model: its inertia about that centre, as xx, xy, yy, xz, yz and zz, kg·m².
      link_inertia: [0.0093, 0.0, 0.0093, 0.0, 0.0, 0.00735]
      # Impedance: the driver's effort for a unit of position error, N·m/rad.
      driver_stiffness: 25.71
      # Impedance: its effort for a unit of velocity error, N·m·s/rad.
      driver_damping: 0.6368

    # lift: inertia 0.116 to 3.83; expect 2.88 mrad, e∞ 167 mrad; 4.75 mrad until learned; limited
    # by the sample rate and delay, at the least inertia
    "lift":
      u_max: 80.0
      u_rate_max: 8000.0
      delta: 0.01694
      k_u: 40.0
      rho_u_inf: 0.08
      rho_u0: 0.08
      k_r: 8000.0
      rho_r_inf: 0.8
      rho_r0: 0.8
      plant_gain_min: 0.2613
      plant_gain_max: 8.645
      l_u1: 0.0375
      stall_effort: 40.0
      chatter_swing: 4.0
      step_acceleration_max: 6.294
      stop_acceleration: 7.133
      lead_max: 0.025
      error_max: 0.1496
      goal_tolerance: 0.01
      position_min: -1.7
      position_max: 1.7
      link_parent: "pan"
      link_origin: [0.0, 0.0, 0.15]
      link_axis: [0.0, 1.0, 0.0]
      link_mass: 3.0
      link_center: [0.0, 0.0, 0.2]
      link_inertia: [0.0415, 0.0, 0.0415, 0.0, 0.0, 0.00304]
      driver_stiffness: 239.4
      driver_damping: 5.931

    # elbow: inertia 0.0102 to 0.794; expect 10.1 mrad, e∞ 946 mrad; 17.5 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "elbow":
      u_max: 40.0
      u_rate_max: 4000.0
      delta: 0.001497
      k_u: 20.0
      rho_u_inf: 0.04
      rho_u0: 0.04
      k_r: 4000.0
      rho_r_inf: 0.4
      rho_r0: 0.4
      plant_gain_min: 1.26
      plant_gain_max: 97.86
      l_u1: 0.075
      stall_effort: 20.0
      chatter_swing: 2.0
      step_acceleration_max: 4.107
      stop_acceleration: 10.27
      lead_max: 0.03036
      error_max: 0.4288
      goal_tolerance: 0.01012
      position_min: -2.2
      position_max: 2.2
      link_parent: "lift"
      link_origin: [0.0, 0.0, 0.4]
      link_axis: [0.0, 1.0, 0.0]
      link_mass: 2.0
      link_center: [0.175, 0.0, 0.0]
      link_inertia: [0.00123, 0.0, 0.021, 7.262e-08, 0.0, 0.021]
      driver_stiffness: 21.15
      driver_damping: 0.5239

    # wrist: inertia 0.0022 to 0.0255; expect 19.8 mrad, e∞ 880 mrad; 36.4 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "wrist":
      u_max: 8.0
      u_rate_max: 800.0
      delta: 0.0003216
      k_u: 4.0
      rho_u_inf: 0.008
      rho_u0: 0.008
      k_r: 800.0
      rho_r_inf: 0.08
      rho_r0: 0.08
      plant_gain_min: 39.25
      plant_gain_max: 455.5
      l_u1: 0.375
      stall_effort: 4.0
      chatter_swing: 0.4
      step_acceleration_max: 7.5
      stop_acceleration: 18.75
      lead_max: 0.05927
      error_max: 1.005
      goal_tolerance: 0.01976
      position_min: -2.2
      position_max: 2.2
      link_parent: "elbow"
      link_origin: [0.35, 0.0, 0.0]
      link_axis: [0.0, 1.0, 0.0]
      link_mass: 1.0
      link_center: [0.09, 0.0, 0.0]
      link_inertia: [0.0008, 0.0, 0.0031, 8.448e-09, 0.0, 0.0031]
      driver_stiffness: 4.544
      driver_damping: 0.1126
