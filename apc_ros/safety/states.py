"""The loop's whole state machine, and what each joint is sent in each state.

A joint's `Mode` alone says where its command comes from. `next_state` alone changes a mode, and
`faults.py` lists the events that it takes.

A trajectory controller is sent the same commands, each with a braking tail. While some joint has no
position at all it is sent nothing, and no joint is controlled: it runs its last tail, and holds.
"""

from collections.abc import Sequence
from enum import Enum
from typing import Final, NamedTuple

from apc_ros.law.transform import within
from apc_ros.parameters.settings import ControllerSettings
from apc_ros.safety.faults import Event, Fault, Response, Signal

# Started or reset, with no sample yet.
WAITING: Final = "waiting"
TRACKING: Final = "tracking"
# After a fault: the references brake at stop_acceleration, and then rest.
STOPPING: Final = "stopping"
HOLDING: Final = "holding"
# On the way out: the same, for as long as it takes to learn the effort that holds each joint.
DEACTIVATING: Final = "deactivating"
# After a fault, no joint has a reading.
BLIND: Final = "blind"
# After a fault, no joint is controlled until a reset.
RELEASED: Final = "released"
# The node has stopped. It sends the safe values five times, and then nothing.
INACTIVE: Final = "inactive"
# The phases in which the law acts on measurements, and those with the one that waits for them.
CONTROLLING: Final = (TRACKING, STOPPING, HOLDING, DEACTIVATING)
RUNNING: Final = (*CONTROLLING, BLIND)


class Mode(Enum):
    """What a joint is sent. Every change of a command keeps to the rate limit."""

    CONTROLLED = "The law's command, or the catch's. After a fault, its reference brakes and rests."
    NO_READING = (
        "Its safe value. If the arm was moving under efforts, and every joint has `on_fault: "
        "stop`, the arm model first brakes the joint. Once the reading is believed again, the "
        "joint is controlled, and held where it is. Under `zero` or `hold` it is released instead, "
        "and a position command goes to it."
    )
    RELEASED = (
        "Its safe value. A joint with the catch is controlled again once it moves by a tenth of "
        "`error_max`. So is any joint that is lost and found, which is done on purpose to one that "
        "keeps moving, or stays far off its reference."
    )
    LOCKED_OUT = "Its safe value, until a reset."


def safe_value(settings: ControllerSettings, holding_effort: float, last: float) -> float:
    """Where the law's u goes while a joint is not controlled. `last` is the present u.

    The `holding_effort` is the joint's mean command at its last rest, or in motion an estimate of
    the command without inertia and friction.

    A servo's u is its velocity. So a velocity command goes to zero, and a position command brakes
    and stays where it then is, unless its joint is moved and does not go along when it yields.
    """
    if not settings.takes_effort or settings.on_fault == "zero":
        return settings.u_idle
    effort = holding_effort if settings.on_fault == "stop" else last
    return within(effort, settings.u_low, settings.u_max)


class State(NamedTuple):
    """`fault` is the first since the last reset. A new `token` has every joint found afresh."""

    phase: str
    modes: tuple[Mode, ...]
    fault: Event | None = None
    token: int = 0


