"""Declare a node's parameters to ROS, and check every change to them."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rcl_interfaces.srv import SetParameters, SetParametersAtomically
from rclpy.exceptions import ParameterNotDeclaredException
from rclpy.node import Node
from rclpy.parameter import Parameter

from apc_ros.checks.refusal import Steps
from apc_ros.errors import InputError
from apc_ros.nodes.process.rclpy_private import parameter_overrides
from apc_ros.nodes.process.slow_services import SlowServices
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
_PAUSE = 0.002  # s between two steps of a review. A step takes about half that.


def _no_review(_: Values) -> Steps[list[str]]:
    yield
    return []


class NodeParameters:
    """A node's parameters as checked, flat values.

    All nodes may be given one file. Each declares its own part, keeps the rest in `values` for
    its checks, and refuses a name that belongs to nobody. `apply` takes the new values before a
    change is accepted, and refuses by raising `InputError`. Before that, a request from outside
    goes through `review`, a step at a time between samples. That may refuse too, or give warnings.

    `values` holds what was set. ROS is shown the value in force, always in its declared type.
    """

    def __init__(
        self,
        node: Node,
        shared: Sequence[type[Declared]],
        per_axis: type[Declared] | None,
        apply: Callable[[Values], None],
        review: Callable[[Values], Steps[list[str]]] = _no_review,
    ) -> None:
        self._node = node
        self._apply, self._review = apply, review
        self._axis_specs = specs(per_axis) if per_axis else {}
        given = parameter_overrides(node)
        self.values = checked(given | dict.fromkeys(only_shown(given)))
        # What the request that is being served would make of `values`, or why it cannot.
        self._proposed: Values | InputError | None = None
        self._shown: Values = {}
        self._declared = {"use_sim_time": ALL_SPECS["use_sim_time"]}
        node.add_pre_set_parameters_callback(self._propose)
        node.add_on_set_parameters_callback(self._on_set)
        self._queue: deque[list[Parameter]] = deque()
        slow = SlowServices(node, _PAUSE)
        works = {SetParameters: self._set_together, SetParametersAtomically: self._set_atomically}
        for service in node.services:
            if service.srv_type in works:
                slow.take_over(service, works[service.srv_type])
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

    def _set_together(self, request: Any, response: Any) -> Steps[Any]:
        """Take a loaded file as one change, or its order would decide what each joint follows."""
        parameters = [*map(Parameter.from_parameter_msg, request.parameters)]
        ours = [each for each in parameters if each.name in self._declared]
        result = yield from self._set(ours)
        for each in parameters:
            is_done = each.name in self._declared and (result.successful or len(ours) == 1)
            response.results.append(result if is_done else (yield from self._set([each])))
        return response

    def _set_atomically(self, request: Any, response: Any) -> Steps[Any]:
        parameters = [*map(Parameter.from_parameter_msg, request.parameters)]
        response.result = yield from self._set(parameters)
        return response

    def _set(self, parameters: list[Parameter]) -> Steps[SetParametersResult]:
        """One change, once those that came before it are done."""
        self._queue.append(parameters)
        while self._queue[0] is not parameters:
            yield
        try:
            warnings = yield from self._review(self._merge(parameters))
            result: SetParametersResult = self._node.set_parameters_atomically(parameters)
        except (InputError, ParameterNotDeclaredException) as error:
            result = SetParametersResult(successful=False, reason=str(error))
        self._queue.popleft()
        if not result.successful:
            # rqt_reconfigure shows no reason, and keeps what was typed until it hears otherwise.
            warnings = [f"refused: {result.reason}"]
            names = [each.name for each in parameters if each.name in self._declared]
            self._node.set_parameters_atomically(self._node.get_parameters(names))
        for warning in warnings:
            self._node.get_logger().warning(warning)
        return result

    def _merge(self, parameters: list[Parameter]) -> Values:
        asked = {each.name: each.value for each in parameters if each.name in self._declared}
        given = {
            name: None if is_unset(value) else self._declared[name].coerce(name, value)
            for name, value in asked.items()
        }
        return merged(self.values, given)

    def _propose(self, parameters: list[Parameter]) -> list[Parameter]:
        """What ROS is to store: the value in force of those asked for, and of any that follow."""
        asked = {each.name for each in parameters if each.name in self._declared}
        try:
            self._proposed = values = self._merge(parameters)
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
