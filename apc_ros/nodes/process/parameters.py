"""Declare a node's parameters to ROS, and check every change to them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rcl_interfaces.srv import SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter

from apc_ros.errors import InputError
from apc_ros.nodes.process.rclpy_private import parameter_overrides
from apc_ros.parameters.declaration import LARGEST, Declared, Spec, specs
from apc_ros.parameters.in_force import in_force, merged, only_shown
from apc_ros.parameters.sections import OWNED
from apc_ros.parameters.values import ALL_SPECS, Values, checked, is_unset, spec_of
from apc_ros.parameters.wiring import Wiring

_ARRAYS = {
    float: Parameter.Type.DOUBLE_ARRAY,
    int: Parameter.Type.INTEGER_ARRAY,
    str: Parameter.Type.STRING_ARRAY,
}


class NodeParameters:
    """A node's parameters as checked, flat values.

    All nodes may be given one file. Each declares its own part, keeps the rest in `values` for
    its checks, and refuses a name that belongs to nobody. `apply` takes the new values before a
    change is accepted, and refuses by raising `InputError`.

    `values` holds what was set. ROS is shown the value in force, always in its declared type.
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
        given = parameter_overrides(node)
        self.values = checked(given | dict.fromkeys(only_shown(given)))
        # What the request that is being served would make of `values`, or why it cannot.
        self._proposed: Values | InputError | None = None
        self._shown: Values = {}
        self._declared = {"use_sim_time": ALL_SPECS["use_sim_time"]}
        node.add_pre_set_parameters_callback(self._propose)
        node.add_on_set_parameters_callback(self._on_set)
        for service in node.services:
            if service.srv_type is SetParameters:
                service.callback = partial(self._set_together, service.callback)
        own = {name: spec for cls in shared for name, spec in specs(cls).items()}
        self._declare({**own, **self._axis_specs})
        self.declare_joints()

    def declare_joints(self) -> None:
        """Declare `JOINT.NAME` for every joint. One that is not set follows the shared value."""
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
        self.values = values
        self._node.set_parameters_atomically([])  # `_propose` adds those that now differ.

    def why_absent(self, name: str) -> str:
        """Why this node has no such parameter."""
        try:
            spec_of(name, self._joints())
        except InputError as error:
            return str(error)
        leaf = name.rpartition(".")[2]
        owner = next(node for node in reversed(OWNED) if leaf in OWNED[node])
        return f"{name} belongs to the node {owner}; set it there"

    def _joints(self) -> Sequence[str]:
        return Wiring.from_values(self.values).joints

    def _declare(self, wanted: dict[str, Spec]) -> None:
        # rclpy cannot tell the type of an empty list, so the values follow the declarations.
        new = {name: spec for name, spec in wanted.items() if name not in self._declared}
        self._node.declare_parameters(
            "", [(name, None, _describe(spec)) for name, spec in new.items()], ignore_override=True
        )
        self._declared |= new
        self._node.set_parameters_atomically([])

    def _set_together(self, one_by_one: Callable, request: Any, response: Any) -> Any:
        """Take a loaded file as one change, or its order would decide what each joint follows."""
        ours = [each for each in request.parameters if each.name in self._declared]
        result = self._node.set_parameters_atomically([*map(Parameter.from_parameter_msg, ours)])
        done = self._declared if result.successful else ()
        rest = SetParameters.Request(
            parameters=[p for p in request.parameters if p.name not in done]
        )
        others = iter(one_by_one(rest, response).results)
        response.results = [result if p.name in done else next(others) for p in request.parameters]
        return response

    def _propose(self, parameters: list[Parameter]) -> list[Parameter]:
        """What ROS is to store: the value in force of those asked for, and of any that follow."""
        asked = {each.name: each.value for each in parameters if each.name in self._declared}
        try:
            given = {
                name: None if is_unset(value) else self._declared[name].coerce(name, value)
                for name, value in asked.items()
            }
            self._proposed = values = merged(self.values, given)
        except InputError as error:
            self._proposed, values = error, self.values
        shown = self._show(values)
        changed = {*asked, *dict(shown.items() - self._shown.items())}
        return [
            *(each for each in parameters if each.name not in asked),
            *(_parameter(name, self._declared[name], shown[name]) for name in changed),
        ]

    def _show(self, values: Values) -> Values:
        shown = in_force(values)
        return {name: shown.get(name) for name in self._declared}

    def _on_set(self, _: list[Parameter]) -> SetParametersResult:
        values, self._proposed = self._proposed, None
        try:
            if isinstance(values, InputError):
                raise values
            if values is not None:  # A declaration comes with no proposal.
                if values != self.values:
                    self._apply(values)
                self.values, self._shown = values, self._show(values)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _describe(spec: Spec) -> ParameterDescriptor:
    # Dynamic typing lets 10, "1e-3" and "unset" through to our own conversion.
    descriptor = ParameterDescriptor(
        description=spec.description, additional_constraints=spec.accepts, dynamic_typing=True
    )
    # A range becomes a slider. On one that ends at LARGEST, a click would set a gain of millions.
    if spec.high < LARGEST and not (spec.many or spec.required):
        ends = {"from_value": spec.kind(spec.low), "to_value": spec.kind(spec.high)}
        if spec.kind is int:
            descriptor.integer_range = [IntegerRange(**ends, step=1)]
        else:
            descriptor.floating_point_range = [FloatingPointRange(**ends)]
    return descriptor


def _parameter(name: str, spec: Spec, value: Any) -> Parameter:
    """A value that is still missing, before the node is configured, shows as zero or empty."""
    if spec.many:
        return Parameter(name, _ARRAYS[spec.kind], list(value or ()))
    return Parameter(name, value=spec.kind() if value is None else value)
