# A two-joint arm behind ros2_control's joint_trajectory_controller, on the effort interface.
# The gains fit no robot of yours: take them from apc tune, and keep the wiring below.
/**:
  ros__parameters:
    joints: [shoulder, elbow]
    joint_states_topic: joint_states
    command_type: joint_trajectory
    command_topic: joint_trajectory_controller/joint_trajectory

    # From: apc tune --inertia 0.3 1 --u-max 20 --rate-max 500 --rate 500 --delay 0.004
    sample_period: 0.002
    loop_delay: 0.004
    timeout: 0.1
    stall_timeout: 2.0
    on_fault: stop
    u_max: 20.0
    u_rate_max: 500.0
    control_direction: 1
    lambdas: [40.0]
    delta: 0.03337
    k_u: 10.0
    rho_u_inf: 0.02
    rho_u0: 0.02
    l_u0: 3.0
    l_u1: 0.15
    k_r: 500.0
    rho_r_inf: 0.05
    rho_r0: 0.05
    l_r0: 250.0
    l_r1: 0.0
    gammas: [0.9212, 0.433]
    r_inf: 0.002214
    r0: 0.002214
    rate_horizon: 0.006
    stall_effort: 10.0
    trim_rate: 2.904
    velocity_max: 1.0
    step_velocity_max: 1.0
    step_acceleration_max: 4.672
    stop_acceleration: 6.0
    lead_max: 0.025
    error_max: 0.1059
    goal_tolerance: 0.01
    plant_gain_min: 1.0
    plant_gain_max: 3.333
