"""A launch description with arguments of its own.

Launch keeps one table of configurations for all files, and an include writes its arguments into
it. So the table cannot tell our `timeout` from the including file's: only the include can.

Launch's own scoping, a `GroupAction` that does not forward, works only in the including file, and
most leave it out. No public call or event names the include, so `_calling` looks for it on the
stack. test/nodes/test_bring_up.py checks that against the real launch.
"""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from launch import LaunchContext, LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions


class ScopedDescription(LaunchDescription):
    """Runs `start(context, arguments)` with what was passed to this very include.

    `ros2 launch` includes its file too, with the command line's arguments. `declarations` are for
    `--show-args` alone and never run, so that their defaults stay out of the table. The passed
    names that are `ours` get back the value they had before the include.
    """

    def __init__(
        self,
        declarations: Sequence[Any],
        start: Callable[[Any, Mapping[str, str]], list[Any]],
        ours: Callable[[str], bool],
    ) -> None:
        super().__init__(declarations)
        self._start = start
        self._ours = ours
        self._before: dict[str, Any] | None = None

    def get_launch_arguments_with_include_launch_description_actions(
        self, *arguments: Any, **options: Any
    ) -> Any:
        """An include calls this just before it writes its arguments into the table."""
        if context := _calling(LaunchContext):
            self._before = dict(context.launch_configurations)
        return super().get_launch_arguments_with_include_launch_description_actions(
            *arguments, **options
        )

    def describe_sub_entities(self) -> list[Any]:
        """Nothing, or an including file's `--show-args` would offer arguments that never arrive."""
        return []

    def visit(self, context: Any) -> list[Any]:
        table = context.launch_configurations
        include = _calling(IncludeLaunchDescription)
        if include is None:  # Given straight to a LaunchService: the table is all ours.
            return self._start(context, dict(table))
        names = [
            perform_substitutions(context, normalize_to_list_of_substitutions(name))
            for name, _ in include.launch_arguments
        ]
        arguments = {name: table[name] for name in names if name in table}
        before, self._before = self._before, None
        if before is not None:
            for name in filter(self._ours, arguments):
                if name in before:
                    table[name] = before[name]
                else:
                    del table[name]
        return self._start(context, arguments)


def _calling(kind: type) -> Any:
    """The nearest `kind` among the callers' variables. Launch has no call that names a parent."""
    frame = inspect.currentframe()
    while frame := frame and frame.f_back:
        for value in list(frame.f_locals.values()):
            if isinstance(value, kind):
                return value
    return None
