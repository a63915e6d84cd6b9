"""Every fault, with what it does and what it says. `states.py` has what each joint is then sent.

A monitor only names a fault. The tables in docs/faults.md are generated from this file.
"""

from enum import Enum
from typing import NamedTuple


class Response(Enum):
    """What a fault does to the joint that it names. Every other joint brakes and holds.

    All of this is for `on_fault: stop`. With `zero` or `hold`, no joint stays controlled.
    """

    BRAKE = "That joint brakes and holds too."
    CATCH = "That joint brakes and holds too if it has the catch, and is released if not."
    RETREAT = "Every joint goes back to where it was just before, and holds."
    RELEASE = "That joint is released."
    BACK_OFF = "That joint is released, and a position command goes back to the joint."
    LOCK_OUT = "That joint is released, and stays so until a reset."
    FIND_AGAIN = "That joint has no reading until it is found again."
    FIND_ALL_AGAIN = "No joint has a reading until it is found again."
    UNDO_OWN_PUSH = "That joint is released, and first takes its push back with an opposite one."
    UNDO_PUSH = "Every joint is released, and first takes its push back with an opposite one."
    OPEN_LOOP = "Every joint is released, and stays so until a reset."


_ERROR = "the error of {name}, {error:.4g}{unit}, passed error_max ({limit:g})"
_STUCK = "it is blocked, its motor is off, or its reading is frozen"
_DEAF = (
    "its sensor is stuck or has come off, its actuator is blocked or off, or control_direction is "
    "wrong"
)


