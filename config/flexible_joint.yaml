# The paper's Simulation I: a link behind an elastic joint, of relative degree 4.
/**:
  ros__parameters:
    # The plant and its reference
    plant: flexible_joint
    initial_state: [0.5, 0.0, 0.0, 0.0]
    reference: sine
    reference_amplitude: [1.5]
    reference_frequency: [1.0]
    duration: 12.0

    # The controller and its observer
    sample_period: 0.001
    u_max: 10.0
    u_rate_max: 500.0
    lambdas: [1.6, 1.875, 2.0]
    delta: 0.2
    xi_s: 0.01
    k_u: 3.0
    rho_u0: 30.0
    rho_u_inf: 0.2
    l_u0: 1.5
    l_u1: 3.0
    k_r: 10.0
    rho_r0: 5.0
    rho_r_inf: 0.01
    l_r0: 10.0
    l_r1: 0.0
    gammas: [6.0, 11.0, 6.0, 1.0]
    r0: 4.0
    r_inf: 0.002
    l_o: 10.0
    observer_start: zero
    plant_gain_min: 6.667
    plant_gain_max: 6.667
