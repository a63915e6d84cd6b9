"""The nodes' executables. Each imports only what it runs, after it can catch a signal."""

import gc
import inspect
import os
import signal
import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

from apc_ros.errors import InputError, RunError
from apc_ros.stop_signal import StopSignal

# Seconds.
_LONGEST_EXIT = 6


def observer() -> int:
    def make() -> list[Any]:
        from apc_ros.nodes.observer import ObserverNode

        return [ObserverNode()]

    return _main("ppo_observer", make, _serve)


def controller() -> int:
    def make() -> list[Any]:
        from apc_ros.nodes.controller import ControllerNode

        return [ControllerNode()]

    return _main("apc_controller", make, _serve)


def composed() -> int:
    def make() -> list[Any]:
        from apc_ros.nodes.controller import ControllerNode
        from apc_ros.nodes.observer import ObserverNode

        node = ControllerNode(composed=True)
        return [node, ObserverNode(node)]

    return _main("apc_composed", make, _serve)


def simulator() -> int:
    def make() -> Any:
        from apc_ros.nodes.simulator import SimulatorNode

        return SimulatorNode()

    return _main("plant_simulator", make, _simulate)


def _simulate(node: Any, stop: StopSignal) -> None:
    from apc_ros.nodes.process.runtime import spinning

    node.keep_time()
    with spinning(node) as executor:
        node.run(executor, stop)


def _serve(nodes: Sequence[Any], stop: StopSignal) -> None:
    from apc_ros.nodes.process.realtime import RealTime
    from apc_ros.nodes.process.runtime import log_through, spinning
    from apc_ros.parameters.wiring import ObserverWiring

    wiring = ObserverWiring.from_values(nodes[0].parameters.values)
    priority = 0 if wiring.reliable_input or nodes[0].simulated else wiring.priority
    log_through(nodes[0], "apc_ros.drives.model")
    log_through(nodes[-1], "apc_ros.reference")
    with spinning(*nodes) as executor:
        try:
            for node in nodes:
                node.autostart()
            # rclpy's first log line would index every module's file, which takes over 20 ms.
            inspect.stack()
            gc.freeze()
            real_time = RealTime(wiring, priority, nodes[0].get_logger().warning)
            while not stop:
                executor.spin_once(timeout_sec=0.05)
                real_time.tend()
            for node in nodes:
                while not node.leave():
                    executor.spin_once(timeout_sec=0.01)
                node.stop()
        finally:  # Also after a bug: a driver holds the last command for ever.
            for node in nodes:
                node.stop()
            # Only tidying up is left, so if the middleware hangs in that, SIGALRM may end us.
            signal.alarm(_LONGEST_EXIT)
    for node in nodes:
        if node.fault:
            raise RunError(f"ended with a fault that was not reset: {node.fault}")


def _main(name: str, make: Callable[[], Any], run: Callable[[Any, StopSignal], None]) -> int:
    stop = StopSignal()
    # Threads that spin for a matrix as small as ours would only take a core from the driver.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from apc_ros.extras import require_ros

        require_ros()
        from apc_ros.nodes.process.runtime import ros_context
        from apc_ros.nodes.process.transport import udp_alone

        with ExitStack() as stack:
            with udp_alone():
                stack.enter_context(ros_context())
                made = make()
            run(made, stop)
    except (InputError, RunError) as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    return 0


if __name__ == "__main__":
    _EXECUTABLES = {
        "ppo_observer": observer,
        "apc_controller": controller,
        "apc_composed": composed,
        "plant_simulator": simulator,
    }
    sys.exit(_EXECUTABLES[sys.argv[1]]())
