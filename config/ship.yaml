# The paper's Simulation III: a ship's rate of turn.
/**:
  ros__parameters:
    # The plant and its reference
    plant: ship
    initial_state: [1.2, 1.5]
    reference: sine
    reference_amplitude: [0.5]
    reference_frequency: [1.0]
    reference_phase: [1.5707963267948966]
    duration: 20.0
    settling_band: 0.1

    # The controller and its observer
    sample_period: 0.002
    u_max: 2.0
    u_rate_max: 25.0
    lambdas: [2.0]
    delta: 1.0
    xi_s: 0.01
    k_u: 1.0
    rho_u0: 5.0
    rho_u_inf: 0.2
    l_u0: 2.0
    l_u1: 2.0
    k_r: 5.0
    rho_r0: 5.0
    rho_r_inf: 0.001
    l_r0: 1.0
    l_r1: 2.0
    gammas: [4.0, 2.0]
    r0: 2.0
    r_inf: 0.01
    l_o: 2.0
    observer_start: zero
    plant_gain_min: 1.85
    plant_gain_max: 1.85
