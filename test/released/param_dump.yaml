/apc_controller:
  ros__parameters:
    autostart: true
    command_topic: command
    command_type: float64_multi_array
    control_direction: 1
    delta: 1.0
    elbow:
      control_direction: unset
      delta: 0.03411
      error_max: unset
      k_r: unset
      k_u: 7.5
      l_r0: unset
      l_r1: unset
      l_u0: unset
      l_u1: 0.2
      lambdas:
      - 115.6
      loop_delay: unset
      on_fault: unset
      plant_gain_max: 10.88
      plant_gain_min: 4.366
      rate_horizon: unset
      rho_r0: unset
      rho_r_inf: unset
      rho_u0: 0.015
      rho_u_inf: 0.015
      stall_effort: 7.5
      stall_timeout: unset
      trim_max: unset
      trim_rate: 2.786
      u_max: 15.0
      u_rate_max: unset
      xi_s: unset
    error_max: 0.1
    feedback: output
    joints:
    - shoulder
    - elbow
    k_r: 1000.0
    k_u: 1.0
    l_r0: 500.0
    l_r1: 0.0
    l_u0: 3.0
    l_u1: 2.0
    lambdas: unset
    loop_delay: 0.001
    on_fault: zero
    plant_gain_max: 0.0
    plant_gain_min: 0.0
    rate_horizon: 0.005
    rho_r0: 0.05
    rho_r_inf: 0.05
    rho_u0: 5.0
    rho_u_inf: 0.05
    sample_period: 0.001
    shoulder:
      control_direction: unset
      delta: 0.09499
      error_max: unset
      k_r: unset
      k_u: 20.0
      l_r0: unset
      l_r1: unset
      l_u0: unset
      l_u1: 0.075
      lambdas:
      - 133.3
      loop_delay: unset
      on_fault: unset
      plant_gain_max: 2.441
      plant_gain_min: 0.9055
      rate_horizon: unset
      rho_r0: unset
      rho_r_inf: unset
      rho_u0: 0.04
      rho_u_inf: 0.04
      stall_effort: 13.09
      stall_timeout: unset
      trim_max: unset
      trim_rate: 2.439
      u_max: 40.0
      u_rate_max: unset
      xi_s: unset
    stall_effort: 0.0
    stall_timeout: 2.0
    start_from_effort: true
    start_type_description_service: true
    timeout: 0.1
    trim_max: 1000000000.0
    trim_rate: 0.0
    u_max: unset
    u_rate_max: 1000.0
    use_feedforward: false
    use_sim_time: false
    xi_s: 0.01

/ppo_observer:
  ros__parameters:
    acceleration_max: 0.0
    autostart: true
    continuous: false
    elbow:
      acceleration_max: 7.5
      continuous: unset
      gammas:
      - 2.774
      - 3.926
      l_o: unset
      lead_max: unset
      observer_start: unset
      observer_type: unset
      position_max: 2.5
      position_min: -2.5
      r0: unset
      r_inf: unset
      shaping_bandwidth: unset
      velocity_max: unset
    gammas:
    - 4.0
    - 2.0
    input: auto
    joint_states_topic: joint_states
    joints:
    - shoulder
    - elbow
    l_o: 2.0
    lead_max: 0.025
    observer_start: measurement
    observer_type: ppo
    position_max: 1000000000.0
    position_min: -1000000000.0
    r0: 0.002
    r_inf: 0.002
    reliable_input: false
    sample_period: 0.001
    shaping_bandwidth: 100.0
    shoulder:
      acceleration_max: 2.962
      continuous: true
      gammas:
      - 2.061
      - 2.167
      l_o: unset
      lead_max: unset
      observer_start: unset
      observer_type: unset
      position_max: unset
      position_min: unset
      r0: unset
      r_inf: unset
      shaping_bandwidth: unset
      velocity_max: unset
    start_type_description_service: true
    use_sim_time: false
    velocity_max: 1.5

