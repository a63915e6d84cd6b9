"""The input and output that `apc run` and `apc simulate` share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING, Any

from apc_ros.cli import options as shared
from apc_ros.errors import InputError

if TYPE_CHECKING:
    from apc_ros.recordings.trace import Trace
    from apc_ros.simulation.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a shipped scenario's name, or a parameter file")
    parser.add_argument(
        "--duration", type=shared.positive, metavar="S", help="how long to simulate, in seconds"
    )
    shared.add_set(parser)
    shared.add_output(parser)


def prepare(options: argparse.Namespace) -> tuple["Scenario", Path]:
    """The scenario, and the folder for its results."""
    from apc_ros.reports.run_output import FILES

    scenario = load(options, shared.overrides(options))
    return scenario, shared.output_folder(options, scenario.name, FILES)


def load(options: argparse.Namespace, overrides: dict[str, Any]) -> "Scenario":
    from apc_ros.simulation.sampled import check_traceable
    from apc_ros.simulation.scenario import load_scenario
    from apc_ros.simulation.world import World

    if options.duration:
        overrides = overrides | {"duration": options.duration}
    namespace = vars(options).get("namespace")
    try:
        scenario = load_scenario(options.scenario, overrides, namespace=namespace)
    except InputError as error:
        for name in overrides:
            if str(error).partition(";")[0] == f"unknown parameter {name}" and "." not in name:
                raise InputError(
                    f"{error} (if it is the plant's own, write plant.{name})"
                ) from None
        raise
    check_traceable(scenario)
    if scenario.simulator.reference == "plan":
        world = World(scenario.simulator, scenario.sample_period, scenario.wiring.joints)
        assert world.plan
        world.plan.check(scenario.settings)
    return scenario


def write_results(
    folder: Path, title: str, scenario: "Scenario", trace: "Trace", *, force: bool = True
) -> None:
    from apc_ros.reports.run_output import write_run

    band = scenario.simulator.settling_band
    print("\n".join(write_run(folder, title, trace, scenario.settings, band, force=force)))
    print(f"wrote trace.csv, metrics.json and plot.png to {folder}")
