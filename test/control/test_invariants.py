"""No input, step or parameter may break a limit or a funnel."""

import math

from hypothesis import given, settings
from hypothesis import strategies as st

from apc_ros import Controller, JointGroup, Loop, Observer, Settings
from apc_ros.law.funnel import Funnel


def magnitudes(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


signed = st.builds(math.copysign, magnitudes(-12, 12), st.sampled_from([-1.0, 1.0]))
finite = st.one_of(st.floats(-2, 2), signed, st.floats(allow_nan=False, allow_infinity=False))
anything = st.one_of(finite, finite, st.sampled_from([math.nan, math.inf, -math.inf]))
steps = st.one_of(magnitudes(-4, -1), magnitudes(-12, 6), st.floats(5e-324, 1e308))
POSITIVE = (
    *("u_max", "u_rate_max", "delta", "k_u", "k_r", "r_inf", "r0", "l_o"),
    *("rho_u_inf", "rho_u0", "rho_r_inf", "rho_r0", "l_u0", "l_r0"),
)
OPTIONAL = ("l_u1", "l_r1", "trim_rate", "rate_horizon", "stall_effort")
SHAPING = ("velocity_max", "acceleration_max", "lead_max")


@st.composite
def parameters(draw, order=None):
    size = magnitudes(*draw(st.sampled_from([(-2, 2), (-9, 9)])))
    order = order or draw(st.integers(1, 5))
    pole = draw(magnitudes(-1, 1))
    positive = {name: draw(size) for name in POSITIVE}
    gains = sorted(draw(st.one_of(st.just([0.0, 0.0]), st.lists(size, min_size=2, max_size=2))))
    least = draw(st.one_of(st.none(), st.just(0.0), st.floats(-1.0, 0.9)))
    return {
        "sample_period": draw(magnitudes(-6, 3)),
        "gammas": [math.comb(order, i) * pole**i for i in range(1, order + 1)],
        "lambdas": [draw(size) for _ in range(order - 1)],
        "control_direction": draw(st.sampled_from([1, -1])),
        "observer_start": draw(st.sampled_from(["zero", "measurement"])),
        "xi_s": draw(magnitudes(-9, -0.01)),
        "learning_rate": draw(st.one_of(st.just(0.0), magnitudes(-2, 2))),
        "plant_gain_min": gains[0],
        "plant_gain_max": gains[1],
        "on_fault": draw(st.sampled_from(["stop", "hold", "zero"])),
        **({} if least is None else {"u_min": least * positive["u_max"]}),
        **positive,
        **{name: draw(st.one_of(st.just(0.0), size)) for name in (*OPTIONAL, *SHAPING)},
    }


def check_command(u, before, p, dt):
    assert math.isfinite(u)
    assert p.u_low <= u <= p.u_max
    assert abs(u - before) <= p.u_rate_max * dt


@settings(max_examples=300)
@given(
    parameters(),
    st.lists(
        st.tuples(anything, steps, st.one_of(st.just(0.0), anything)), min_size=5, max_size=25
    ),
)
def test_a_loops_command_is_finite_and_within_both_limits(values, samples):
    p = Settings(**values)
    loop = Loop(p)
    for error, dt, feedforward in samples:
        before = loop.u
        check_command(loop.step(error, dt, feedforward), before, p, dt)
        assert 0.0 < loop.rho_u < math.inf
        assert 0.0 < loop.rho_r < math.inf
        assert all(map(math.isfinite, loop.observer.estimate))


@settings(max_examples=300)
@given(
    parameters(order=2),
    st.sampled_from(["state", "output"]),
    st.lists(st.tuples(signed, signed, magnitudes(-9, 3)), min_size=5, max_size=25),
)
def test_surface_and_command_stay_inside_their_funnels(values, feedback, samples):
    p = Settings(**{**values, "feedback": feedback, "rate_horizon": 0.0})
    controller = Controller(p)
    for *errors, dt in samples:
        u = controller.step(errors, dt)
        assert abs(controller.s) < controller.rho_u
        assert controller.rho_u >= p.rho_u_inf
        assert controller.rho_r >= p.rho_r_inf
        rounding = 1e-12 * p.u_max
        assert abs(u - min(max(controller.u_d, p.u_low), p.u_max)) <= controller.rho_r + rounding
        if feedback == "state":
            assert controller.s == sum(
                w * e for w, e in zip(p.surface_weights, errors, strict=True)
            )


@settings(max_examples=200)
@given(parameters(), st.lists(st.tuples(signed, magnitudes(-9, 3)), min_size=5, max_size=25))
def test_the_estimate_stays_within_r_of_the_error(values, samples):
    observer = Observer(Settings(**values))
    for error, dt in samples:
        largest = max(abs(e) * dt**i for i, e in enumerate([abs(error), *observer.estimate][1:]))
        rounding = 1e-12 * max(largest, abs(error))
        assert abs(error - observer.step(error, dt)[0]) <= observer.r * (1 + 1e-9) + rounding


@settings(max_examples=200)
@given(
    st.lists(magnitudes(-3, 3), min_size=6, max_size=6),
    st.booleans(),
    st.lists(st.tuples(magnitudes(-6, 6), magnitudes(-6, 1)), min_size=3, max_size=10),
)
def test_a_funnel_step_solves_its_implicit_equation(constants, leads, samples):
    k, l0, l1, rho_inf, excess, limit = constants
    funnel = Funnel()
    funnel.configure(k=k, l0=l0, l1=l1, rho_inf=rho_inf)
    funnel.restart(rho_inf + excess)
    for size, dt in samples:
        before = funnel.rho
        m = funnel.step(size, dt, limit, dt * leads)
        rate = l1 * max(limit - m, 0.0) + l0
        rho = (before + dt * max(m - limit, 0.0) / funnel.xi + dt * rate * rho_inf) / (
            1 + dt * rate
        )
        assert math.isclose(funnel.rho, rho, rel_tol=1e-4)
        assert math.isclose(funnel.xi * funnel.rho + dt * leads * min(m, limit), size, rel_tol=1e-4)


@settings(max_examples=150)
@given(
    parameters(order=2), st.lists(st.tuples(parameters(order=2), finite), min_size=2, max_size=5)
)
def test_live_changes_never_make_the_command_jump(values, changes):
    loop = Loop(Settings(**values))
    dt = values["sample_period"]
    for changed, error in changes:
        p = Settings(**{**changed, "sample_period": dt})
        loop.configure(p)
        for _ in range(4):
            before = loop.u
            u = loop.step(error)
            assert abs(u - before) <= p.u_rate_max * dt
            assert abs(u) <= max(p.u_max, abs(before))


@settings(max_examples=200)
@given(
    parameters(),
    st.booleans(),
    st.lists(st.tuples(anything, anything, steps, st.integers(0, 12)), min_size=5, max_size=25),
)
def test_a_joint_groups_commands_are_finite_and_within_both_limits(values, wraps, samples):
    wiring = {"joints": ["a", "b"], "continuous": wraps, "timeout": 0.0, "allow_unstable": True}
    group = JointGroup(values | wiring)
    p = group.settings[0]
    before = [p.u_idle] * 2
    for position, target, dt, event in samples:
        {0: group.stop, 1: group.reset}.get(event, lambda: None)()
        commands = group.step([position, 0.5], [target, position], dt=dt)
        for u, last in zip(commands, before, strict=True):
            check_command(u, last, p, p.sample_period)
        before = commands
