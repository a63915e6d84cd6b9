"""Move the running arm about its pose, measure its joints, and retune its parameter file."""

import argparse
import os
import sys
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from apc_ros.atomic import check_writable, replacing
from apc_ros.cli import options as shared
from apc_ros.errors import InputError, RunError
from apc_ros.extras import require_ros
from apc_ros.parameters import topics
from apc_ros.phrases import listing
from apc_ros.stop_signal import StopSignal

if TYPE_CHECKING:
    from apc_ros.bringup.tools.calibrator import Calibrator
    from apc_ros.bringup.tools.client import Client
    from apc_ros.parameters.settings import Settings
    from apc_ros.reference.tour import Tour
    from apc_ros.reference.tour_log import TourLog

_FIGURE, _FORMER = "calibration.png", "before.yaml"
# What is learned and retuned counts from these, so the nodes must have the file's values.
_ALIKE = ("loop_delay", "delta", "lambdas", "learning_rate")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_running_controller(parser, "the file that the nodes run with, which is updated")
    parser.add_argument(
        "--reach",
        type=shared.non_negative,
        nargs="+",
        metavar="X",
        help="how far a joint may go from where it is, in rad or m: one number, or one for each "
        "joint, where 0 leaves it still (default: 0.3 rad)",
    )
    parser.add_argument("--yes", action="store_true", help="move without asking first")
    shared.add_output(parser)


def execute(options: argparse.Namespace) -> int:
    from apc_ros.parameters import files
    from apc_ros.parameters.settings import Settings
    from apc_ros.parameters.values import axis_settings
    from apc_ros.parameters.wiring import Wiring
    from apc_ros.reference.tour import check_tour, plan_tour
    from apc_ros.tuning.calibration.result import Calibration
    from apc_ros.tuning.calibration.summary import describe_tour

    namespace, wait = topics.absolute_namespace(options.namespace), options.wait
    values = files.load(options.file, namespace=namespace)
    names, settings = Wiring.from_values(values).names, axis_settings(Settings, values)
    reach = check_tour(names, settings, options.reach)
    check_writable(options.file, force=True)
    folder = shared.output_folder(options, "calibration", (_FIGURE, _FORMER))
    require_ros()
    from apc_ros.bringup.tools.calibrator import Calibrator
    from apc_ros.bringup.tools.client import connected
    from apc_ros.bringup.tools.learned import fetch_learned

    with connected(f"apc_calibrate_{os.getpid()}", namespace=namespace) as client:
        scaling = _check_nodes(client, options, names, settings)
        with closing(Calibrator(client)) as calibrator:
            tour = plan_tour(names, settings, calibrator.find_pose(wait), reach, scaling)
        print(describe_tour(tour, scaling), flush=True)
        if not (options.yes or _agrees()):
            print("Nothing has moved, and nothing was written.")
            return 1
        client.stop = StopSignal()  # From here on, the arm must be braked before we end.
        calibrator = Calibrator(client)
        _check_pose(tour, calibrator.find_pose(wait))
        log = _follow(calibrator, tour, options.file)
        learned, scales = fetch_learned(client, wait, with_model=settings[0].arm_model)
    result = Calibration(log, learned, list(scales.values()))
    print(result)
    with replacing(folder / _FORMER, force=options.force) as (draft,):
        draft.write_bytes(Path(options.file).read_bytes())
    result.save(options.file, namespace=namespace)
    print(f"wrote {options.file} for the next start, and kept the former one as {folder / _FORMER}")
    result.draw(folder / _FIGURE, force=options.force)
    print(f"wrote {folder / _FIGURE}")
    return 0


def _check_nodes(
    client: "Client", options: argparse.Namespace, names: tuple[str, ...], axes: list["Settings"]
) -> float:
    """Refuse nodes that do not run with the file. Returns their `speed_scaling`."""
    from apc_ros.bringup.tools.learned import fetch_parameters, find_controller
    from apc_ros.parameters.values import joint_key

    found = find_controller(client, options.wait)
    if (tuple(found.name), found.interface) != (names, axes[0].interface):
        raise InputError(
            f"{options.file} is not the running controller's file: that sends {found.interface} "
            f"commands to {listing([each or 'one unnamed axis' for each in found.name])}"
        )
    ours: dict[str, Any] = {
        joint_key(joint, name): getattr(settings, name)
        for joint, settings in zip(names, axes, strict=True)
        for name in _ALIKE
    }
    theirs = fetch_parameters(client, ["speed_scaling", *ours], options.wait)
    for key, value in ours.items():
        if (list(value) if isinstance(value, tuple) else value) != theirs[key]:
            raise InputError(
                f"the nodes run with {key} {theirs[key]}, but {options.file} has {value}; start "
                "them again from that file"
            )
    return float(theirs["speed_scaling"])


def _follow(calibrator: "Calibrator", tour: "Tour", file: Path) -> "TourLog":
    from apc_ros.progress import progress_bar
    from apc_ros.reference.tour_log import TourLog
    from apc_ros.tuning.calibration.summary import advise_after_failure

    log, seconds = TourLog(tour), round(float(tour.times[-1]), 1)
    try:
        with progress_bar(seconds, "s") as advance_to:
            calibrator.follow(log, advance_to)
            advance_to(seconds)
    except RunError as error:
        raise RunError(f"{error}{advise_after_failure(log)}. {file} is unchanged") from None
    except KeyboardInterrupt:
        print(f"The moves were cancelled, and {file} is unchanged.", file=sys.stderr)
        raise
    return log


def _agrees() -> bool:
    try:
        return input("Move the arm? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        raise InputError("no answer came; add --yes to move without being asked") from None


def _check_pose(tour: "Tour", pose: list[float]) -> None:
    from apc_ros.reference.limits import Limits

    for name, settings, was, now in zip(
        tour.names, tour.settings, tour.poses[0], pose, strict=True
    ):
        if abs(now - was) > Limits.of(settings).near:
            raise RunError(f"{name or 'the axis'} has moved since the question; start again")
