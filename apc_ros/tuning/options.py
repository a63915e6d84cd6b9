"""The tuner's options. Each is declared here once, as a flag of `apc tune` and as a keyword.

Messages name an option by its flag, and `as_keywords` rewords them for a caller in Python.
"""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from apc_ros.bringup.drivers import DRIVERS
from apc_ros.errors import InputError
from apc_ros.parameters.declaration import Spec, specs
from apc_ros.parameters.interface import INTERFACES
from apc_ros.parameters.topics import COMMAND_TYPES
from apc_ros.phrases import listing, nearest

T = TypeVar("T")
# A plant comes in any units, so an option's range is far wider than a parameter's.
_LARGEST = 1e30
_POSITIVE = 1.0 / _LARGEST
# Other names of an option, which read better with a CSV.
ALIASES = {"output_column": "state_topic", "command_column": "command_topic"}


def _option(kind: type, metavar: str, text: str, **limits: Any) -> Any:
    """`metavar` has a word for each value. An option that is not given is empty, or 0."""
    many = " " in metavar
    defaults: dict[str, Any] = {"default": () if many else kind(), "high": _LARGEST}
    spec = Spec(kind, text, many=many, **(defaults | limits))
    return field(default=spec.default, metadata={"spec": spec, "metavar": metavar.split()})


def _each(text: str, low: float = _POSITIVE) -> Any:
    """One number for all joints, or one for each."""
    return _option(float, "X ...", text, low=low)


@dataclass(frozen=True)
class _Plant:
    """the plant"""

    model: str = _option(
        str,
        "FILE",
        "a URDF, xacro or MJCF file; package://PACKAGE/FILE; topic:/robot_description; or "
        "example-robot-data:NAME",
    )
    inertia: Sequence[float] = _option(
        float, "MIN MAX", "the range of a joint's inertia, in kg·m²", low=_POSITIVE
    )
    gain: Sequence[float] = _option(
        float,
        "MIN MAX",
        "the range of the output's acceleration for one unit of command; with --relative-degree "
        "N, of its Nth derivative",
        low=_POSITIVE,
    )
    recording: str = _option(
        str,
        "PATH",
        "a bag, CSV or LeRobot dataset of commands and outputs; it may go with a --model",
    )
    arguments: Sequence[str] = _option(str, "NAME:=VALUE ...", "xacro's arguments, after its file")
    relative_degree: str = _option(
        str,
        "",
        "tune a plant that is not a joint: 1 for a motor's speed, 2 for a height, and so on; auto "
        "finds it from the --recording",
        choices=("1", "2", "3", "4", "auto"),
    )
    joints: Sequence[str] = _option(
        str,
        "NAME ...",
        "the joints to control, in the order of the commands (default: the model's)",
    )
    travel: Sequence[float] = _each(
        "a sliding joint's travel in m, and 0 for a turning one; or the range of another plant's "
        "output",
        0.0,
    )
    direction: int = _option(int, "", "-1 if a positive command lowers the output", choices=(1, -1))


@dataclass(frozen=True)
class _Log:
    """what a --recording does not say itself"""

    command_file: str = _option(str, "FILE", "a CSV of the commands, if they are kept apart")
    columns: Sequence[str] = _option(
        str, "HEADING ...", "the headings of a CSV that has none, such as t u 'y (deg)'"
    )
    time_unit: str = _option(str, "UNIT", "the unit of its times, such as ms or us (default: s)")
    output_unit: str = _option(
        str, "UNIT", "the unit of its outputs and commanded positions, such as deg (default: SI)"
    )


LOG_OPTIONS = tuple(specs(_Log))


