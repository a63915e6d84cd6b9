"""What the tuner starts from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from apc_ros.tuning.axis import Axis
from apc_ros.tuning.options import Options

if TYPE_CHECKING:
    from apc_ros.plants.models.mujoco_model import RobotModel
    from apc_ros.recordings.recording import Recording
    from apc_ros.tuning.identification.joints import IdentifiedJoints
    from apc_ros.tuning.identification.plants import IdentifiedPlant
    from apc_ros.tuning.identification.servos import ServoFit

SLOWEST_RATE = 0.01  # Hz: enough for an oven. A lower rate is in the wrong unit.
FASTEST_RATE = 1e5  # Hz: more than a current loop. A higher rate is in the wrong unit.


@dataclass
class Source:
    """All that is known of the plant. `read_source` fills it in, a step at a time."""

    # The user's, with the gaps that a known driver or a bag can fill.
    options: Options
    notes: list[str] = field(default_factory=list)
    is_joint: bool = True
    # Under --interface impedance, `options` say effort, since the law is designed in that way.
    has_driver_pd: bool = False
    axes: list[Axis] = field(default_factory=list)
    # In seconds.
    period: float = 0.0
    delay: float = 0.0
    # The parameters of the whole arm that need no design, such as its topics.
    parameters: dict[str, Any] = field(default_factory=dict)
    robot: "RobotModel | None" = None
    recording: "Recording | None" = None
    # What a recording showed of each plant that is no joint.
    fits: "Sequence[IdentifiedPlant]" = ()
    # What it showed of joints under efforts, or of each servo.
    joints: "IdentifiedJoints | None" = None
    servos: "Sequence[ServoFit]" = ()
    # Under efforts with a model: the least, the likeliest and the most inertia of each rotor.
    rotors: Sequence[Sequence[float]] = ()

    @property
    def has_arm_model(self) -> bool:
        has_masses = self.robot is not None and self.robot.has_masses
        return has_masses and self.options.interface != "velocity" and not self.options.no_arm_model

    def given(self, option: str) -> Iterator[tuple[Axis, float]]:
        """Each axis with its value of that option, or nothing if the option was not given."""
        return self.options.each(option, self.axes)

    def take(self, option: str, *attributes: str) -> None:
        """Copy an option, if it was given, to these attributes of each axis, or to its namesake."""
        for axis, value in self.given(option):
            for attribute in attributes or [option]:
                setattr(axis, attribute, value)
