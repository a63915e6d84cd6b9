"""The messages that the nodes would publish about a simulated run, as `rosbags` holds them."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from apc_ros.parameters import topics
from apc_ros.recordings.bag_traces import (
    ADAPTATION,
    LIMITS,
    MOTION,
    OUTSIDE,
    REQUEST,
    STATE,
    VALUES,
)
from apc_ros.recordings.bag_writer import BagWriter
from apc_ros.recordings.message_types import typestore
from apc_ros.recordings.plan_progress import PlanProgress
from apc_ros.simulation.sampled import ApcLaw
from apc_ros.simulation.scenario import Scenario
from apc_ros.simulation.world import World
from apc_ros.telemetry import (
    LAW_FIELDS,
    MOTION_FIELDS,
    adaptation,
    law_signals,
    motion_signals,
    samples_per_adaptation,
    state_settings,
    values_text,
)

_TOPICS = {
    STATE: f"/{topics.STATE}",
    LIMITS: f"/{topics.LIMITS}",
    MOTION: f"/{topics.MOTION}",
    ADAPTATION: f"/{topics.ADAPTATION}",
    OUTSIDE: f"/{topics.OUTSIDE_EFFORT}",
    REQUEST: f"/estimate/{topics.REQUEST}",
}
# The first sample's stamp, ns. A stamp of zero would mean none.
_EPOCH = 1_000_000_000


class Telemetry:
    """Pass this to `simulate` as `watch`. `publish` is given topic, type, stamp and message."""

    def __init__(
        self, scenario: Scenario, law: ApcLaw, publish: Callable[[str, str, int, Any], None]
    ) -> None:
        self._law, self._group, self._publish = law, law.group, publish
        self._types = typestore().types
        self._observes = scenario.settings[0].feedback == "output"
        self._every = samples_per_adaptation(scenario.sample_period)
        self._request: Any = None
        self._values: Any = None
        self._stamp = 0

    def __call__(self, world: World) -> None:
        if world.lost:
            return
        stamp = _EPOCH + round(1e9 * world.t)
        time = self._types["builtin_interfaces/msg/Time"](*divmod(stamp, 10**9))
        header = self._types["std_msgs/msg/Header"](time, "")
        fields = {STATE: self._state(world)}
        if not world.index % self._every:
            fields[ADAPTATION] = adaptation(self._group.supervisor)
            if self._group.settings[0].stop_on_contact:
                fields[OUTSIDE] = {
                    "position": [],
                    "velocity": [],
                    "effort": self._group.outside_efforts,
                }
        if self._observes and not self._group.tracker.sees_errors:
            fields[MOTION] = self._motion()
        for kind, own in fields.items():
            self._send(kind, stamp, header=header, **own)
        if self._group.values is not self._values:
            self._values, settings = self._group.values, self._group.settings
            u_min, u_max = [each.u_low for each in settings], [each.u_max for each in settings]
            self._send(LIMITS, stamp, u_min=u_min, u_max=u_max)
            text = self._types[VALUES](values_text(self._values, self._stamp))
            self._publish(f"/{topics.VALUES}", VALUES, stamp, text)
        self._stamp = stamp
        request = (self._group.supervisor.request, self._group.estimator.arbiter.scaling)
        if request != self._request:
            self._request = request
            own = {**request[0]._asdict(), "saturated": np.array(request[0].saturated, dtype=bool)}
            del own["retreat"]
            self._send(
                REQUEST, stamp, controller="/apc_controller", speed_scaling=request[1], **own
            )

    def _send(self, kind: str, stamp: int, **fields: Any) -> None:
        arrays = {
            key: np.array(each) for key, each in fields.items() if isinstance(each, list | tuple)
        }
        message = self._types[kind](name=self._group.names, **fields | arrays)
        self._publish(_TOPICS[kind], kind, stamp, message)

    def _state(self, world: World) -> dict[str, Any]:
        group, tracker = self._group, self._group.tracker
        return {
            "position": tracker.positions,
            "reference": tracker.references,
            "error": tracker.errors if self._observes else world.measured_errors(),
            **dict(zip(LAW_FIELDS, law_signals(group.supervisor), strict=True)),
            **state_settings(group.supervisor),
            "tracking": not group.fault,
        }

    def _motion(self) -> dict[str, Any]:
        values = (*motion_signals(self._group.estimator), *self._law.progress())
        return dict(zip((*MOTION_FIELDS, *PlanProgress._fields), values, strict=True))


@contextmanager
def recording(folder: Path, scenario: Scenario, law: ApcLaw) -> Iterator[Telemetry]:
    """A `Telemetry` that writes a new bag."""
    with BagWriter(folder) as writer:
        stores: dict[str, Callable[..., None]] = {}

        def publish(topic: str, kind: str, stamp: int, message: Any) -> None:
            if topic not in stores:
                stores[topic] = writer.add_topic(topic, kind)
            stores[topic](typestore().serialize_cdr(message, kind), stamp)

        yield Telemetry(scenario, law, publish)
    print(f"recorded {writer.count} messages to {folder}")
