"""Write a parameter file from a robot model, a few numbers, or a recording."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

from apc_ros.cli import options as shared
from apc_ros.tuning.options import ALIASES, Options, flag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "A flag shown with X [X ...] takes one value for all joints, or one for each joint. Units "
        "are SI, and a sliding joint has m where a turning one has rad."
    )
    for declared in Options.__bases__:
        group = parser.add_argument_group(declared.__doc__)
        for option in fields(declared):
            _add_flag(group, option.name, **option.metadata)
    group.add_argument(
        "--out",
        type=Path,
        default="apc.yaml",
        metavar="FILE",
        help="the parameter file to write (default: apc.yaml)",
    )
    shared.add_force(group)


def _add_flag(group: Any, name: str, spec: Any, metavar: list[str]) -> None:
    """The flag only collects text, which `Options` converts and checks."""
    flags = [flag(each) for each in (name, *ALIASES) if ALIASES.get(each, each) == name]
    shape: dict[str, Any] = {"metavar": metavar[0]} if metavar else {}
    if spec.kind is bool:
        shape["action"] = argparse.BooleanOptionalAction if spec.default is None else "store_true"
    elif spec.choices:
        shape["choices"] = list(map(str, spec.choices))
    elif name == "arguments":
        flags, shape["nargs"] = [name], "*"
    elif "..." in metavar:
        shape["nargs"] = "+"
    elif spec.many:
        shape = {"nargs": len(metavar), "metavar": tuple(metavar)}
    group.add_argument(*flags, help=spec.description.replace("%", "%%"), **shape)


def execute(arguments: argparse.Namespace) -> int:
    from apc_ros.tuning.api import tune_source
    from apc_ros.tuning.reading import read_source

    options = Options.read({each.name: getattr(arguments, each.name) for each in fields(Options)})
    shared.check_writable(arguments.out, force=arguments.force)
    source = read_source(options, show_progress=True)
    print(*source.notes, sep="\n")
    result = tune_source(source)
    print(result.summary)
    if figure := result.save(arguments.out, force=arguments.force):
        print(f"wrote {figure}, which shows the fit")
    if result.ros2_control:
        print(result.ros2_control)
    print(f"wrote {arguments.out}")
    return 0