@dataclass(frozen=True)
class _Driver:
    """the driver"""

    driver: str = _option(
        str, "", "a known driver, whose topics and usual rate are taken", choices=tuple(DRIVERS)
    )
    command_type: str = _option(
        str,
        "",
        "the message that the driver takes (default under ros2_control: joint_trajectory)",
        choices=tuple(COMMAND_TYPES),
    )
    state_topic: str = _option(
        str, "TOPIC", "the topic with the driver's positions, or their column in a CSV"
    )
    command_topic: str = _option(
        str,
        "TOPIC",
        "the topic or column of the commands; {joint} in a topic stands for each joint's name",
    )
    interface: str = _option(
        str,
        "",
        "the kind of command that the driver takes (default: effort)",
        choices=INTERFACES,
        default="effort",
    )
    rate: float = _option(float, "HZ", "the rate of the driver's measurements", low=_POSITIVE)
    delay: float | None = _option(
        float,
        "S",
        "the time from a measurement until its command takes effect (default: one sample)",
        low=0.0,
        default=None,
    )
    lag: Sequence[float] = _each(
        "the time constant of a position or velocity servo, in s (default: 0.03)", 0.0
    )
    stiffness: Sequence[float] = _each(
        "the driver's own position gain under --interface impedance, in N·m/rad (default for a "
        "trajectory controller: chosen, and printed)"
    )
    damping: Sequence[float] = _each("its velocity gain, in N·m·s/rad", 0.0)
    encoder_bits: int = _option(
        int,
        "N",
        "the encoder's resolution over one turn, or over the --travel (default: 14)",
        low=6,
        high=40,
    )
    noise: Sequence[float] = _each("the reading's standard deviation", 0.0)


@dataclass(frozen=True)
class _Limits:
    """limits"""

    u_max: Sequence[float] = _each("the largest effort; for a servo, its top speed")
    u_min: Sequence[float] = _each("the smallest command (default: minus --u-max)", Spec.low)
    rate_max: Sequence[float] = _each(
        "the fastest change of the effort, per second; for a servo, its top acceleration"
    )
    velocity_max: Sequence[float] = _each("the top speed of any motion, in rad/s")
    acceleration_max: Sequence[float] = _each("the top acceleration of any motion, in rad/s²")
    jerk_max: Sequence[float] = _each("the top jerk of any motion, in rad/s³; 0 is none", 0.0)
    joint_limits: str = _option(
        str, "FILE", "take limits from MoveIt's joint_limits.yaml, or from a parameter file of ours"
    )


@dataclass(frozen=True)
class _Arm:
    """details of the arm"""

    rotor_inertia: Sequence[float] = _each(
        "the motor's inertia times the gear ratio squared, in kg·m², which a URDF lacks", 0.0
    )
    friction: Sequence[float] = _each(
        "the dry friction, in N·m (default: 5% of the effort limit)", 0.0
    )
    no_arm_model: bool = _option(bool, "", "take no feedforward from the --model")
    rigid: bool | None = _option(
        bool,
        "",
        "the joints have no elastic gears, so feed back through the inertia matrix of the "
        "--model; a simulator's --driver implies it",
        default=None,
    )
    stop_on_contact: bool = _option(
        bool,
        "",
        "fault and go back when the arm touches something; it needs a --model, and is not a "
        "safety function",
    )
    gravity: Sequence[float] = _option(
        float,
        "X Y Z",
        "gravity in the axes of the base, in m/s², for an arm on a wall or a ceiling (default: "
        "0 0 -9.81)",
    )
    driver_adds_gravity: bool | None = _option(
        bool,
        "",
        "whether the driver adds the arm's weight to each effort; --driver ros2_control needs the "
        "answer, and ur and franka imply it",
        default=None,
    )


@dataclass(frozen=True)
class _Spec:
    """the spec: an accuracy, with a step, a sine or a load"""

    accuracy: float = _option(
        float,
        "E",
        "the error that must be reached, in the output's units; alone, it is estimated for a "
        "standard sine (default: aim for 0.0005 rad on a joint, or 2% of another plant's range)",
        low=_POSITIVE,
    )
    settling_time: float = _option(
        float,
        "S",
        "the time after which the accuracy must hold (default for a --sine: one period)",
        low=_POSITIVE,
    )
    step: Sequence[float] = _each("the size of a step of the target")
    sine: Sequence[float] = _option(
        float, "AMPLITUDE RAD/S", "a sine for the target to follow", low=_POSITIVE
    )
    load: Sequence[float] = _each(
        "the largest load, in the command's units; it may be steady, or come at once", 0.0
    )

    @property
    def has_spec(self) -> bool:
        return bool(self.settling_time or self.step or self.sine or self.load)

    def motion_size(self, step: float) -> float:
        """The range that the spec's motion covers, on an axis with that `step`."""
        return 2.0 * self.sine[0] if self.sine else step

    def check_spec(self, *, takes_effort: bool) -> None:
        if self.step and self.sine:
            raise InputError("give only one of --step and --sine")
        if self.load and not takes_effort:
            raise InputError("a servo bears its own load, so leave --load out")
        if self.has_spec and not (self.step or self.sine or self.load and all(self.load)):
            raise InputError("a spec needs a --step, a --sine or a --load above 0 to settle after")
        if self.has_spec and not self.accuracy:
            raise InputError("a spec needs the --accuracy that must be reached")
        if self.has_spec and not (self.settling_time or self.sine):
            raise InputError("a spec needs the --settling-time after which the accuracy must hold")


