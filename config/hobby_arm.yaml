# Three hobby servos that take positions at 50 Hz, with a dead band and sag.
# The second block is from: apc tune --joints base shoulder elbow
#   --interface position --u-max 4 --rate 50 --delay 0.04 --lag 0.08 --encoder-bits 12
/**:
  ros__parameters:
    plant: servo
    initial_state: [0.3, -0.8, 1.2]
    servo_lag: [0.08]
    servo_dead_band: [0.005]
    servo_sag: [0.02]
    quantisation: 0.0015339807878856412
    delay: 0.04
    reference: sine
    reference_amplitude: [0.4, 0.3, -0.5]
    reference_frequency: [2.0, 1.5, 1.0]
    reference_phase: [-1.5707963267948966]
    reference_start: 0.5
    reference_relative: true
    duration: 10.0

    joints: [base, shoulder, elbow]
    joint_states_topic: joint_states
    command_type: float64_multi_array
    command_topic: command
    interface: position
    sample_period: 0.02
    loop_delay: 0.04
    timeout: 0.2
    stall_timeout: 2.0
    on_fault: stop
    u_max: 4.0
    u_rate_max: 40.0
    control_direction: 1
    lag: 0.08
    lambdas: [27.13]
    delta: 0.0005992
    k_u: 2.0
    rho_u_inf: 0.004
    rho_u0: 0.004
    l_u0: 2.032
    l_u1: 0.5079
    k_r: 40.0
    rho_r_inf: 0.04
    rho_r0: 0.04
    l_r0: 25.0
    l_r1: 0.0
    gammas: [0.8393, 0.3594]
    r_inf: 0.008856
    r0: 0.008856
    rate_horizon: 0.06152
    stall_effort: 1.2
    trim_rate: 0.0
    trim_max: 0.4
    learning_rate: 1.625
    chatter_swing: 0.09381
    rest_band: 0.001534
    plant_gain_min: 1.0
    plant_gain_max: 1.0
    windup_max: 0.105
    velocity_max: 4.0
    acceleration_max: 20.0
    step_velocity_max: 2.0
    step_acceleration_max: 1.282
    stop_acceleration: 10.0
    lead_max: 0.128
    error_max: 1.0
    goal_tolerance: 0.02461