class Fault(Enum):
    """Each fault's response, its condition in words, and its message. Its name is its code,
    in lower case.
    """

    # The readings.
    NO_SAMPLES = (
        Response.FIND_ALL_AGAIN,
        "No usable measurement comes for `timeout`.",
        "no {missing} for {seconds:.3g} s{cause}",
    )
    NO_READING = (
        Response.FIND_AGAIN,
        "One joint's reading is not finite for `timeout`, while the others' are. Until then, its "
        "error is taken to stay as it was.",
        "no usable measurement of {name} for {seconds:.3g} s: its reading is {reading}, so check "
        "its encoder",
    )
    READING_JUMPED = (
        Response.FIND_AGAIN,
        "For 40 ms, a reading needs more acceleration than `plant_gain_max` and `u_max` allow.",
        "the reading of {name} jumped by {size:.3g} rad (or m), which the joint cannot do, and has "
        "not come back in {seconds:.3g} s: check its encoder",
    )
    READING_STOPPED = (
        Response.FIND_AGAIN,
        "A reading stops from a speed at which no friction could stop it, and stays exactly the "
        "same for `freeze_timeout`.",
        "the reading of {name} stopped dead from a speed of {speed:.2g} rad/s (or m/s), and has "
        "not changed for {seconds:.3g} s: it is frozen, or the joint is blocked",
    )
    READINGS_QUIET = (
        Response.FIND_AGAIN,
        "Several readings were noisy, and all stay exactly the same for `freeze_timeout`. This "
        "names every joint.",
        "the readings have lost their noise, and have not changed for {seconds:.3g} s: they are "
        "frozen, so check the driver's link to the encoders",
    )
    JOGGED = (
        Response.FIND_AGAIN,
        "Under efforts or velocities, a joint keeps moving against its command, by more than "
        "`lead_max`.",
        "{name} keeps moving against its command, and is {error:.3g} rad (or m) off its "
        "reference: it is being jogged or pushed, or its driver does not obey",
    )
    WRONG_RATE = (
        Response.OPEN_LOOP,
        "The driver's rate is under 0.57 or over 2.5 times the file's at the start, or under a "
        "third of it later.",
        "the driver's samples come at {rate:.4g} Hz, but sample_period ({period:g}) is for "
        "{expected:.4g} Hz; change the driver's rate, or tune again for it",
    )

    # The error.
    PUSHED = (
        Response.CATCH,
        "The error passes `error_max`, for none of the reasons below.",
        _ERROR + ": it was knocked or pushed, jogged, or asked for more than it can do",
    )
    OVERLOADED = (
        Response.CATCH,
        "It does so with the command at its limit.",
        _ERROR + ": its command is at {bound}, so it is overloaded or was pushed",
    )
    SWINGING = (
        Response.CATCH,
        "It does so after changing sides.",
        _ERROR + ": it swings ever wider; the delay or the gain is more than the file says, so "
        "tune again",
    )
    LEFT_BEHIND = (
        Response.CATCH,
        "It does so while the joint stands still.",
        _ERROR + ": it did not move, so it is blocked, its motor is off, or it starts too late",
    )
    WRONG_SIGN = (
        Response.LOCK_OUT,
        "The command itself drives a joint that has never followed away from its reference.",
        "{name} runs away from its reference: it moves against its command, so control_direction "
        "is wrong",
    )
    RUNAWAY = (
        Response.LOCK_OUT,
        "A joint gains speed against a full command, and has never followed or is driven by it.",
        "{name} outruns its full command: it is overloaded, or control_direction is wrong",
    )

    # The arm model.
    CONTACT = (
        Response.RETREAT,
        "With `stop_on_contact`, a joint needs a command that the arm model cannot explain.",
        "{name} has met a force that the arm model cannot explain: the arm touched something, was "
        "pushed, or has a new payload. If not, lower contact_sensitivity",
    )

    # A joint that does not move.
    STALLED = (
        Response.RELEASE,
        "An effort pushes hard for `stall_timeout`, and the joint does not follow.",
        "{name} has not moved for {seconds:.3g} s under a command of {command:.3g} N·m (or N): it "
        "is blocked, or its motor is off",
    )
    SERVO_STALLED = (
        Response.BACK_OFF,
        "A position or velocity command does the same.",
        "{name} has not followed its command for {seconds:.3g} s: " + _STUCK,
    )
    SERVO_JOGGED = (
        Response.RELEASE,
        "A position servo has been moved by more than `lead_max`, and does not go along when its "
        "command yields.",
        "{name} is {error:.3g} rad (or m) off its reference, and does not answer its command: it "
        "is being jogged or pushed, or its driver does not obey",
    )
    FROZEN = (
        Response.UNDO_OWN_PUSH,
        "An effort has pushed by `stall_effort`, and the reading stays exactly the same for "
        "`freeze_timeout`. A joint that has never moved is first given 0.5 s to open its brakes.",
        "{name} has not moved by a single encoder step in {seconds:.3g} s under a command of "
        "{command:.3g} N·m (or N): " + _STUCK,
    )
    SERVO_FROZEN = (
        Response.RELEASE,
        "A velocity command has asked for a clear travel, and the reading stays exactly the same.",
        "{name} has been told to move by {travel:.3g} rad (or m), and has not moved by a single "
        "encoder step: " + _STUCK,
    )
    ALL_FROZEN = (
        Response.UNDO_PUSH,
        "A joint is released under efforts, and no reading has changed while several were pushed.",
        "{finding}",
    )

    # The response guard.
    NO_RESPONSE = (
        Response.RELEASE,
        "The output does not follow a push, and does not answer when that is withheld.",
        "{name} {behaviour} under a command of {command:.3g}, and did not answer when that was "
        "withheld: " + _DEAF,
    )
    OUTPUT_ESCAPED = (
        Response.RELEASE,
        "The output moves against its command, further than any load could take it.",
        "{name} has moved by {distance:.3g} against its command: " + _DEAF,
    )
    OUTPUT_STOPPED = (
        Response.RELEASE,
        "A joint stops dead under a saturated command, for 0.1 s.",
        "{name} has stopped dead under a command of {command:.3g}: " + _DEAF,
    )
    OUTPUT_JUMPED = (
        Response.FIND_ALL_AGAIN,
        "The output jumps in one sample, and is not back after ten.",
        "{name} jumped from {before:.4g} to {reading:.4g} in one sample, and has not come back: "
        "check its sensor",
    )

    # The loop itself.
    STOP_ASKED = (Response.BRAKE, "A program calls `JointGroup.stop`.", "{reason}")
    REFERENCE_RAN_AWAY = (
        Response.BRAKE,
        "A reference leaves the waypoints of its plan.",
        "{finding}",
    )
    OBSERVER_FAULT = (Response.BRAKE, "An observer of your own reports a fault.", "{reason}")
    MISMATCH = (
        Response.OPEN_LOOP,
        "The observer, or a forward controller, has other joints than the file. An observer of "
        "your own reports a fault of the whole loop.",
        "{reason}",
    )

    def __init__(self, response: Response, condition: str, message: str) -> None:
        self.response, self.condition, self.message = response, condition, message

    def event(self, joint: int = -1, **values: object) -> "Event":
        """This fault of the joint with that index, with the `values` that its message takes."""
        return Event(self, joint, self.message.format(**values))


class Signal(Enum):
    """What else changes the state."""

    STARTED = "The first sample after a start or a reset has come."
    RESET = "The user has asked for a fresh start."
    REFERENCES_RESTARTED = "The references have started afresh by themselves."
    READING_LOST = "A joint's reading is missing, or is not believed."
    READING_FOUND = "That joint's reading is believed again, or a released joint has moved."
    REFERENCES_MOVE = "During a stop, some reference moves."
    REFERENCES_REST = "During a stop, every reference rests."
    SETTLED = "They have rested for long enough to show the efforts that hold the joints."
    TAIL_ENDED = "A trajectory controller has braked the joints without us."
    DEACTIVATE = "The node has been asked to stop."
    SHUT_DOWN = "The node must stop now."


class Event(NamedTuple):
    """Something that happened, to the joint with the index `joint`, or with −1 to none."""

    kind: Fault | Signal
    joint: int = -1
    message: str = ""

    @property
    def code(self) -> str:
        return self.kind.name.lower()

    @property
    def response(self) -> Response | None:
        return self.kind.response if isinstance(self.kind, Fault) else None