@dataclass(frozen=True)
class _Result:
    """the result"""

    out: str = _option(str, "FILE", "the parameter file to write (default: apc.yaml)")
    force: bool = _option(bool, "", "overwrite earlier results")


@dataclass(frozen=True)
class Options(_Plant, _Log, _Driver, _Limits, _Arm, _Spec, _Result):
    """What the user has said. Each base class is a group in --help, headed by its docstring."""

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Options":
        """Convert and check values or their texts. None stands for an option that is not given."""
        known, values = {each.name: each.metadata for each in fields(cls)}, {}
        for key, value in given.items():
            name = ALIASES.get(key, key)
            if name not in known:
                raise InputError(f"unknown option {key}{nearest(key, known)}")
            if value is None:
                continue
            spec, words = known[name]["spec"], known[name]["metavar"]
            if hasattr(value, "tolist"):  # An array or a number of numpy's.
                value = value.tolist()
            if isinstance(value, os.PathLike):
                value = os.fspath(value)
            elif name == "arguments" and isinstance(value, Mapping):
                value = [f"{argument}:={text}" for argument, text in value.items()]
            elif words in (["FILE"], ["PATH"]) and not (isinstance(value, str) and value):
                raise InputError(f"{flag(name)} must be a path, got {value!r}")
            values[name] = value = spec.coerce(flag(key), value)
            if spec.many and "..." not in words and len(value) != len(words):
                raise InputError(f"{flag(name)} takes {len(words)} numbers: {listing(words)}")
        sources = [(each, "inertia", "gain") for each in ("model", "recording")]
        for rivals in (*sources, ("encoder_bits", "noise")):
            if len(both := [flag(name) for name in rivals if values.get(name)]) > 1:
                raise InputError(f"give only one of {listing(both)}")
        return cls(**values)

    @property
    def takes_effort(self) -> bool:
        return self.interface in ("effort", "impedance")

    @property
    def is_simulated(self) -> bool:
        """Whether the driver is a simulator, whose arm is exactly its model."""
        return bool(self.driver) and DRIVERS[self.driver].simulated

    def need(self, *names: str) -> None:
        if missing := [flag(name) for name in names if not getattr(self, name)]:
            raise InputError(f"{' and '.join(missing)} must be given: a guess could break a robot")

    def each(self, name: str, joints: Sequence[T]) -> Iterator[tuple[T, float]]:
        """Each joint with its value of that option, or nothing if the option was not given."""
        given, count = getattr(self, name), len(joints)
        if len(given) not in (0, 1, count):
            raise InputError(
                f"{flag(name)} has {len(given)} values for {count} joints; give 1 or {count}"
            )
        return zip(joints, given * count, strict=False)


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


@contextmanager
def as_keywords() -> Iterator[None]:
    """Reword errors, with `u_max` for --u-max and interface='position' for --interface position."""
    try:
        yield
    except InputError as error:
        raise InputError(
            re.sub(r"(?<![\w/-])--([a-z-]+)( [\w-]+)?", _keyword, str(error))
        ) from None


def _keyword(match: re.Match[str]) -> str:
    known, name, rest = specs(Options), match[1].replace("-", "_"), match[2] or ""
    switch = name if name in known else name.removeprefix("no_")
    spec = known.get(ALIASES.get(name, switch))
    if not spec:
        return match[0]
    if spec.kind is bool and rest != " must":
        return f"{switch}={switch == name}{rest}"
    if rest.strip() in spec.choices:
        return f"{name}={rest.strip()!r}"
    return f"{name}={rest.strip()}" if re.match(r" -?\d", rest) else f"`{name}`{rest}"
