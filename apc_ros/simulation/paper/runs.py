"""Run a shipped scenario, and keep what the paper plots."""

from collections.abc import Sequence
from typing import Any

from apc_ros.recordings.trace import Trace
from apc_ros.reports.metrics import Metrics, axis_metrics
from apc_ros.share import share_folder
from apc_ros.simulation.rivals import make_rival
from apc_ros.simulation.sampled import ApcLaw, Law, simulate
from apc_ros.simulation.scenario import Scenario, load_scenario
from apc_ros.simulation.world import World


class _Probe:
    """Adds the estimation errors ẽ₁, ẽ₂, … of a one-axis law to its signals."""

    def __init__(self, law: Law, order: int) -> None:
        self._law = law
        self._order = order
        self.signals: Sequence[str] = (*law.signals, *(f"miss{i + 1}" for i in range(order)))

    @property
    def estimates(self) -> Sequence[Sequence[float]]:
        return self._law.estimates

    def step(self, world: World) -> Sequence[float]:
        self._truth = world.error_states([self._order])[0]
        return self._law.step(world)

    def record(self) -> Sequence[float]:
        misses = (a - b for a, b in zip(self._truth, self.estimates[0], strict=True))
        return [*self._law.record(), *misses]


def shipped(name: str, **overrides: Any) -> Scenario:
    """By its full path, so that no file in the working folder stands in for it."""
    return load_scenario(str(share_folder("config") / f"{name}.yaml"), overrides)


def run(name: str, rival: str = "", **overrides: Any) -> Trace:
    scenario = shipped(name, **overrides)
    law = make_rival(rival, scenario) if rival else ApcLaw(scenario)
    return simulate(scenario, _Probe(law, scenario.settings[0].relative_degree))


def measure(trace: Trace, band: float) -> Metrics:
    return axis_metrics(trace.t, trace["error"], trace["u"], band)
