"""Write a parameter file from a robot model, a few numbers, or a recording."""

import argparse
from typing import TYPE_CHECKING

from apc_ros.atomic import replacing
from apc_ros.cli import options as shared
from apc_ros.cli import tune_wiring
from apc_ros.cli.tune_flags import add_arguments
from apc_ros.errors import InputError

if TYPE_CHECKING:
    from apc_ros.cli.tune_sources import Source
    from apc_ros.tuning.tuner import Tuning

__all__ = ["add_arguments", "execute"]


def execute(options: argparse.Namespace) -> int:
    from apc_ros.cli import tune_summary
    from apc_ros.cli.tune_model import read_arm_model
    from apc_ros.cli.tune_plants import is_other_plant, read_plants
    from apc_ros.cli.tune_servos import read_servos
    from apc_ros.cli.tune_sources import read_source, with_u_min
    from apc_ros.parameters.settings import Settings
    from apc_ros.tuning import jtc_config
    from apc_ros.tuning.file_text import parameter_file

    shared.check_writable(options.out, force=options.force)
    assumed = tune_wiring.assume_rate(options)
    if is_other_plant(options):
        source = read_plants(options)
    else:
        source = read_source(options) if options.interface == "effort" else read_servos(options)
        source.axes = with_u_min(source.axes, options)
    axes, figure = source.axes, options.out.with_name(f"{options.out.stem}_fit.png")
    shared.check_writable(figure, force=options.force)
    wiring, wired = tune_wiring.read_wiring(options, [axis.name for axis in axes])
    arm, links, modelled = read_arm_model(options, source)
    source.notes = [*assumed, *source.notes, *wired, *modelled]
    print(*source.notes, sep="\n")

    aims, tunings = _tune(source, options, rigid=arm.get("inertia_feedback", False))
    notes = {
        axis.name: tune_summary.describe_axis(source, i, tunings[axis.name], aims[axis.name])
        for i, axis in enumerate(axes)
    }
    meaning = tune_summary.meaning(source)
    print(*notes.values(), meaning, sep="\n")
    name, worst = max(tunings.items(), key=lambda item: item[1].expected_error)
    if options.accuracy and worst.expected_error > options.accuracy:
        raise InputError(
            f"--accuracy {options.accuracy:g} is out of reach, so nothing was written: "
            f"the best possible is {1.005 * worst.expected_error:.3g}, "
            f"for {name or 'the axis'}, limited by {worst.limited_by}"
        )

    if options.interface != "effort":
        wiring["interface"] = options.interface
    common = wiring | {
        "sample_period": source.period,
        "loop_delay": source.delay,
        "timeout": max(0.1, 10.0 * source.period),
        **(
            {"stall_timeout": 2.0, "on_fault": "stop"} if axes[0].is_joint else {"on_fault": "zero"}
        ),
    }
    joints = {a.name: tunings[a.name].values | a.limits | links.get(a.name, {}) for a in axes}
    # This refuses what the nodes would, before anything is written.
    settings = {name: Settings.from_values(common | arm | own) for name, own in joints.items()}
    text = parameter_file(
        ["Written by apc tune.", *source.notes, meaning], common | arm, joints, notes
    )
    with replacing(options.out, figure, force=options.force) as (file_draft, figure_draft):
        file_draft.write_text(text, encoding="utf-8")
        if source.fits:
            from apc_ros.tuning.fit_figure import draw_fits

            draw_fits(source.fits, [axis.output_unit for axis in axes], figure_draft)
    if source.fits:
        print(f"wrote {figure}, which shows the fit")
    if wiring.get("command_type") == "joint_trajectory":
        print(jtc_config.describe(wiring["command_topic"], settings))
    print(f"wrote {options.out}")
    return 0


def _tune(
    source: "Source", options: argparse.Namespace, *, rigid: bool
) -> tuple[dict[str, float], dict[str, "Tuning"]]:
    """The error that each axis aims for, and its tuning."""
    from apc_ros.cli.tune_servos import tune_servos
    from apc_ros.tuning.other_plants import default_accuracy, tune_plant
    from apc_ros.tuning.tuner import DEFAULT_ACCURACY, tune_axis, tune_rigid_arm

    axes, timing = source.axes, (source.period, source.delay)
    aims = {
        a.name: options.accuracy
        or (DEFAULT_ACCURACY * a.scale if a.is_joint else default_accuracy(a))
        for a in axes
    }
    if options.interface != "effort":
        return aims, tune_servos(source, options.interface)
    if rigid:
        return aims, tune_rigid_arm(axes, *timing, min(aims[a.name] / a.scale for a in axes))
    tune = tune_axis if axes[0].is_joint else tune_plant
    return aims, {axis.name: tune(axis, *timing, aims[axis.name]) for axis in axes}