def next_state(state: State, event: Event, stops: Sequence[bool], catches: Sequence[bool]) -> State:
    """The state after `event`.

    `stops` says which joints have `on_fault: stop` and a position, and `catches` which have the
    catch: those on efforts whose file gives their gain.
    """
    kind, phase = event.kind, state.phase
    if isinstance(kind, Fault):
        return _after_fault(state._replace(fault=state.fault or event), event, stops, catches)
    if kind is Signal.RESET and _has_dead_encoder(state):
        return state  # A start needs every reading, and would let go of the joints that are held.
    if kind is Signal.RESET or (kind is Signal.TAIL_ENDED and not state.fault):
        return State(WAITING, state.modes, None, state.token + 1)
    if kind is Signal.TAIL_ENDED and phase in RUNNING:
        return _blind(state)
    if kind is Signal.STARTED and phase == WAITING:
        return State(TRACKING, (Mode.CONTROLLED,) * len(stops), None, state.token)
    if kind is Signal.REFERENCES_RESTARTED and phase == TRACKING:
        return state._replace(phase=WAITING)
    if kind is Signal.READING_LOST:
        return _with_mode(state, Mode.NO_READING, [event.joint])
    if kind is Signal.READING_FOUND:
        may_act = phase == TRACKING or (phase in RUNNING and stops[event.joint])
        return _with_mode(state, Mode.CONTROLLED if may_act else Mode.RELEASED, [event.joint])
    if kind is Signal.DEACTIVATE and phase in CONTROLLING and any(stops):
        return _braking(state, DEACTIVATING, stops)
    if kind is Signal.DEACTIVATE or kind is Signal.SHUT_DOWN:
        return _open_loop(state, INACTIVE)

    is_blind = all(mode is Mode.NO_READING for mode in state.modes)
    if kind in (Signal.REFERENCES_MOVE, Signal.REFERENCES_REST, Signal.SETTLED):
        if phase == DEACTIVATING and (is_blind or kind is Signal.SETTLED):
            return _open_loop(state, INACTIVE)
        if phase in (STOPPING, HOLDING, BLIND):
            moving = STOPPING if kind is Signal.REFERENCES_MOVE else HOLDING
            return state._replace(phase=BLIND if is_blind else moving)
    return state


def _after_fault(
    state: State, event: Event, stops: Sequence[bool], catches: Sequence[bool]
) -> State:
    response, phase = event.response, state.phase
    if phase == INACTIVE:
        return state
    if response is Response.OPEN_LOOP or phase not in RUNNING or not any(stops):
        return _open_loop(state, RELEASED)
    state = _braking(state, STOPPING if phase == TRACKING else phase, stops)
    if response is Response.CATCH and catches[event.joint]:
        return state
    if response in (Response.CATCH, Response.RELEASE, Response.BACK_OFF, Response.UNDO_OWN_PUSH):
        return _with_mode(state, Mode.RELEASED, [event.joint])
    if response is Response.LOCK_OUT:
        return _with_mode(state, Mode.LOCKED_OUT, [event.joint])
    if response is Response.UNDO_PUSH:
        return _with_mode(state, Mode.RELEASED, range(len(stops)))
    if response is Response.FIND_ALL_AGAIN and phase != BLIND:
        return _blind(state)
    # With FIND_AGAIN the observer's half leaves that reading out, which signals READING_LOST.
    return state


def _has_dead_encoder(state: State) -> bool:
    is_encoder = state.fault and state.fault.kind in (Fault.NO_READING, Fault.READING_JUMPED)
    return bool(is_encoder) and Mode.NO_READING in state.modes and Mode.CONTROLLED in state.modes


def _braking(state: State, phase: str, stops: Sequence[bool]) -> State:
    """Only a joint with `on_fault: stop` stays controlled."""
    others = [i for i, mode in enumerate(state.modes) if mode is Mode.CONTROLLED and not stops[i]]
    return _with_mode(state._replace(phase=phase), Mode.RELEASED, others)


def _open_loop(state: State, phase: str) -> State:
    return _braking(state, phase, [False] * len(state.modes))


def _blind(state: State) -> State:
    lost = _with_mode(state, Mode.NO_READING, range(len(state.modes)))
    return lost._replace(phase=BLIND, token=state.token + 1)


def _with_mode(state: State, mode: Mode, joints: Sequence[int]) -> State:
    modes = [
        mode if i in joints and old is not Mode.LOCKED_OUT else old
        for i, old in enumerate(state.modes)
    ]
    return state._replace(modes=tuple(modes))


class Request(NamedTuple):
    """The state, as the observer's half is told it. `saturated` has a flag a joint, or none.

    After a contact, `retreat` is the pose that the references must go back to.
    """

    token: int
    state: str
    fault: str = ""
    saturated: tuple[bool, ...] = ()
    retreat: tuple[float, ...] = ()

    @property
    def allows_motion(self) -> bool:
        return self.state in (WAITING, TRACKING)
