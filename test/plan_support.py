"""A short plan for the servo scenarios."""

from apc_ros.parameters import files
from apc_ros.simulation.scenario import load_scenario

PLAN = {
    "reference": "plan",
    "reference_start": 0.1,
    "plan_times": [0.0, 0.8, 1.6],
    "plan_positions": [0.0, 0.0, 0.0, 0.4, -0.2, 0.1, 0.1, 0.2, 0.3],
    "plan_velocities": [0.0],
    "plan_accelerations": [0.0],
    "duration": 2.0,
}
RUSHED = {**PLAN, "plan_times": [0.0, 0.15, 0.3]}


def scenario_file(folder, name="velocity_arm", **overrides):
    path = folder / "planned.yaml"
    path.write_text(files.dump(load_scenario(name, overrides).values), encoding="utf-8")
    return path
