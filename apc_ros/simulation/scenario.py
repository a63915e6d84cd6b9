"""A scenario: one parameter file that holds a plant, a reference and a controller."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from apc_ros.errors import InputError
from apc_ros.parameters import files
from apc_ros.parameters.settings import Settings
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.values import Values, axis_settings, parse_assignments
from apc_ros.parameters.wiring import LoopWiring
from apc_ros.phrases import nearest
from apc_ros.plants.models.model_source import EXAMPLE_PREFIX, PACKAGE_PREFIX
from apc_ros.share import share_folder


@dataclass(frozen=True)
class Scenario:
    name: str
    values: Values
    simulator: SimulatorSettings
    wiring: LoopWiring
    settings: list[Settings]

    @classmethod
    def from_values(cls, name: str, values: Values) -> "Scenario":
        simulator, wiring = SimulatorSettings.from_values(values), LoopWiring.from_values(values)
        settings = axis_settings(Settings, values)
        if simulator.reference == "plan":
            if not wiring.joints:
                raise InputError("reference plan needs the joints' names in joints")
            if wiring.source == "error" or settings[0].feedback == "state":
                raise InputError(
                    "a loop that is given errors alone cannot follow a plan: "
                    "set input to joint_states and feedback to output"
                )
        return cls(name, values, simulator, wiring, settings)

    @property
    def sample_period(self) -> float:
        return self.settings[0].sample_period

    @property
    def continuous(self) -> list[bool]:
        """Which axes take a target the short way round."""
        return [each.continuous and self.wiring.source != "error" for each in self.settings]

    @property
    def has_observer_funnel(self) -> bool:
        return all((p.feedback, p.observer_type) == ("output", "ppo") for p in self.settings)

    @property
    def samples(self) -> int:
        """How many samples the run has, the one at t = 0 included."""
        return math.floor(self.simulator.duration / self.sample_period + 1e-6) + 1


def find_file(name: str) -> Path:
    """A user's file, or a shipped one by its name."""
    path = Path(name).expanduser()
    shipped = {each.stem: each for each in sorted(share_folder("config").glob("*.yaml"))}
    if name in shipped and not path.is_file():
        return shipped[name]
    if path.exists() or path.suffix or len(path.parts) > 1:
        return path
    hint = nearest(name, shipped) or f"; the scenarios are {', '.join(shipped)}"
    raise InputError(f"{name} is neither a file nor a scenario{hint}")


def load_scenario(
    name: str, overrides: Mapping[str, Any] | None = None, *, namespace: str | None = None
) -> Scenario:
    """Read a scenario. Its chosen case goes over the file, and `overrides` go over both.

    An override `plant.NAME` is one of the plant's own parameters.
    """
    path = find_file(name)
    overrides = dict(overrides or {})
    own = {key: overrides.pop(key) for key in list(overrides) if key.startswith("plant.")}
    if own and "plant" in files.load(path, overrides, namespace=namespace).get("joints", ()):
        overrides, own = overrides | own, {}  # A joint of that name comes first.
    values = files.load(path, overrides, namespace=namespace)
    if "plant" not in values:
        raise InputError(f"{path} names no plant to simulate: set the parameter plant")
    simulator = SimulatorSettings.from_values(values)
    if simulator.case > len(simulator.sweep_values):
        raise InputError(f"case is {simulator.case}, but {name} has {len(simulator.sweep_values)}")
    if simulator.case:
        case = f"{simulator.sweep_parameter}={simulator.sweep_values[simulator.case - 1]}"
        values = files.load(path, {**parse_assignments([case]), **overrides}, namespace=namespace)
    for key in ("plant", "reference", "model"):
        value = values.get(key, "")
        named = value.startswith((EXAMPLE_PREFIX, PACKAGE_PREFIX))
        if ".py:" in value or (key == "model" and value and not named):
            folder = Path.cwd() if key in overrides else path.resolve().parent
            values[key] = str(folder / Path(value).expanduser())
    if own:
        texts = (f"{key.removeprefix('plant.')}={value}" for key, value in own.items())
        values["plant_parameters"] = (*simulator.plant_parameters, *texts)
    return Scenario.from_values(path.stem, values)
