"""Close a scenario's loop with a rival, or with a part of our own law swapped out."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from apc_ros.engine import make_shaper
from apc_ros.errors import InputError, RunError
from apc_ros.law.transform import within
from apc_ros.parameters.settings import Settings
from apc_ros.phrases import nearest
from apc_ros.recordings.trace import Trace
from apc_ros.simulation.baselines.berger import Berger
from apc_ros.simulation.baselines.chowdhury import Chowdhury
from apc_ros.simulation.baselines.dimanidis import Dimanidis, ScaledDimanidis
from apc_ros.simulation.baselines.pid import Pid, matching_gains
from apc_ros.simulation.baselines.rival import Rival, Sample, limited
from apc_ros.simulation.sampled import ApcLaw, Law
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.user_code import build, load_class, own_parameters
from apc_ros.simulation.world import World

Gains = dict[str, Any]

RIVALS: dict[str, type[Rival]] = {
    "pid": Pid,
    "dimanidis": Dimanidis,
    "dimanidis_scaled": ScaledDimanidis,
    "chowdhury": Chowdhury,
    "berger": Berger,
}
WITHOUT_RATE_LIMIT = RIVALS.keys() - {"pid"}
ABLATIONS: dict[str, dict[str, float | str]] = {
    "constant_rate": {"l_u1": 0.0, "l_r1": 0.0},
    "high_gain": {"observer_type": "high_gain"},
}
# The limits that the user put on all motion stay, and only our gentle approach to a step goes.
_UNSHAPED = {"step_velocity_max": 0.0, "step_acceleration_max": 0.0}


class RivalLaw:
    """A rival on each axis, with the scenario's reference shaping."""

    signals: Sequence[str] = ("reference", "s", "rho_u")

    def __init__(self, scenario: Scenario, rivals: Sequence[Rival]) -> None:
        self._rivals = rivals
        self._settings = scenario.settings
        self._shapers = [
            make_shaper(p if rival.shaped else p.replace(**_UNSHAPED))
            for p, rival in zip(scenario.settings, rivals, strict=True)
        ]
        self._shapes_all = all(each.enabled for each in self._shapers)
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
        rates = [] if self._shapes_all else world.reference(world.t, 1)
        if not world.index:
            pairs = zip(world.efforts, self._settings, strict=True)
            self._commands = [within(effort, p.u_low, p.u_max) for effort, p in pairs]
        last, self._commands = self._commands, []
        for i, (rival, shaper) in enumerate(zip(self._rivals, self._shapers, strict=True)):
            y = world.measured[i]
            if not world.index:
                shaper.restart(y)
            reference = shaper.step(world.references[i], world.dt, y)
            rate = shaper.velocity if shaper.enabled else rates[i]
            sample = Sample(world.t, y, reference, rate, states[i] if states else (), last[i])
            self._commands.append(rival.step(sample))
        return self._commands

    def record(self) -> Sequence[float]:
        pairs = zip(self._rivals, self._shapers, strict=True)
        return [value for rival, shaper in pairs for value in (shaper.position, rival.s, rival.rho)]


class _UsersRival(Rival):
    """A user's law, held to both limits. Its exceptions end its own run, and no other."""

    def __init__(self, settings: Settings, law: Rival) -> None:
        super().__init__(settings)
        self._law, self.shaped = law, law.shaped

    def step(self, sample: Sample) -> float:
        try:
            wanted = float(self._law.step(sample))
            self.s, self.rho = float(self._law.s), float(self._law.rho)
        except Exception as error:
            raise RunError(f"it failed at t = {sample.t:.3f} s: {error!r}") from None
        if not isfinite(wanted):
            raise RunError(f"its command was {wanted} at t = {sample.t:.3f} s")
        return limited(self.settings, wanted, sample.last_command)


def rival_label(name: str) -> str:
    """What tables and `--set` call a rival: its name, or the class of `FILE.py:CLASS`."""
    return name.rpartition(":")[2]


def rival_class(name: str) -> type[Rival] | None:
    """None for an ablation, which is our own law."""
    if ".py:" in name:
        return load_class(name, Rival, "apc_ros.simulation.Rival")
    if name not in (known := [*RIVALS, *ABLATIONS]):
        hint = nearest(name, known) or f"; use {', '.join(known)} or FILE.py:CLASS"
        raise InputError(f"unknown rival {name}{hint}")
    return RIVALS.get(name)


def axis_gains(cls: type[Rival], label: str, gains: Mapping[str, Any], axes: int) -> list[Gains]:
    """Each axis's `gains`. One that is a number may be given as a list with an entry an axis."""
    known = own_parameters(cls)
    result = [dict(gains) for _ in range(axes)]
    for name in gains.keys() & known.keys():
        if not known[name].many:
            values = replace(known[name], many=True).coerce(f"{label}.{name}", gains[name])
            if len(values) not in (1, axes):
                raise InputError(f"{label}.{name} has {len(values)} entries for {axes} axes")
            for i, each in enumerate(result):
                each[name] = values[i % len(values)]
    return result


def make_rival(name: str, scenario: Scenario, gains: Mapping[str, Any] | None = None) -> Law:
    """Any of the PID's gains that is not in `gains` matches our law's."""
    if cls := rival_class(name):
        label = rival_label(name)
        if scenario.wiring.takes_position:
            raise InputError(f"the rival {label} gives no position command; use another interface")
        rivals = []
        given = axis_gains(cls, label, gains or {}, len(scenario.settings))
        for settings, own in zip(scenario.settings, given, strict=True):
            rival = build(
                cls, label, matching_gains(settings) | own if cls is Pid else own, settings
            )
            rivals.append(rival if name in RIVALS else _UsersRival(settings, rival))
        return RivalLaw(scenario, rivals)
    changes = ABLATIONS[name]
    kept = {k: v for k, v in scenario.values.items() if k.rpartition(".")[2] not in changes}
    return ApcLaw(Scenario.from_values(scenario.name, {**kept, **changes}))


def outcome(trace: Trace) -> str:
    """Why a run fell short, or when it left its funnel. Empty if neither happened."""
    outside = (np.abs(trace.signals["s"]) > trace.signals["rho_u"]).any(axis=1)
    if trace.ended or not outside.any():
        return trace.ended
    return f"it left its funnel at t = {trace.t[outside.argmax()]:.3f} s, and carried on"
