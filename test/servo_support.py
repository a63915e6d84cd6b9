"""Simulated servos, and the parameters that the tuner gives them."""

import math
from functools import cache

from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.simulation.world import World
from apc_ros.tuning.axis import Axis, encoder_noise
from apc_ros.tuning.servo_tuner import Servo, tune_servo

JOINTS = ["a", "b"]
HOME = [0.6, -0.9]
FAST = {"period": 0.002, "delay": 0.008, "lag": 0.03, "bits": 17}
HOBBY = {"period": 0.02, "delay": 0.04, "lag": 0.08, "bits": 12, "dead_band": 0.005, "sag": 0.02}


def tuned(interface, **servo):
    return dict(_tuned(interface, **servo))


@cache
def _tuned(interface, *, period, delay, lag, bits, **_):
    axis = Axis("", 2.0, 16.0, noise=encoder_noise(bits), velocity_max=2.0, lower=-2.0, upper=2.0)
    return tune_servo(axis, Servo(interface, lag, period, delay)).values | {
        "interface": interface,
        "joints": JOINTS,
        "sample_period": period,
        "loop_delay": delay,
        "timeout": max(0.1, 10.0 * period),
        "stall_timeout": 2.0,
        "on_fault": "stop",
    }


def servos(interface, *, period, delay, lag, bits, dead_band=0.0, sag=0.0, **others):
    settings = SimulatorSettings(
        plant="servo",
        interface=interface,
        initial_state=HOME,
        servo_lag=[lag],
        servo_dead_band=[dead_band],
        servo_sag=[sag],
        delay=delay,
        quantisation=math.tau / 2**bits,
        reference="none",
        **others,
    )
    return World(settings, period, JOINTS)
