# Written by apc tune.
# 500 Hz, 2 ms of delay (assumed).
# Left out, as if locked: left_finger, linkage.
# Assumed a dry friction of 5% of u_max; --friction says otherwise.
# Reads joint_states, and commands shoulder, elbow on joint_trajectory_controller/joint_trajectory.
# The arm model is on; --no-arm-model leaves it out.
# It carries the arm's weight from the first command. If the driver does that itself, give --driver-
# adds-gravity; if the base is not level, give --gravity.
# Expected errors are for ±0.2 rad at 2 rad/s at the worst pose. e∞ is the bound on the error in any
# motion that does not saturate the actuator.
/**:
  ros__parameters:
    # The joints, in the order of array commands. Empty for one unnamed axis.
    joints: ["shoulder", "elbow"]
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
    # After a fault: ramp the effort to zero or as near as u_min allows, keep the last effort, or
    # brake and then hold the position with the loop closed.
    on_fault: "stop"
    # Feed forward from a rigid-body model of the arm, which corrects itself as the arm moves. It
    # needs Pinocchio, and an effort or position interface.
    arm_model: true
    # Arm model: gravity in the axes of the arm's base, m/s².
    gravity: [0.0, 0.0, -9.81]
    # Arm model: the driver adds the arm's weight to each effort, so the model leaves it out.
    driver_adds_gravity: false
    # r̄, the fastest change of the command, per second.
    u_rate_max: 1000.0
    # The sign of the plant's gain: 1 if a positive command raises the output.
    control_direction: 1
    # λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.
    lambdas: [57.8]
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
    # Load trim: its bandwidth, rad/s. 0 turns it off.
    trim_rate: 5.528
    # l_u0, the least rate at which the error funnel shrinks, 1/s.
    l_u0: 3.0
    # Effort that the command cannot reach within this time, s, counts as saturated and inflates the
    # error funnel. 0 turns it off.
    rate_horizon: 0.006
    # How fast the feedforward is learned while the reference moves, 1/s. 0 learns nothing.
    learning_rate: 1.0
    # The reference's top speed, in plans, streams and steps. 0 is no limit.
    velocity_max: 3.0
    # The top speed toward a raw step of the target. 0 leaves it to velocity_max.
    step_velocity_max: 1.5
    # The reference slows down once it leads the joint by this much, and waits at twice this. In a
    # plan all joints do so together. 0 never waits.
    lead_max: 0.025
    # Fault when the error passes this. 0 turns the guard off.
    error_max: 0.1
    # A goal succeeds once the joint is this near the plan's end. 0 accepts any distance.
    goal_tolerance: 0.01
    # Arm model: the joint's axis.
    link_axis: [0.0, 1.0, 0.0]
    # Arm model: the joint slides along its axis, and does not turn.
    link_slides: false
    # Arm model: the inertia of the motor, as seen at the joint, kg·m².
    link_rotor: 0.1

    # shoulder: inertia 0.41 to 1.1; expect 0.721 mrad, e∞ 6.66 mrad; 1.94 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "shoulder":
      # ū, the largest command.
      u_max: 40.0
      # δ, the scale of the error surface.
      delta: 0.104
      # k_u, the gain of the amplitude law.
      k_u: 20.0
      # ρ_u∞, the final half-width of the error funnel.
      rho_u_inf: 0.04
      # ρ_u(0), the first half-width of the error funnel.
      rho_u0: 0.04
      # The plant's least |g|, 1/inertia for a joint. The checks, the learning, the back-off and the
      # acceleration that a plan may ask all use it. 0 is unknown.
      plant_gain_min: 0.9055
      # The plant's greatest |g|, for the checks and to tell which samples a joint could produce. 0
      # is unknown.
      plant_gain_max: 2.441
      # l_u1, the extra rate for each unit of unused amplitude.
      l_u1: 0.075
      # While a joint does not move, its command changes by at most this, so that it cannot lunge
      # once free. It must exceed the joint's static friction. 0 turns it off.
      stall_effort: 18.32
      # Lower the gain while the command keeps swinging by more than this. It must exceed what
      # measurement noise does to the command. 0 turns it off.
      chatter_swing: 2.502
      # The top acceleration toward a raw step. 0 leaves it to acceleration_max.
      step_acceleration_max: 4.146
      # The acceleration of our own changes to a motion: braking, rounding a corner, slowing a plan
      # that is too fast. 0 leaves it to acceleration_max, or else step_acceleration_max.
      stop_acceleration: 10.37
      # The joint wraps at 2π, and turns the short way to a target.
      continuous: true
      # Arm model: the joint that carries this one. Empty for the base.
      link_parent: ""
      # Arm model: where this joint is, from link_parent, m. Like the vectors below, it is in the
      # base's axes with all joints at zero.
      link_origin: [0.0, 0.0, 0.0]
      # Arm model: the mass between this joint and the next, kg.
      link_mass: 3.05
      # Arm model: the centre of that mass, from the joint, m.
      link_center: [0.0, 0.0, -0.1967]
      # Arm model: its inertia about that centre, as xx, xy, yy, xz, yz and zz, kg·m².
      link_inertia: [0.05198, 0.0, 0.05198, 0.0, 0.0, 0.01001]

    # elbow: inertia 0.0919 to 0.229; expect 1.01 mrad, e∞ 11.1 mrad; 3.04 mrad until learned;
    # limited by the sample rate and delay, at the least inertia
    "elbow":
      u_max: 15.0
      delta: 0.02333
      k_u: 7.5
      rho_u_inf: 0.015
      rho_u0: 0.015
      plant_gain_min: 4.366
      plant_gain_max: 10.88
      l_u1: 0.2
      stall_effort: 7.5
      chatter_swing: 0.75
      step_acceleration_max: 7.5
      stop_acceleration: 18.75
      # A target below this is clamped, and a plan refused. A position command stays above it.
      position_min: -2.5
      # A target above this is clamped, and a plan refused. A position command stays below it.
      position_max: 2.5
      link_parent: "shoulder"
      link_origin: [0.0, 0.0, -0.4]
      link_mass: 1.55
      link_center: [0.0, 0.0, -0.1548]
      link_inertia: [0.0211, 0.0, 0.0211, 0.0, 0.0, 0.00501]
