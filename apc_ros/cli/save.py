"""Write what a running controller has learned into its parameter file, for the next start."""

import argparse
import os

from apc_ros.atomic import check_writable
from apc_ros.cli import options as shared
from apc_ros.errors import RunError
from apc_ros.extras import require_ros
from apc_ros.parameters import topics


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_running_controller(
        parser, "the controller's parameter file; only the learned values change"
    )


def execute(options: argparse.Namespace) -> int:
    from apc_ros.drives.model.retiming import save_learned
    from apc_ros.parameters import files
    from apc_ros.parameters.sections import read_sections
    from apc_ros.parameters.values import joint_key

    namespace = topics.absolute_namespace(options.namespace)
    read_sections(options.file)  # A bad file is refused before the wait.
    check_writable(options.file, force=True)
    require_ros()
    from apc_ros.bringup.tools.client import connected
    from apc_ros.bringup.tools.learned import fetch_learned, fetch_parameters

    with_model = bool(files.load(options.file, namespace=namespace).get("arm_model"))
    with connected(f"apc_save_{os.getpid()}", namespace=namespace) as client:
        learned, scales = fetch_learned(client, options.wait, with_model=with_model)
        keys = {joint: joint_key(joint, "loop_delay") for joint in scales}
        running = fetch_parameters(client, list(keys.values()), options.wait)
    if not any(learned.values()):
        raise RunError(
            f"nothing has been learned, so {options.file} is unchanged; it takes a learning_rate "
            "above 0, and a few moves"
        )
    delays = {joint: running[key] for joint, key in keys.items()}
    learned = save_learned(options.file, learned, delays, namespace=namespace)
    for name, value in learned.items():
        print(
            f"{name}: {len(value)} numbers" if isinstance(value, list) else f"{name}: {value:.4g}"
        )
    for joint, scale in scales.items():
        if scale < 1.0:
            print(
                f"{joint or 'The axis'} has backed off to {scale:.0%} of its gain, which is not "
                "saved: /diagnostics says what to change."
            )
    print(f"wrote {options.file}")
    return 0
