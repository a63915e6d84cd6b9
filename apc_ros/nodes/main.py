"""The nodes' executables. Each imports only what it runs, after it can catch a signal."""

import gc
import signal
import sys
from collections.abc import Callable, Sequence
from typing import Any

from apc_ros.errors import InputError, RunError
from apc_ros.stop_signal import StopSignal

# Seconds.
_LONGEST_EXIT = 6


def observer() -> int:
    def run(stop: StopSignal) -> None:
        from apc_ros.nodes.observer import ObserverNode

        _serve([_first(ObserverNode)], stop)

    return _main("ppo_observer", run)


def controller() -> int:
    def run(stop: StopSignal) -> None:
        from apc_ros.nodes.controller import ControllerNode

        _serve([_first(ControllerNode)], stop)

    return _main("apc_controller", run)


def composed() -> int:
    def run(stop: StopSignal) -> None:
        from apc_ros.nodes.controller import ControllerNode
        from apc_ros.nodes.observer import ObserverNode

        node = _first(lambda: ControllerNode(composed=True))
        _serve([node, ObserverNode(deliver=node.answer, partner=node)], stop)

    return _main("apc_composed", run)


def simulator() -> int:
    def run(stop: StopSignal) -> None:
        from apc_ros.nodes.process.runtime import spinning
        from apc_ros.nodes.simulator import SimulatorNode

        node = _first(SimulatorNode)
        node.keep_time()
        with spinning(node) as executor:
            node.run(executor, stop)

    return _main("plant_simulator", run)


def _first(make: Callable[[], Any]) -> Any:
    """The process's first node, whose making fixes the transport."""
    from apc_ros.nodes.process.transport import udp_alone

    with udp_alone():
        return make()


def _serve(nodes: Sequence[Any], stop: StopSignal) -> None:
    from apc_ros.nodes.process.realtime import RealTime
    from apc_ros.nodes.process.runtime import log_through, spinning
    from apc_ros.parameters.wiring import ObserverWiring

    wiring = ObserverWiring.from_values(nodes[0].parameters.values)
    priority = 0 if wiring.reliable_input or nodes[0].simulated else wiring.priority
    log_through(nodes[0], "apc_ros.dynamics")
    with spinning(*nodes) as executor:
        try:
            for node in nodes:
                node.autostart()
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


def _main(name: str, run: Callable[[StopSignal], None]) -> int:
    stop = StopSignal()
    try:
        from apc_ros.extras import require_ros

        require_ros()
        from apc_ros.nodes.process.runtime import ros_context

        with ros_context():
            run(stop)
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
