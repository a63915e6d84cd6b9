"""Keeps the parameters that both nodes use equal, whichever node they are set on.

The controller has the last word. It publishes all its joints' settings, latched, and the observer
adopts them. A change that is made on the observer goes to the controller, and so comes back.
The observer answers with its own gains, which the controller needs to judge the loop's stability.
"""

import json
from collections.abc import Mapping
from typing import Any

from std_msgs.msg import String

from apc_ros.errors import InputError
from apc_ros.nodes.messages.observer_link import beside_estimate
from apc_ros.nodes.messages.qos_and_stamps import LATCHED, RELIABLE
from apc_ros.nodes.process.lifecycle import ManagedNode
from apc_ros.parameters import topics
from apc_ros.parameters.declaration import specs
from apc_ros.parameters.settings import ControllerSettings, ObserverSettings
from apc_ros.parameters.values import Values

_CONTROLLERS, _OBSERVERS = specs(ControllerSettings), specs(ObserverSettings)
# The observer cannot change what it has been built for, such as the sample period.
_TO_OBSERVER = {n for n, spec in _CONTROLLERS.items() if spec.live or n not in _OBSERVERS}
_TO_OBSERVER.add("timeout")
_TO_CONTROLLER = {name for name, spec in _OBSERVERS.items() if spec.live}
_GAINS = {"r_inf", "gammas"}


class SharedSettings:
    """One node's end. `leads` is true for the controller's."""

    def __init__(self, node: ManagedNode, names: list[str], *, leads: bool) -> None:
        self._node, self._names, self._leads = node, names, leads
        self._known = dict(node.parameters.values)
        self._sent: dict[str, Any] = {}
        self._adopting = False
        ways = [(topics.SETTINGS, LATCHED), (topics.CHANGES, RELIABLE)]
        (out, out_qos), (back, back_qos) = ways if leads else reversed(ways)
        # Subscribed first, so that a peer which has heard us knows where to answer.
        node.subscribe(String, beside_estimate(node, back), self._on_message, back_qos)
        self._publisher = node.publisher(String, beside_estimate(node, out), out_qos)

    def share(self, values: Values) -> None:
        """Call this with the node's values whenever they change."""
        known, self._known = self._known, dict(values)
        if self._leads:
            # A value that has been unset stays in the message, as None.
            names = _among({**self._sent, **values}, _TO_OBSERVER)
            self._sent = {name: values.get(name) for name in names}
        elif self._adopting:
            return
        else:
            names = _among({**known, **values}, _TO_CONTROLLER)
            self._sent = {n: values.get(n) for n in names if values.get(n) != known.get(n)}
        self._send(self._sent)

    def _send(self, values: Mapping[str, Any]) -> None:
        self._publisher.publish(String(data=json.dumps({"joints": self._names, "values": values})))

    def _on_message(self, message: String) -> None:
        self._adopting = True
        try:
            content = json.loads(message.data)
            if content["joints"] == self._names:
                self._node.parameters.adopt(content["values"])
                if not self._leads:
                    gains = {"r_inf": _OBSERVERS["r_inf"].default, **self._node.parameters.values}
                    self._send({name: gains[name] for name in _among(gains, _GAINS)})
        except (InputError, ValueError, KeyError, TypeError) as error:
            other = "observer" if self._leads else "controller"
            self._node.get_logger().error(f"cannot take the {other}'s parameters: {error}")
        finally:
            self._adopting = False


def _among(values: Mapping[str, Any], leaves: set[str]) -> list[str]:
    return [name for name in values if name.rpartition(".")[2] in leaves]
