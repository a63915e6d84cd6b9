"""`--bag`: record a plan's topics from the `apc` process itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from apc_ros.deployment.plan import Plan


@contextmanager
def recording(plan: Plan, folder: Path | None) -> Iterator[Callable[[], bool] | None]:
    """Yields the `attend` function for `run_plan`, or None if there is no `folder`."""
    if folder is None:
        yield None
        return
    from apc_ros.nodes.recorder import RecorderNode
    from apc_ros.nodes.runtime import ros_context, spinning
    from apc_ros.reporting.bag_writer import BagWriter

    with BagWriter(folder) as writer, ros_context([]):
        node = RecorderNode(plan.recorded_topics(), writer.add_topic)
        with spinning(node) as executor:

            def attend() -> bool:
                executor.spin_once(timeout_sec=0.02)
                return True

            yield attend
    print(f"recorded {writer.count} messages to {folder}")
