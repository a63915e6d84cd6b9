# A geared Franka Panda in MuJoCo, behind a driver's topics. reference:=step gives a 0.4 rad step.
/**:
  ros__parameters:
    # The plant and its reference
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

    lockstep: false
    reference: sine
    reference_amplitude: [0.4]
    reference_frequency: [1.0]
    reference_phase: [-1.5707963267948966]
    reference_start: 0.5
    reference_relative: true
    duration: 10.0

    # The controller and its observer, as written by
    #   apc tune --model example-robot-data:panda --rate 500 --delay 0.003 --rate-max 1000 \
    #     --encoder-bits 17 --rotor-inertia 0.87 0.87 0.87 0.87 0.12 0.12 0.12
    joints: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    joint_states_topic: joint_states
    command_type: float64_multi_array
    command_topic: command
    sample_period: 0.002
    loop_delay: 0.003
    timeout: 0.1
    stall_timeout: 2.0
    on_fault: stop
    u_rate_max: 1000.0
    control_direction: 1
    l_u0: 3.0
    k_r: 1000.0
    rho_r_inf: 0.1
    rho_r0: 0.1
    l_r0: 250.0
    l_r1: 0.0
    gammas: [1.4, 1.0]
    r_inf: 0.002
    r0: 0.002
    rate_horizon: 0.006
    learning_rate: 1.0
    lead_max: 0.025
    error_max: 0.1
    goal_tolerance: 0.01

    panda_joint1:
      u_max: 87.0
      lambdas: [50.0]
      delta: 0.1581
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.12
      trim_rate: 3.63
      chatter_swing: 4.35
      velocity_max: 2.175
      step_velocity_max: 1.087
      step_acceleration_max: 1.367
      stop_acceleration: 3.417
      position_min: -2.8973
      position_max: 2.8973
      plant_gain_min: 0.1268
      plant_gain_max: 1.119

    panda_joint2:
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

    panda_joint3:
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

    panda_joint4:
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

    panda_joint5:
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

    panda_joint6:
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

    panda_joint7:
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
