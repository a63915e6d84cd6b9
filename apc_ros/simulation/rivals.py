"""Close a scenario's loop with a rival, or with a part of our own law swapped out."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from apc_ros.errors import InputError
from apc_ros.parameters.settings import Settings
from apc_ros.phrases import nearest
from apc_ros.recordings.trace import Trace
from apc_ros.reference.shaping import Shaper
from apc_ros.simulation.baselines.berger import Berger
from apc_ros.simulation.baselines.chowdhury import Chowdhury
from apc_ros.simulation.baselines.dimanidis import Dimanidis
from apc_ros.simulation.baselines.pid import Pid
from apc_ros.simulation.baselines.rival import Rival, Sample
from apc_ros.simulation.sampled import ApcLaw, Law
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World

RIVALS: dict[str, Callable[[Settings], Rival]] = {
    "pid": Pid.matching,
    "dimanidis": Dimanidis,
    "dimanidis_scaled": partial(Dimanidis, scaled=True),
    "chowdhury": Chowdhury,
    "berger": Berger,
}
ABLATIONS: dict[str, dict[str, float | str]] = {
    "constant_rate": {"l_u1": 0.0, "l_r1": 0.0},
    "high_gain": {"observer_type": "high_gain"},
}


class RivalLaw:
    """A rival on each axis, with the scenario's reference shaping."""

    signals: Sequence[str] = ("reference", "s", "rho_u")

    def __init__(self, scenario: Scenario, make: Callable[[Settings], Rival]) -> None:
        self._rivals = [make(each) for each in scenario.settings]
        self._shapers = [Shaper(each) for each in scenario.settings]
        self._orders = [each.relative_degree for each in scenario.settings]
        self._state_feedback = scenario.settings[0].feedback == "state"
        self._commands = [0.0] * len(self._rivals)

    @property
    def estimates(self) -> Sequence[Sequence[float]]:
        return [rival.estimate for rival in self._rivals]

    def step(self, world: World) -> Sequence[float]:
        if world.lost:
            return self._commands
        states = world.error_states(self._orders) if self._state_feedback else None
        rates = world.reference(world.t, 1)
        self._commands = []
        for i, (rival, shaper) in enumerate(zip(self._rivals, self._shapers, strict=True)):
            y = world.measured[i]
            if not world.index:
                shaper.restart(y)
            reference = shaper.step(world.references[i], world.dt, y)
            rate = shaper.velocity if shaper.enabled else rates[i]
            sample = Sample(world.t, y, reference, rate, states[i] if states else ())
            self._commands.append(rival.step(sample))
        return self._commands

    def record(self) -> Sequence[float]:
        pairs = zip(self._rivals, self._shapers, strict=True)
        return [value for rival, shaper in pairs for value in (shaper.position, rival.s, rival.rho)]


def make_rival(name: str, scenario: Scenario) -> Law:
    if name in RIVALS:
        if scenario.wiring.interface == "position":
            raise InputError(f"the rival {name} gives no position command; use velocities")
        return RivalLaw(scenario, RIVALS[name])
    if name not in ABLATIONS:
        known = [*RIVALS, *ABLATIONS]
        raise InputError(
            f"unknown rival {name}{nearest(name, known) or '; use ' + ', '.join(known)}"
        )
    changes = ABLATIONS[name]
    kept = {k: v for k, v in scenario.values.items() if k.rpartition(".")[2] not in changes}
    return ApcLaw(Scenario.from_values(scenario.name, {**kept, **changes}))


def outcome(trace: Trace) -> str:
    """Why a run fell short, or when it left its funnel. Empty if neither happened."""
    outside = (np.abs(trace.signals["s"]) > trace.signals["rho_u"]).any(axis=1)
    if trace.ended or not outside.any():
        return trace.ended
    return f"it left its funnel at t = {trace.t[outside.argmax()]:.3f} s, and carried on"
