"""Flags that several commands share, and the choice of a folder for their results."""

import argparse
import itertools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from apc_ros.atomic import check_writable


def non_negative(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number, got {text!r}") from None
    if not 0.0 <= value < math.inf:
        raise argparse.ArgumentTypeError(f"must be finite and not negative, got {text}")
    return value


def positive(text: str) -> float:
    if not non_negative(text):
        raise argparse.ArgumentTypeError("must be above 0")
    return float(text)


def add_set(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="override a parameter; may be repeated",
    )


def add_output(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for the results (default: a new one in results/)",
    )
    add_force(parser)


def add_force(parser: Any) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite earlier results")


def add_node_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--composed", action="store_true", help="run the observer and the controller in one process"
    )
    parser.add_argument(
        "--namespace", default="", help="the namespace of the nodes and their topics"
    )
    parser.add_argument("--bag", type=Path, metavar="DIR", help="record a rosbag2 in a new folder")


def add_running_controller(parser: argparse.ArgumentParser, file_help: str) -> None:
    parser.add_argument("file", type=Path, help=file_help)
    parser.add_argument("--namespace", default="", help="the controller's namespace")
    parser.add_argument(
        "--wait",
        type=positive,
        default=10.0,
        metavar="S",
        help="how long to wait for the controller (default: 10)",
    )


def overrides(options: argparse.Namespace) -> dict[str, Any]:
    from apc_ros.parameters.values import parse_assignments

    return parse_assignments(options.set)


def output_folder(options: argparse.Namespace, name: str, files: Iterable[str]) -> Path:
    """Where `files` can go. Checked before the work, and created by whoever writes."""
    folder = options.out
    if folder is None:
        numbered = (Path("results", f"{name}-{n}" if n > 1 else name) for n in itertools.count(1))
        folder = next(each for each in numbered if not each.exists())
    for file in files:
        check_writable(folder / file, force=options.force)
    return folder
