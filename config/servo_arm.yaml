# An SO-100 with Feetech STS3215 servos repeats three moves, while the arm model learns its servos.
# The servos' figures are those that Rhoban's BAM identified. The second block is from:
#   apc tune --model example-robot-data:so100 --interface position --rate 50 --delay 0.02
#   --encoder-bits 12 --u-max 3.14
/**:
  ros__parameters:
    plant: robot
    model: example-robot-data:so100
    initial_state: [0.0, 1.5, -2.6, -1.1, 0.0]
    servo_stiffness: [8.9]
    servo_effort_max: [3.25]
    rotor_inertia: [0.0284]
    damping: [0.61]
    friction: [0.052]
    quantisation: 0.0015339807878856412
    delay: 0.02
    reference: plan
    reference_start: 0.5
    reference_relative: true
    plan_times: [0.0, 1.4, 2.8, 4.2, 5.6, 7.0, 8.4, 9.8, 11.2, 12.6, 14.0, 15.4, 16.8]
    plan_positions: [
      0.0, 0.0, 0.0, 0.0, 0.0,
      0.5, -0.4, 0.5, 0.4, -0.6,
      -0.4, 0.3, -0.3, -0.5, 0.5,
      0.0, 0.0, 0.0, 0.0, 0.0,
      0.5, -0.4, 0.5, 0.4, -0.6,
      -0.4, 0.3, -0.3, -0.5, 0.5,
      0.0, 0.0, 0.0, 0.0, 0.0,
      0.5, -0.4, 0.5, 0.4, -0.6,
      -0.4, 0.3, -0.3, -0.5, 0.5,
      0.0, 0.0, 0.0, 0.0, 0.0,
      0.5, -0.4, 0.5, 0.4, -0.6,
      -0.4, 0.3, -0.3, -0.5, 0.5,
      0.0, 0.0, 0.0, 0.0, 0.0]
    plan_velocities: [0.0]
    plan_accelerations: [0.0]
    duration: 18.0

    joints: ["shoulder_pan", "shoulder_lift", "elbow_flex", "wrist_flex", "wrist_roll"]
    joint_states_topic: "joint_states"
    command_type: "float64_multi_array"
    command_topic: "command"
    interface: "position"
    sample_period: 0.02
    loop_delay: 0.02
    timeout: 0.2
    stall_timeout: 2.0
    on_fault: "stop"
    arm_model: true
    gravity: [0.0, 0.0, -9.81]
    u_max: 3.14
    u_rate_max: 31.4
    control_direction: 1
    lag: 0.03
    lambdas: [125.2]
    delta: 0.0001923
    k_u: 1.57
    rho_u_inf: 0.00314
    rho_u0: 0.00314
    l_u0: 3.01
    l_u1: 0.9585
    k_r: 31.4
    rho_r_inf: 0.0314
    rho_r0: 0.0314
    l_r0: 25.0
    l_r1: 0.0
    gammas: [1.024, 0.5345]
    r_inf: 0.008856
    r0: 0.008856
    rate_horizon: 0.06
    stall_effort: 0.942
    trim_rate: 0.0
    trim_max: 0.314
    learning_rate: 2.408
    chatter_swing: 0.07654
    rest_band: 0.001534
    plant_gain_min: 1.0
    plant_gain_max: 1.0
    windup_max: 0.07
    velocity_max: 3.14
    acceleration_max: 15.7
    step_velocity_max: 1.57
    step_acceleration_max: 3.571
    stop_acceleration: 8.928
    lead_max: 0.0313
    error_max: 0.3766
    goal_tolerance: 0.01304
    link_slides: false
    link_rotor: 0.0

    "shoulder_pan":
      position_min: -2.0
      position_max: 2.0
      link_parent: ""
      link_origin: [0.0, -0.0452, 0.0165]
      link_axis: [0.0, 6.327e-06, 1.0]
      link_mass: 0.1192
      link_center: [-9.079e-05, -0.03109, 0.0591]
      link_inertia: [5.943e-05, 0.0, 3.137e-05, 0.0, 1.748e-10, 5.9e-05]

    "shoulder_lift":
      position_min: 0.0
      position_max: 3.5
      link_parent: "shoulder_pan"
      link_origin: [0.0, -0.0306, 0.1025]
      link_axis: [1.0, 0.0, 0.0]
      link_mass: 0.1624
      link_center: [-1.721e-05, 0.06905, -0.01292]
      link_inertia: [0.0002133, 0.0, 0.0001622, 0.0, -2.147e-05, 7.516e-05]

    "elbow_flex":
      position_min: -3.14158
      position_max: 0.0
      link_parent: "shoulder_lift"
      link_origin: [0.0, 0.116, 0.001691]
      link_axis: [1.0, 0.0, 0.0]
      link_mass: 0.148
      link_center: [-0.003396, -0.07448, 0.01879]
      link_inertia: [0.0001388, 0.0, 5.149e-05, 0.0, 1.313e-05, 0.0001047]

    "wrist_flex":
      position_min: -2.5
      position_max: 1.2
      link_parent: "elbow_flex"
      link_origin: [0.0, -0.1302, 0.03572]
      link_axis: [1.0, 0.0, 0.0]
      link_mass: 0.06613
      link_center: [-0.008527, -0.03318, -0.01182]
      link_inertia: [3.454e-05, 0.0, 2.341e-05, 0.0, 1.399e-06, 1.997e-05]

    "wrist_roll":
      position_min: -3.14158
      position_max: 3.14158
      link_parent: "wrist_flex"
      link_origin: [0.0, -0.05663, -0.02013]
      link_axis: [0.0, 0.9422, 0.335]
      link_mass: 0.1132
      link_center: [0.0003167, -0.03049, -0.01213]
      link_inertia: [5.183e-05, -5.16e-07, 5.925e-05, 2.132e-07, 5.704e-06, 7.917e-05]
