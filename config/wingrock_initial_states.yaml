# Simulation II, scenario B: wing rock from several states. Choose case 1 to 5.
/**:
  ros__parameters:
    # The plant and its reference
    plant: wingrock
    initial_state: [1.5, 1.0, 0.0]
    reference: sine
    reference_amplitude: [0.5]
    reference_frequency: [2.0]
    duration: 10.0
    sweep_parameter: initial_state
    sweep_values: ["1.5, 1, 0", "1, -1, 0", "0.3, 2, 0", "-0.8, 1.5, 0", "-1.2, -0.5, 0"]
    case: 1

    # The controller and its observer
    sample_period: 0.002
    u_max: 2.0
    u_rate_max: 25.0
    lambdas: [2.0]
    delta: 1.0
    xi_s: 0.01
    k_u: 1.0
    rho_u0: 5.0
    rho_u_inf: 0.05
    l_u0: 1.0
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
    plant_gain_min: 1.0
    plant_gain_max: 3.0
