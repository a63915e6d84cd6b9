# A Unitree Z1, whose motors close a soft PD of their own, repeats three moves. Its gains and
# rotors are assumed. The second block is from:
#   apc tune --model example-robot-data:z1 --interface impedance --stiffness 60 90 60 40 20 10
#   --damping 4 6 4 2 1 0.5 --rate 500 --rate-max 1000 --encoder-bits 15 --rotor-inertia 0.02
/**:
  ros__parameters:
    plant: robot
    model: example-robot-data:z1
    initial_state: [0.0, 1.2, -1.2, 0.0, 0.0, 0.0]
    servo_stiffness: [60.0, 90.0, 60.0, 40.0, 20.0, 10.0]
    servo_damping: [4.0, 6.0, 4.0, 2.0, 1.0, 0.5]
    rotor_inertia: [0.02]
    quantisation: 0.00019174759848570515
    delay: 0.002
    reference: plan
    reference_start: 0.5
    reference_relative: true
    plan_times: [0.0, 1.4, 2.8, 4.2, 5.6, 7.0, 8.4]
    plan_positions: [
      0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
      0.5, 0.4, -0.5, 0.4, -0.6, 0.5,
      -0.4, -0.3, 0.3, -0.5, 0.5, -0.4,
      0.0, 0.0, 0.0, 0.0, 0.0, 0.0,
      0.5, 0.4, -0.5, 0.4, -0.6, 0.5,
      -0.4, -0.3, 0.3, -0.5, 0.5, -0.4,
      0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
    plan_velocities: [0.0]
    plan_accelerations: [0.0]
    duration: 9.5

    joints: ["joint1", "joint2", "joint3", "joint4", "joint5", "joint6"]
    joint_states_topic: "joint_states"
    command_type: "joint_state"
    command_topic: "command"
    sample_period: 0.002
    loop_delay: 0.002
    timeout: 0.1
    stall_timeout: 2.0
    on_fault: "stop"
    arm_model: true
    gravity: [0.0, 0.0, -9.81]
    driver_adds_gravity: false
    interface: "impedance"
    u_rate_max: 1000.0
    control_direction: 1
    k_r: 1000.0
    rho_r_inf: 0.1
    rho_r0: 0.1
    l_r0: 250.0
    l_r1: 0.0
    gammas: [1.867, 1.778]
    r_inf: 0.002
    r0: 0.002
    l_u0: 3.0
    rate_horizon: 0.006
    learning_rate: 1.0
    velocity_max: 3.1415
    step_velocity_max: 1.571
    link_slides: false
    link_rotor: 0.02

    "joint1":
      u_max: 30.0
      lambdas: [37.68]
      delta: 0.006398
      k_u: 15.0
      rho_u_inf: 0.03
      rho_u0: 0.03
      trim_rate: 0.3014
      plant_gain_min: 0.5195
      plant_gain_max: 43.36
      l_u1: 0.1
      stall_effort: 15.0
      chatter_swing: 1.5
      step_acceleration_max: 1.2
      stop_acceleration: 3.0
      lead_max: 0.0652
      error_max: 0.6242
      goal_tolerance: 0.02173
      position_min: -2.6179938779914944
      position_max: 2.6179938779914944
      link_parent: ""
      link_origin: [0.0, 0.0, 0.0585]
      link_axis: [0.0, 0.0, 1.0]
      link_mass: 0.6733
      link_center: [2.47e-06, -0.000252, 0.02317]
      link_inertia: [0.001283, -6e-08, 0.0007193, -4e-07, 5e-07, 0.0008394]
      driver_stiffness: 60.0
      driver_damping: 4.0

    "joint2":
      u_max: 60.0
      lambdas: [66.67]
      delta: 0.025
      k_u: 30.0
      rho_u_inf: 0.06
      rho_u0: 0.06
      trim_rate: 0.5333
      plant_gain_min: 0.2874
      plant_gain_max: 9.873
      l_u1: 0.05
      stall_effort: 30.0
      chatter_swing: 3.0
      step_acceleration_max: 3.62
      stop_acceleration: 5.834
      lead_max: 0.03707
      error_max: 0.217
      goal_tolerance: 0.01236
      position_min: 0.0
      position_max: 2.9670597283903604
      link_parent: "joint1"
      link_origin: [0.0, 0.0, 0.045]
      link_axis: [0.0, 1.0, 0.0]
      link_mass: 1.191
      link_center: [-0.1101, 0.0024, 0.001583]
      link_inertia: [0.001021, 0.0006236, 0.02429, 5.13e-06, -2.1e-06, 0.02466]
      driver_stiffness: 90.0
      driver_damping: 6.0

    "joint3":
      u_max: 30.0
      lambdas: [50.12]
      delta: 0.004759
      k_u: 15.0
      rho_u_inf: 0.03
      rho_u0: 0.03
      trim_rate: 0.5282
      plant_gain_min: 1.086
      plant_gain_max: 55.52
      l_u1: 0.1
      stall_effort: 15.0
      chatter_swing: 1.5
      step_acceleration_max: 1.963
      stop_acceleration: 4.908
      lead_max: 0.147
      error_max: 0.7199
      goal_tolerance: 0.049
      position_min: -2.8797932657906435
      position_max: 0.0
      link_parent: "joint2"
      link_origin: [-0.35, 0.0, 0.0]
      link_axis: [0.0, 1.0, 0.0]
      link_mass: 0.8394
      link_center: [0.1061, -0.005418, 0.03476]
      link_inertia: [0.001081, -8.669e-05, 0.009542, -0.002081, -1.332e-05, 0.008866]
      driver_stiffness: 60.0
      driver_damping: 4.0

    "joint4":
      u_max: 30.0
      lambdas: [57.8]
      delta: 0.004953
      k_u: 15.0
      rho_u_inf: 0.03
      rho_u0: 0.03
      trim_rate: 5.528
      plant_gain_min: 5.621
      plant_gain_max: 51.24
      l_u1: 0.1
      stall_effort: 15.0
      chatter_swing: 1.5
      step_acceleration_max: 7.855
      stop_acceleration: 19.64
      lead_max: 0.02514
      error_max: 0.4328
      goal_tolerance: 0.01
      position_min: -1.5184364492350666
      position_max: 1.5184364492350666
      link_parent: "joint3"
      link_origin: [0.218, 0.0, 0.057]
      link_axis: [0.0, 1.0, 0.0]
      link_mass: 0.564
      link_center: [0.04367, 0.003647, -0.001702]
      link_inertia: [0.0003158, 8.13e-05, 0.00093, 4.091e-05, -5.96e-06, 0.0009791]
      driver_stiffness: 40.0
      driver_damping: 2.0

    "joint5":
      u_max: 30.0
      lambdas: [57.8]
      delta: 0.005337
      k_u: 15.0
      rho_u_inf: 0.03
      rho_u0: 0.03
      trim_rate: 5.528
      plant_gain_min: 15.01
      plant_gain_max: 47.56
      l_u1: 0.1
      stall_effort: 15.0
      chatter_swing: 1.5
      step_acceleration_max: 7.855
      stop_acceleration: 19.64
      lead_max: 0.025
      error_max: 0.405
      goal_tolerance: 0.01
      position_min: -1.3439035240356338
      position_max: 1.3439035240356338
      link_parent: "joint4"
      link_origin: [0.07, 0.0, 0.0]
      link_axis: [0.0, 0.0, 1.0]
      link_mass: 0.3894
      link_center: [0.03122, 0.0, 0.006463]
      link_inertia: [0.0001761, 4e-07, 0.000559, 5.689e-05, -1.3e-07, 0.0005386]
      driver_stiffness: 20.0
      driver_damping: 1.0

    "joint6":
      u_max: 30.0
      lambdas: [57.8]
      delta: 0.004513
      k_u: 15.0
      rho_u_inf: 0.03
      rho_u0: 0.03
      trim_rate: 5.528
      plant_gain_min: 41.01
      plant_gain_max: 56.25
      l_u1: 0.1
      stall_effort: 13.06
      chatter_swing: 1.5
      step_acceleration_max: 7.855
      stop_acceleration: 19.64
      lead_max: 0.025
      error_max: 0.4699
      goal_tolerance: 0.01
      position_min: -2.792526803190927
      position_max: 2.792526803190927
      link_parent: "joint5"
      link_origin: [0.0492, 0.0, 0.0]
      link_axis: [1.0, 0.0, 0.0]
      link_mass: 1.091
      link_center: [0.08262, 0.0009883, -0.0006187]
      link_inertia: [0.00076, -2.573e-05, 0.002489, 2.387e-05, -1.429e-06, 0.002553]
      driver_stiffness: 10.0
      driver_damping: 0.5
