"""`--bag`: record a plan's topics from the `apc` process itself."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from apc_ros.bringup.plan import Plan
from apc_ros.parameters.topics import RESTART

_TURN = 0.05  # s between two looks at the nodes' processes.


@contextmanager
def recording(plan: Plan, folder: Path | None) -> Iterator[Callable[[], bool] | None]:
    """Yields the `attend` function for `run_plan`, or None if there is no `folder`."""
    if folder is None:
        yield None
        return
    from apc_ros.bringup.tools.recorder import RecorderNode
    from apc_ros.nodes.process.runtime import ros_context, spin_until, spinning
    from apc_ros.recordings.bag_writer import BagWriter

    with BagWriter(folder) as writer, ros_context([]):
        topics = plan.recorded_topics()
        node = RecorderNode(plan.namespace, topics, writer.add_topic, plan.resolve(RESTART))
        with spinning(node) as executor:

            def attend() -> bool:
                spin_until(executor, lambda: False, _TURN)
                return True

            try:
                yield attend
            finally:  # Store what is still queued, but do not follow a driver that runs on.
                for _ in range(round(1.0 / _TURN)):
                    before = writer.count
                    attend()
                    if writer.count == before:
                        break
    print(f"recorded {writer.count} messages to {folder}")
