"""The order in which a forward controller reads a Float64MultiArray, which has no names."""

from collections.abc import Sequence
from time import monotonic
from typing import Any

from rclpy.clock import Clock, ClockType

from apc_ros.nodes.messages.remote_parameters import RemoteParameters
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.phrases import listing

_PERIOD = 0.1  # s between two looks, while an answer is expected.
_DISCOVERY = 0.5  # s in which a subscriber's name and its parameter service are discovered.
_PATIENCE = 3.0  # s that the start waits on the owner's service, or another subscriber's answer.


class JointOrder:
    """Asks each subscriber for its `joints` parameter. One that has none is taken on trust.

    The topic's *owner* is the node that it is named after. If that has parameters, nothing is sent
    until it has answered, whenever it appears. Other subscribers delay only the first command,
    and only if `asks_all`.
    """

    def __init__(
        self, node: ManagedNode, publisher: Any, joints: Sequence[str], *, asks_all: bool
    ) -> None:
        self._node, self._publisher, self._joints = node, publisher, list(joints)
        self._owner = publisher.topic_name.rpartition("/")[0]
        self._asks_all, self._has_sent = asks_all, False
        # By node: its parameters, and when it was met.
        self._asked: dict[str, tuple[RemoteParameters, float]] = {}
        self._listeners, self._changed_at, self._waits = -1, 0.0, False
        self._places: list[int] = []
        self.problem = ""
        node.until_cleanup(lambda _: self._forget(set(self._asked)), None)
        self._timer = node.timer(_PERIOD, self._look, Clock(clock_type=ClockType.STEADY_TIME))

    @property
    def is_known(self) -> bool:
        """Whether commands may go out now."""
        if self._publisher.get_subscription_count() != self._listeners:
            self._look()
        return not (self._waits or self.problem)

    def arrange(self, commands: Sequence[float]) -> Sequence[float]:
        """`commands`, which are about to be sent, in the subscriber's order."""
        self._has_sent = self._has_sent or self._listeners > 0
        return [commands[i] for i in self._places] if self._places else commands

    def _look(self) -> None:
        listeners, now = self._publisher.get_subscription_count(), monotonic()
        if listeners != self._listeners:
            self._listeners, self._changed_at = listeners, now
        found = self._node.get_subscriptions_info_by_topic(self._publisher.topic_name)
        # A subscriber is matched a moment before the graph has its name.
        named = [each for each in found if each.node_namespace.startswith("/")]
        is_unnamed = len(named) < listeners and now - self._changed_at < _DISCOVERY
        names = {f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in named}
        if is_unnamed and self._owner in self._node_names():
            names.add(self._owner)
        self._forget(set(self._asked) - names)
        pending = [n for n in names if (self._asks_all or n == self._owner) and self._is_pending(n)]
        is_first = self._asks_all and not self._has_sent
        self._waits = self._owner in pending or (is_first and (is_unnamed or bool(pending)))
        is_owner_silent = self._owner in names and not self._asked[self._owner][0].is_answered
        is_open = pending or is_unnamed or is_owner_silent
        self._timer.reset() if is_open else self._timer.cancel()

    def _node_names(self) -> list[str]:
        found = self._node.get_node_names_and_namespaces()
        return [f"{namespace.rstrip('/')}/{name}" for name, namespace in found]

    def _is_pending(self, name: str) -> bool:
        """Ask that node, unless it has answered. Returns whether an answer is still expected."""
        if name not in self._asked:
            remote = RemoteParameters(self._node, name, [["joints"]], self._on_answer)
            self._asked[name] = remote, monotonic()
        remote, met = self._asked[name]
        if remote.is_answered:
            return False
        if not remote.ask():
            return monotonic() - met < (_PATIENCE if name == self._owner else _DISCOVERY)
        return name == self._owner or monotonic() - met < _PATIENCE

    def _on_answer(self) -> None:
        if self._asked:  # An answer can come after the node was cleaned up.
            self._look()

    def _take_answers(self) -> None:
        answers = {name: each.values.get("joints") for name, (each, _) in self._asked.items()}
        told = {
            name: [*map(str, each)]
            for name, each in answers.items()
            if isinstance(each, list) and each
        }
        name = self._owner if self._owner in told else next(iter(told), "")
        ours, theirs = self._joints, told.get(name, self._joints)
        self.problem, self._places = "", []
        if sorted(theirs) != sorted(ours):
            self.problem = (
                f"{name} takes commands for {listing(theirs)}, but joints has {listing(ours)}: "
                "give both the same joints"
            )
        elif theirs != ours:
            self._places = [ours.index(joint) for joint in theirs]

    def _forget(self, names: set[str]) -> None:
        for name in names:
            self._asked.pop(name)[0].close()
        self._take_answers()
