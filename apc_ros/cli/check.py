"""Say whether a parameter file is valid, and whether its loop can work."""

import argparse

from apc_ros.cli import options as shared
from apc_ros.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", help="a parameter file, or a shipped scenario's name")
    shared.add_set(parser)
    parser.add_argument(
        "--namespace", default="", help="the namespace whose sections of the file to read"
    )
    parser.add_argument(
        "--gain",
        nargs=2,
        type=shared.positive,
        metavar=("MIN", "MAX"),
        help="the range of the plant's gain; 1/inertia for a joint",
    )
    parser.add_argument(
        "--delay",
        type=shared.non_negative,
        metavar="S",
        help="the time from a measurement until its command takes effect",
    )
    parser.add_argument(
        "--initial-error",
        type=float,
        metavar="E",
        help="check a start from rest with this error (default: a scenario's own)",
    )


def execute(options: argparse.Namespace) -> int:
    from apc_ros.checks.findings import check_values
    from apc_ros.checks.refusal import describe_instability
    from apc_ros.drives.model.choice import check_model
    from apc_ros.parameters import files
    from apc_ros.parameters.settings import Settings
    from apc_ros.parameters.values import axis_settings
    from apc_ros.parameters.wiring import Wiring
    from apc_ros.simulation.scenario import find_file, load_scenario
    from apc_ros.simulation.world import World

    overrides = shared.overrides(options)
    if options.gain:
        overrides["plant_gain_min"], overrides["plant_gain_max"] = sorted(options.gain)
    if options.delay is not None:
        overrides["loop_delay"] = options.delay
    values = files.load(find_file(options.file), overrides, namespace=options.namespace)
    first_errors = []
    if "plant" in values:
        scenario = load_scenario(options.file, overrides, namespace=options.namespace)
        values = {"loop_delay": scenario.simulator.delay, **scenario.values}
        world = World(scenario.simulator, scenario.sample_period, scenario.wiring.joints)
        try:
            if scenario.wiring.source == "error":
                first_errors = world.error_states([p.relative_degree for p in scenario.settings])
        except InputError:  # The plant's state does not give the derivatives.
            pass
    if options.initial_error is not None:
        settings = axis_settings(Settings, values)
        first_errors = [[options.initial_error] + [0.0] * len(p.lambdas) for p in settings]

    findings = check_values(values, first_errors=first_errors)
    names, settings = Wiring.from_values(values).names, axis_settings(Settings, values)
    findings.warnings += filter(None, [check_model(names, settings)])
    for fact in findings.facts:
        print(f"  {fact}")
    for warning in findings.warnings:
        print(f"warning: {warning}")
    if problem := describe_instability(values):
        print(f"The file is not fit to run: {problem}.")
        return 1
    count = len(findings.warnings)
    print(f"The file is valid, with {count or 'no'} warning{'' if count == 1 else 's'}.")
    return 1 if count else 0
