import numpy as np
import pytest
from scipy.optimize import minimize
from support import JOINT, Mass

from apc_ros import Loop, Settings
from apc_ros.checks import sector
from apc_ros.checks.stability import respond


@pytest.mark.parametrize("name", ["wingrock", "mimo", "ros2_control", "gazebo", "isaac_sim"])
def test_a_sound_file_passes_and_says_what_it_gives(apc, capsys, tuned_for, name):
    file = name if name in ("wingrock", "mimo") else tuned_for(name)
    capsys.readouterr()
    status, output, _ = apc("check", file)
    assert status == 0
    for fact in ("e∞ =", "1/s or faster", "observer's poles", "gain margin"):
        assert fact in output


@pytest.mark.parametrize(
    ("arguments", "warning"),
    [
        ("--set r_inf=0.05", "will chatter"),
        ("--set sample_period=0.01 --delay 0.01", "chatter"),
        ("--gain 1 30", "Raise rho_u_inf"),
        ("--set plant_gain_min=0 --set plant_gain_max=0", "stability is unchecked"),
        ("--set l_u0=3", "Lower l_u0"),
        ("--set rho_u0=0.5", "starts outside its funnel"),
        ("--set r0=0.5", "initial condition"),
        ("--set r_inf=1e-5", "faster than the samples"),
    ],
)
def test_a_doubtful_file_is_flagged_with_the_fix(apc, arguments, warning):
    status, output, _ = apc("check", "wingrock", *arguments.split())
    assert status == 1
    assert any(line.startswith("warning:") and warning in line for line in output.splitlines())


def test_an_unstable_file_is_not_called_valid(apc):
    status, output, _ = apc("check", "wingrock", "--set", "r_inf=0.2")
    assert (status, "valid" in output) == (1, False)
    assert "The nearest stable" in output.splitlines()[-1]


def test_an_error_is_refused(refusal):
    assert "Hurwitz" in refusal("check", "flexible_joint", "--set", "gammas=1,1,6,1")


@pytest.mark.parametrize("delay", [0, 3])
@pytest.mark.parametrize("share", [0.9, 1.1])
def test_the_gain_margin_is_where_the_real_loop_turns_unstable(delay, share):
    p = Settings(**JOINT)
    most = respond(p, delay * p.sample_period).stable_gains()[1]
    loop, mass, queue, errors = Loop(p), Mass(1e-9, inertia=1 / (share * most)), [0.0] * delay, []
    for _ in range(1500):
        queue.append(loop.step(mass.position))
        mass.push(queue.pop(0))
        errors.append(abs(mass.position))
    assert (max(errors[-100:]) > 1e-9) == (share > 1)


@pytest.mark.parametrize(
    ("gammas", "jacobian"),
    [
        ([4, 2], 2),
        ([4, 2], 50),
        ([0.3, 4], 1.2),
        ([0.3, 4], 50),
        ([3, 3, 1], 2),
        ([1, 3, 2], 1.1),
        ([1, 3, 2], 20),
    ],
)
def test_the_sector_test_agrees_with_a_search_for_the_lyapunov_matrix(gammas, jacobian):
    pair = [sector.error_matrix(gammas, each) for each in (1.0, jacobian)]

    def worst(entries):
        factor = entries.reshape(len(gammas), -1)
        p = factor @ factor.T
        return max(np.linalg.eigvalsh(a.T @ p + p @ a)[-1] for a in pair) / np.trace(p)

    starts = np.random.default_rng(0).normal(size=(3, len(gammas) ** 2))
    best = min(minimize(worst, start, method="Nelder-Mead").fun for start in starts)
    assert sector.sector_holds(gammas, jacobian) == (best < -1e-9)
