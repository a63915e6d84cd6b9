"""The tuner's whole job: read what is known, design each axis, and write the parameters."""

import inspect
import math
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from apc_ros.atomic import check_writable, replacing
from apc_ros.bringup import jtc_config
from apc_ros.errors import InputError
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.settings import Settings
from apc_ros.tuning import summary
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.file_text import parameter_file
from apc_ros.tuning.impedance import add_driver_pd
from apc_ros.tuning.options import Options, as_keywords
from apc_ros.tuning.other_plants import default_accuracy, tune_plant
from apc_ros.tuning.reading import read_source
from apc_ros.tuning.servo_tuner import Servo, tune_servo
from apc_ros.tuning.source import Source
from apc_ros.tuning.tuner import DEFAULT_ACCURACY, Tuning, tune_axis, tune_rigid_arm


@dataclass(frozen=True)
class TuningResult:
    """What `tune` has chosen. Printing it gives the notes and the summary.

    Attributes:
        parameters: The file's values, flat, as `JointGroup` takes them: `u_max`, `elbow.u_max`.
        expected_errors: Each joint's expected error on the summary's motion, in rad or m. With a
            spec, it is the largest that was simulated. An axis with no name is under "". It is
            NaN for a servo that was not recorded.
        notes: What was measured or assumed, and any warnings about the input.
        summary: Each joint's expected error and error bound, and what limits them.
        text: The commented parameter file.
        ros2_control: The YAML to add to ros2_control's configuration, if the commands go to a
            trajectory controller. Otherwise it is empty.
    """

    parameters: dict[str, Any]
    expected_errors: dict[str, float]
    notes: list[str]
    summary: str
    text: str = field(repr=False)
    ros2_control: str = field(repr=False)
    _fits: Sequence[Any] = field(repr=False, compare=False)

    def __str__(self) -> str:
        return "\n".join([*self.notes, self.summary])

    def save(self, path: str | os.PathLike[str], *, force: bool = False) -> Path | None:
        """Write the parameter file. Only `force` lets it replace one.

        If a plant that is no joint was fitted to a recording, a figure of the fit is written beside
        the file, and its path is returned.
        """
        with as_keywords():
            return self._write(Path(path), force)

    def _write(self, path: Path, force: bool) -> Path | None:
        figure = path.parent / f"{path.stem}_fit.png"
        with replacing(path, figure, force=force) as (file_draft, figure_draft):
            file_draft.write_text(self.text, encoding="utf-8")
            if self._fits:
                from apc_ros.tuning.identification.figure import draw_fits

                draw_fits(self._fits, figure_draft)
        return figure if self._fits else None


def tune(**options: Any) -> TuningResult:
    """Choose every parameter from a robot model, a few numbers, or a recording.

    This is `apc tune`, and each keyword is one of the flags that `apc tune --help` lists, with `_`
    for `-`. Nothing is printed, and nothing is written unless `out` is given.

    Args:
        **options: Start from `model`, `recording`, `inertia=(MIN, MAX)` or `gain=(MIN, MAX)`.
            A limit such as `u_max` is one number for all joints, or a list with one for each. A
            switch is True or False, xacro's `arguments` are a dict, and None leaves an option out.

    Raises:
        InputError: An option is unknown, missing or out of range, a file cannot be used, or the
            `accuracy` or the spec is out of reach.

    Examples:
        >>> result = tune(inertia=(0.3, 1.0), u_max=20, rate_max=500, rate=500, joints=["elbow"])
        >>> result.parameters["sample_period"]
        0.002
    """
    with as_keywords():
        return run(Options.read(options))


# So that help() lists the keywords, and a shell completes them.
tune.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None)
        for name in specs(Options)
    ]
)


def run(options: Options, show: Callable[[str], None] | None = None) -> TuningResult:
    """The job of both `tune` and `apc tune`. `show` gets each message as soon as it is known."""
    tell = show or (lambda text: None)
    if options.out:
        check_writable(Path(options.out), force=options.force)
    options.check_spec(takes_effort=options.takes_effort)
    source = read_source(options, show_progress=bool(show))
    tell("\n".join(source.notes))
    told, result = len(source.notes), _tune_source(source, show_progress=bool(show))
    tell("\n".join([*source.notes[told:], result.summary]))
    if options.out and (figure := result._write(Path(options.out), options.force)):
        tell(f"wrote {figure}, which shows the fit")
    return result


def _tune_source(source: Source, *, show_progress: bool = False) -> TuningResult:
    axes, accuracy = source.axes, source.options.accuracy
    aims = {
        a.name: accuracy or (DEFAULT_ACCURACY * a.scale if a.is_joint else default_accuracy(a))
        for a in axes
    }
    if source.options.has_spec:
        from apc_ros.tuning.spec import tune_for_spec  # Its simulations are slow to import.

        tunings = tune_for_spec(source, partial(_design_axis, source), show_progress=show_progress)
    else:
        tunings = _design(source, aims)
        if source.joints or source.servos:
            from apc_ros.tuning.trial import try_on_fit

            tunings = try_on_fit(source, tunings)
    errors = {name: each.expected_error for name, each in tunings.items()}
    worst = max(errors, key=errors.__getitem__)
    if accuracy and errors[worst] > accuracy:
        raise InputError(
            f"--accuracy {accuracy:g} is out of reach, so nothing was written: the best possible "
            f"is {1.005 * errors[worst]:.3g}, for {worst or 'the axis'}, limited by "
            f"{tunings[worst].limited_by}. That is a cautious estimate for a standard sine: give "
            "your own --step or --sine to have it simulated"
        )

    shared = source.parameters
    joints = {a.name: tunings[a.name].values | a.parameters for a in axes}
    if source.has_driver_pd:
        add_driver_pd(source, joints)
    # This refuses what the nodes would, before anything is written.
    settings = {name: Settings.from_values(shared | own) for name, own in joints.items()}
    lines = {
        a.name: summary.describe_axis(a, settings[a.name], tunings[a.name], aims[a.name])
        for a in axes
    }
    meaning = summary.meaning(source)
    heading = ["Written by apc tune.", *source.notes, meaning]
    text, parameters = parameter_file(heading, shared, joints, lines)
    streams = shared.get("command_type") == "joint_trajectory"
    return TuningResult(
        parameters,
        {name: math.nan if tunings[name].is_guess else errors[name] for name in errors},
        source.notes,
        "\n".join([*lines.values(), meaning]),
        text,
        jtc_config.describe(shared["command_topic"], settings) if streams else "",
        source.fits,
    )


def _design(source: Source, aims: dict[str, float]) -> dict[str, Tuning]:
    axes = source.axes
    if source.parameters.get("inertia_feedback"):
        aim = min(aims[a.name] / a.scale for a in axes)
        return tune_rigid_arm(axes, source.period, source.delay, aim)
    return {a.name: _design_axis(source, a, aims[a.name]) for a in axes}


def _design_axis(source: Source, axis: Axis, aim: float) -> Tuning:
    timing, options = (source.period, source.delay), source.options
    if not options.takes_effort:
        return tune_servo(axis, Servo(options.interface, axis.lag, *timing, axis.dead_band))
    return (tune_axis if source.is_joint else tune_plant)(axis, *timing, aim)
