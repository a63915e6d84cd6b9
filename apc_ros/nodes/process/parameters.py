"""Declare a node's parameters to ROS, and check every change to them."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from apc_ros.control.declaration import Declared, Spec, specs
from apc_ros.control.settings import ControllerSettings, ObserverSettings
from apc_ros.errors import InputError
from apc_ros.parameters.simulator import SimulatorSettings
from apc_ros.parameters.values import Values, checked, for_ros, is_unset, spec_of
from apc_ros.parameters.wiring import ControllerWiring, ObserverWiring, Wiring

_OWNERS: tuple[tuple[str, tuple[type[Declared], ...]], ...] = (
    ("apc_controller", (ControllerSettings, ControllerWiring)),
    ("ppo_observer", (ObserverSettings, ObserverWiring)),
    ("plant_simulator", (SimulatorSettings,)),
)


class NodeParameters:
    """A node's parameters as checked, flat values.

    All nodes may be given one file. Each declares its own part, keeps the rest in `values` for
    its checks, and refuses a name that belongs to nobody. `apply` takes the new values before a
    change is accepted, and refuses by raising `InputError`.
    """

    def __init__(
        self,
        node: Node,
        shared: Sequence[type[Declared]],
        per_axis: type[Declared] | None,
        apply: Callable[[Values], None],
    ) -> None:
        self._node = node
        self._apply = apply
        self._axis_specs = specs(per_axis) if per_axis else {}
        # rclpy offers no public way to see an override that was never declared.
        overrides = node._parameter_overrides
        self.values = checked({name: each.value for name, each in overrides.items()})
        own = {name: spec for cls in shared for name, spec in specs(cls).items()}
        self._declared: set[str] = set()
        self._declare({**own, **self._axis_specs})
        self.declare_joints()
        node.add_pre_set_parameters_callback(self._normalise)
        node.add_on_set_parameters_callback(self._on_set)

    def declare_joints(self) -> None:
        """Declare `JOINT.NAME` for every joint. One that is `unset` follows the shared value."""
        self._declare(
            {
                f"{joint}.{name}": spec
                for joint in self._joints()
                for name, spec in self._axis_specs.items()
                if spec.per_joint
            }
        )

    def adopt(self, given: Values) -> None:
        """Take another node's values, also those that this node uses but does not declare."""
        values = checked({**self.values, **given})
        if values == self.values:
            return
        self._apply(values)
        before, self.values = self.values, values
        self._node.set_parameters_atomically(
            [
                Parameter(name, value=for_ros(values.get(name)))
                for name in given
                if name in self._declared and values.get(name) != before.get(name)
            ]
        )

    def why_absent(self, name: str) -> str:
        """Why this node has no such parameter."""
        try:
            spec_of(name, self._joints())
        except InputError as error:
            return str(error)
        leaf = name.rpartition(".")[2]
        owner = next(node for node, classes in _OWNERS if any(leaf in specs(c) for c in classes))
        return f"{name} belongs to the node {owner}; set it there"

    def _joints(self) -> Sequence[str]:
        return Wiring.from_values(self.values).joints

    def _declare(self, wanted: dict[str, Spec]) -> None:
        declarations: list[Any] = []
        for name, spec in wanted.items():
            if name not in self._declared:
                default = None if spec.required or "." in name else spec.default
                # Dynamic typing lets 10 and "1e-3" through to our own conversion.
                descriptor = ParameterDescriptor(
                    description=spec.description,
                    additional_constraints=spec.accepts,
                    dynamic_typing=True,
                )
                declarations.append((name, for_ros(self.values.get(name, default)), descriptor))
        if declarations:
            self._node.declare_parameters("", declarations, ignore_override=True)
        self._declared.update(wanted)

    def _normalise(self, parameters: list[Parameter]) -> list[Parameter]:
        """Store 10 as 10.0. What cannot be converted goes on, to be refused with the reason."""
        normalised = []
        for parameter in parameters:
            if parameter.name in self._declared:
                with suppress(InputError):
                    parameter = Parameter(parameter.name, value=for_ros(self._convert(parameter)))
            normalised.append(parameter)
        return normalised

    def _convert(self, parameter: Parameter) -> Any:
        if is_unset(parameter.value):
            return None
        name = parameter.name
        return spec_of(name, [name.rpartition(".")[0]]).coerce(name, parameter.value)

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        try:
            changes = {
                each.name: self._convert(each)
                for each in parameters
                if each.name in self._declared
                and each.value != self._node.get_parameter(each.name).value
            }
            if changes and (values := checked({**self.values, **changes})) != self.values:
                self._apply(values)
                self.values = values
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)
