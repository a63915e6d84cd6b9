# A Franka Panda in MuJoCo, behind a driver's topics. reference:=step gives a 0.4 rad step.
/**:
  ros__parameters:
    # The plant and its reference
    plant: robot
    model: example-robot-data:panda
    initial_state: [0.0, -0.785, 0.0, -2.356, 0.0, 1.571, 0.785]
    rotor_inertia: [0.1]
    damping: [1.0]
    quantisation: 4.7936899621426287e-05
    delay: 0.002
    lockstep: false
    reference: sine
    reference_amplitude: [0.4]
    reference_frequency: [1.0]
    reference_phase: [-1.5707963267948966]
    reference_start: 0.5
    reference_relative: true
    duration: 10.0

    # The controller and its observer, as written by
    #   apc tune --model example-robot-data:panda --rate 500 --delay 0.002 --rate-max 1000 \
    #     --encoder-bits 17 --rotor-inertia 0.1
    joints: [panda_joint1, panda_joint2, panda_joint3, panda_joint4, panda_joint5, panda_joint6, panda_joint7]
    joint_states_topic: joint_states
    command_type: float64_multi_array
    command_topic: command
    sample_period: 0.002
    loop_delay: 0.002
    timeout: 0.1
    stall_timeout: 2.0
    on_fault: zero
    u_rate_max: 1000.0
    control_direction: 1
    l_u0: 3.0
    k_r: 1000.0
    rho_r_inf: 0.1
    rho_r0: 0.1
    l_r0: 250.0
    l_r1: 0.0
    gammas: [1.867, 1.778]
    r_inf: 0.002
    r0: 0.002
    rate_horizon: 0.006

    panda_joint1:
      u_max: 87.0
      lambdas: [50.12]
      delta: 0.03376
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.5
      trim_rate: 0.401
      velocity_max: 1.087
      acceleration_max: 1.723
      lead_max: 0.025
      error_max: 0.254
      plant_gain_min: 0.1347
      plant_gain_max: 7.827
      position_min: -2.8973
      position_max: 2.8973

    panda_joint2:
      u_max: 87.0
      lambdas: [66.67]
      delta: 0.1033
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.5
      trim_rate: 2.117
      velocity_max: 1.087
      acceleration_max: 1.523
      lead_max: 0.025
      error_max: 0.1
      plant_gain_min: 0.1319
      plant_gain_max: 2.383
      position_min: -1.7628
      position_max: 1.7628

    panda_joint3:
      u_max: 87.0
      lambdas: [66.67]
      delta: 0.02291
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.5
      trim_rate: 0.7026
      velocity_max: 1.087
      acceleration_max: 3.802
      lead_max: 0.03435
      error_max: 0.2942
      plant_gain_min: 0.3285
      plant_gain_max: 10.77
      position_min: -2.8973
      position_max: 2.8973

    panda_joint4:
      u_max: 87.0
      lambdas: [66.67]
      delta: 0.0338
      k_u: 43.5
      rho_u_inf: 0.087
      rho_u0: 0.087
      l_u1: 0.03448
      stall_effort: 43.5
      trim_rate: 1.607
      velocity_max: 1.087
      acceleration_max: 4.326
      lead_max: 0.02643
      error_max: 0.2037
      plant_gain_min: 0.3455
      plant_gain_max: 7.286
      position_min: -3.0718
      position_max: -0.0698

    panda_joint5:
      u_max: 12.0
      lambdas: [66.67]
      delta: 0.02449
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 2.788
      velocity_max: 1.305
      acceleration_max: 6.525
      lead_max: 0.025
      error_max: 0.1
      plant_gain_min: 4.544
      plant_gain_max: 10.03
      position_min: -2.8973
      position_max: 2.8973

    panda_joint6:
      u_max: 12.0
      lambdas: [66.67]
      delta: 0.0259
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 2.788
      velocity_max: 1.305
      acceleration_max: 6.525
      lead_max: 0.025
      error_max: 0.1
      plant_gain_min: 3.633
      plant_gain_max: 9.488
      position_min: -0.0175
      position_max: 3.7525

    panda_joint7:
      u_max: 12.0
      lambdas: [32.67]
      delta: 0.01426
      k_u: 6.0
      rho_u_inf: 0.012
      rho_u0: 0.012
      l_u1: 0.25
      stall_effort: 6.0
      trim_rate: 2.372
      velocity_max: 1.305
      acceleration_max: 6.525
      lead_max: 0.025
      error_max: 0.146
      plant_gain_min: 7.977
      plant_gain_max: 10.88
      position_min: -2.8973
      position_max: 2.8973
