# Written by apc tune.
# Estimated 1 Hz.
# The output: relative degree 2, gain 0.000989, delay 0.5 s and noise 0.049, with a lag of 140 s and
# a lag of 14.5 s. The command explains 100.0% of its motion.
# The file holds for 0.67 to 1.5 times the recorded gain.
# Assumed that the output moves over a range of 72.1; --travel says otherwise.
# The plant is not taken for a joint, so the guards that only suit a joint are off, and a fault
# switches the actuator off. If it is a joint, give its --friction or --driver.
# Expected errors are for a sine of ±36.1 °C at 0.0021 rad/s, under a changing load. e∞ is the bound
# on the error in any motion that does not saturate the actuator.
/**:
  ros__parameters:
    # What is measured: the error, an output and its reference, or joint states and targets. auto is
    # joint_states if joints is set, else error.
    input: "output"
    # The command's topic. For float64, {joint} stands for the joint's name; without it, several
    # joints get JOINT/TOPIC.
    command_topic: "command"
    # Time between samples, s.
    sample_period: 1.0
    # The time from a measurement to its command taking effect, s, for the checks and the
    # feedforward.
    loop_delay: 0.5048
    # Fault when estimates stop for this long, s, and for at least three sample periods. 0 turns the
    # watchdog off.
    timeout: 10.0
    # After a fault: ramp the effort to zero or as near as u_min allows, keep the last effort, or
    # brake and then hold the position with the loop closed.
    on_fault: "zero"
    # ū, the largest command.
    u_max: 100.0
    # r̄, the fastest change of the command, per second.
    u_rate_max: 100.0
    # The sign of the plant's gain: 1 if a positive command raises the output.
    control_direction: 1
    # λ_i, the rates of the error surface, 1/s: one fewer than gammas. Each is 2 if not given.
    lambdas: [0.07261]
    # δ, the scale of the error surface.
    delta: 66.15
    # k_u, the gain of the amplitude law.
    k_u: 50.0
    # ρ_u∞, the final half-width of the error funnel.
    rho_u_inf: 50.0
    # ρ_u(0), the first half-width of the error funnel.
    rho_u0: 50.0
    # k_r, the gain of the rate law.
    k_r: 100.0
    # ρ_r∞, the final half-width of the command funnel.
    rho_r_inf: 5.0
    # ρ_r(0), the first half-width of the command funnel.
    rho_r0: 5.0
    # l_r0, the least rate at which the command funnel shrinks, 1/s.
    l_r0: 0.5
    # l_r1, the extra rate for each unit of unused command rate.
    l_r1: 0.0
    # γ_i, the observer's Hurwitz polynomial. Their number is the relative degree.
    gammas: [0.8337, 0.3546]
    # r∞, the final bound on the estimation error, and the observer's time scale.
    r_inf: 0.9816
    # r(0), the first bound on the estimation error.
    r0: 0.9816
    # Load trim: its bandwidth, rad/s. 0 turns it off.
    trim_rate: 0.07261
    # The plant's least |g|, 1/inertia for a joint. The checks, the learning, the back-off and the
    # acceleration that a plan may ask all use it. 0 is unknown.
    plant_gain_min: 0.0006592
    # The plant's greatest |g|, for the checks and to tell which samples a joint could produce. 0 is
    # unknown.
    plant_gain_max: 0.001483
    # l_u0, the least rate at which the error funnel shrinks, 1/s.
    l_u0: 0.06535
    # l_u1, the extra rate for each unit of unused amplitude.
    l_u1: 1.0
    # Take the plant for a joint: doubt readings that no joint could give, and stop the trim while
    # the output stands still. Turn it off for any other plant.
    joint_guards: false
    # Effort that the command cannot reach within this time, s, counts as saturated and inflates the
    # error funnel. 0 turns it off.
    rate_horizon: 3.0
    # For the checks: a₀, a₁, … in y⁽ⁿ⁾ + … + a₁ẏ + a₀y = g·u, where they are known. Empty stands
    # for a chain of integrators.
    plant_coefficients: [0.0004943, 0.07613]
    # The smallest command, for an actuator that is one-sided or uneven. It is −u_max if not given.
    u_min: 0.0

    # output: relative degree 2; expect 0.367 °C, e∞ 10.4 °C; gain margin 4.8, phase margin 41°
