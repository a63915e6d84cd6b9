"""Write a parameter file from a robot model, a few numbers, or a recording."""

import argparse
from dataclasses import fields
from typing import Any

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
    parser.set_defaults(out="apc.yaml")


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
    from apc_ros.tuning.api import run

    options = Options.read({each.name: getattr(arguments, each.name) for each in fields(Options)})
    result = run(options, print)
    if result.ros2_control:
        print(result.ros2_control)
    print(f"wrote {options.out}")
    return 0
