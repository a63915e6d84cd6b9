# Three servos that take velocities, lag by 30 ms and drift under their load.
# The second block is from: apc tune --joints base shoulder elbow
#   --interface velocity --u-max 2 --rate 500 --delay 0.008 --lag 0.03 --encoder-bits 17
/**:
  ros__parameters:
    plant: servo
    initial_state: [0.3, -0.8, 1.2]
    servo_lag: [0.03]
    servo_dead_band: [0.002]
    servo_sag: [0.005]
    quantisation: 4.7936899621426287e-05
    delay: 0.008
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
    interface: velocity
    sample_period: 0.002
    loop_delay: 0.008
    timeout: 0.1
    stall_timeout: 2.0
    on_fault: stop
    u_max: 2.0
    u_rate_max: 20.0
    control_direction: 1
    lag: 0.03
    lambdas: [90.42]
    delta: 0.0009286
    k_u: 1.0
    rho_u_inf: 0.002
    rho_u0: 0.002
    l_u0: 10.5
    l_u1: 5.248
    k_r: 20.0
    rho_r_inf: 0.002
    rho_r0: 0.002
    l_r0: 250.0
    l_r1: 0.0
    gammas: [1.066, 0.5798]
    r_inf: 0.002
    r0: 0.002
    rate_horizon: 0.01191
    stall_effort: 0.6
    trim_rate: 0.8475
    trim_max: 0.2
    learning_rate: 4.0
    chatter_swing: 0.03
    rest_band: 4.794e-05
    plant_gain_min: 1.0
    plant_gain_max: 1.0
    windup_max: 0.0595
    velocity_max: 2.0
    acceleration_max: 10.0
    step_velocity_max: 1.0
    step_acceleration_max: 3.0
    stop_acceleration: 7.5
    lead_max: 0.025
    error_max: 0.1083
    goal_tolerance: 0.01
