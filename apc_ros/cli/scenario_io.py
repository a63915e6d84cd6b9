"""The input and output that `apc run` and `apc simulate` share."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from apc_ros.cli import options as shared

if TYPE_CHECKING:
    from apc_ros.reporting.trace import Trace
    from apc_ros.simulation.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a shipped scenario's name, or a parameter file")
    parser.add_argument("--duration", type=shared.positive, metavar="S", help="simulated seconds")
    shared.add_set(parser)
    shared.add_output(parser)


def prepare(options: argparse.Namespace) -> tuple["Scenario", Path]:
    """The scenario, and the folder for its results."""
    from apc_ros.simulation.sampled import check_traceable
    from apc_ros.simulation.scenario import load_scenario

    overrides = shared.overrides(options)
    if options.duration:
        overrides["duration"] = options.duration
    scenario = load_scenario(options.scenario, overrides, namespace=vars(options).get("namespace"))
    check_traceable(scenario)
    files = ("trace.csv", "metrics.json", "plot.png")
    return scenario, shared.output_folder(options, scenario.name, files)


def write_results(folder: Path, title: str, scenario: "Scenario", trace: "Trace") -> None:
    from apc_ros.reporting.run_output import write_run

    metrics = write_run(folder, title, trace, scenario.settings, scenario.simulator.settling_band)
    for name, m, p in zip(trace.names, metrics, scenario.settings, strict=True):
        settled = m["settling_time"]
        print(
            f"{name or title}: "
            + ("ends outside" if settled is None else f"after {settled:.3f} s stays within")
            + f" ±{m['settling_band']:.3g}; final error {m['final_error']:.3g};"
            f" largest |u| {m['max_abs_u']:.3g} of {p.u_max:g}"
        )
    print(f"wrote trace.csv, metrics.json and plot.png to {folder}")
