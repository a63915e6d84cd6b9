"""The range of overall gain in which a rival has the stability margins of our own loop."""

import numpy as np

from apc_ros.checks.stability import Response, respond
from benchmarks.arms.rig import DELAY, PERIOD

# No rival needs more than the tuner ever asks for: see `margins`.
_ENOUGH = np.array([4.0, np.radians(45.0), np.radians(35.0), 2.1])
_SAMPLES = 400
_FACTORS = np.geomspace(0.05, 20.0, 301)


class Margins:
    """Of one joint. They are those of the linear loop, without friction."""

    def __init__(self, settings):
        self._settings = settings.replace(u_max=1e9, u_rate_max=1e9)
        self._ours = respond(settings, DELAY)
        self._wanted = np.minimum(self._margins(self._ours, np.ones(1))[:, 0], _ENOUGH)
        self._waves = np.exp(-1j * PERIOD * np.outer(self._ours.omega, np.arange(_SAMPLES)))

    def factors(self, rival, gains):
        """The factors on the rival's whole command that keep our margins, rising. May be none."""
        law = rival.law(self._settings, gains, 0.0)
        pulse = [-float(law(float(k == 1))) for k in range(_SAMPLES + 1)]
        # The answer to a pulse ends at the integral's constant, so its differences die out.
        ours = self._ours
        controller = self._waves @ np.diff(pulse) / (1.0 - self._waves[:, 1])
        phase = ours.phase + np.unwrap(np.angle(controller / ours.controller))
        margins = self._margins(Response(ours.omega, controller, ours.plant, phase), _FACTORS)
        return _FACTORS[np.all(self._wanted <= margins.T, axis=1)]

    def _margins(self, response, factors):
        """Gain and phase margin at the least inertia, then phase and gain at the greatest."""
        light, heavy = (
            factors * gain
            for gain in (self._settings.plant_gain_max, self._settings.plant_gain_min)
        )
        least, most = response.stable_gains()
        falling = np.maximum.accumulate(-np.log(response.magnitude))
        phases = (np.pi + np.interp(np.log(g), falling, response.phase) for g in (light, heavy))
        return np.array([most / light, *phases, heavy / max(least, 1e-9)])
