"""Tune for a spec: read it from the options, meet it on each axis, and write it into the file."""

import math
from dataclasses import asdict, replace

from apc_ros.errors import InputError
from apc_ros.parameters.spec_settings import SpecSettings
from apc_ros.progress import progress_bar
from apc_ros.tuning.axis import Axis
from apc_ros.tuning.other_plants import LOAD_SHARE
from apc_ros.tuning.source import Source
from apc_ros.tuning.spec_search import MOST_SAMPLES, Designer, meet_spec
from apc_ros.tuning.spec_trial import Trial
from apc_ros.tuning.tuner import Tuning

_NO_LOAD = 1e-6  # Of the command's amplitude. A model's lesser weight is its rounding.


def tune_for_spec(source: Source, design: Designer, *, show_progress: bool) -> dict[str, Tuning]:
    if source.parameters.get("inertia_feedback"):
        raise InputError("a spec is simulated on each joint alone, so it needs --no-rigid")
    trials = [_trial(source, axis) for axis in source.axes]
    tunings: dict[str, Tuning] = {}
    with progress_bar(len(trials), "axes simulated", shown=show_progress) as advance_to:
        for trial in trials:
            tuning = meet_spec(trial, design, lambda share: advance_to(len(tunings) + share))
            spec = trial.spec
            kept = {name: value for name, value in asdict(spec).items() if value}
            if spec.spec_sine:
                kept["spec_sine"] = list(spec.spec_sine)
            tunings[trial.axis.name] = replace(
                tuning, values=tuning.values | kept, proof=_describe(trial, tuning)
            )
            advance_to(len(tunings))
    return tunings


def _trial(source: Source, axis: Axis) -> Trial:
    options = source.options
    step, load = (
        next((value for each, value in source.given(name) if each is axis), None)
        for name in ("step", "load")
    )
    spec = SpecSettings(
        spec_accuracy=options.accuracy,
        spec_settling_time=options.settling_time or math.tau / options.sine[1],
        spec_step=step or 0.0,
        spec_sine=options.sine,
        spec_load=load or 0.0,
    )
    # A joint that wraps would turn the short way.
    room = 0.5 * axis.travel if axis.continuous else axis.travel
    if options.motion_size(step or 0.0) > room:
        raise InputError(f"the spec's motion is longer than the {room:.3g} that {axis.label} has")
    if load is None:
        # A recorded plant's own model stands for what its motion takes.
        unknown = 0.0 if axis.coefficients else LOAD_SHARE * axis.braking_effort
        weight = axis.load if axis.load > _NO_LOAD * axis.u_max else 0.0
        load = weight if axis.is_joint else unknown
    is_quantised = not options.noise and bool(options.encoder_bits or not options.recording)
    trial = Trial(axis, spec, source.parameters, load, is_quantised)
    if trial.samples() > MOST_SAMPLES:
        raise InputError(
            f"simulating the spec would take {trial.samples():,} samples a run, and the limit is "
            f"{MOST_SAMPLES:,}: ask for a shorter --settling-time or a faster --sine"
        )
    return trial


def _describe(trial: Trial, tuning: Tuning) -> str:
    axis, spec = trial.axis, trial.spec
    unit = f" {axis.unit if axis.is_joint else axis.output_unit}".rstrip()
    event = "the load comes"
    if spec.spec_step:
        event = f"a step of {spec.spec_step:g}{unit}"
    elif spec.spec_sine:
        event = (
            f"the start of a sine of ±{spec.spec_sine[0]:g}{unit} at {spec.spec_sine[1]:g} rad/s"
        )
    text = (
        f"meets the spec of {spec.spec_accuracy:g}{unit}: from {spec.spec_settling_time:.3g} s "
        f"after {event}, the error was at most {tuning.expected_error:.2g}{unit} in "
        f"{len(trial.cases())} simulations"
    )
    if trial.load:
        whose = "a" if spec.spec_load else "an assumed"
        text += f", with {whose} load of up to {trial.load:.3g}"
    if axis.speed_is_assumed and (speed := tuning.values["velocity_max"]) > axis.velocity_max:
        text += f". For that, its top speed is raised to {speed:g}{unit}/s"
    return text
