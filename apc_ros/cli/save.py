"""Write what a running controller has learned into its parameter file, for the next start."""

import argparse
from pathlib import Path

from apc_ros.atomic import check_writable
from apc_ros.cli import options as shared
from apc_ros.errors import RunError
from apc_ros.extras import require_ros
from apc_ros.parameters import topics


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, help="the controller's parameter file; only the learned values change")
    add("--namespace", default="", help="the controller's namespace")
    add(
        "--wait",
        type=shared.positive,
        default=10.0,
        metavar="S",
        help="how long to wait for the controller (default: 10)",
    )


def execute(options: argparse.Namespace) -> int:
    from apc_ros.parameters import files
    from apc_ros.parameters.saving import save
    from apc_ros.parameters.sections import read_sections

    namespace = topics.absolute_namespace(options.namespace)
    read_sections(options.file)  # A bad file is refused before the wait.
    check_writable(options.file, force=True)
    require_ros()
    from apc_ros.bringup.tools.learned import fetch_learned

    with_model = bool(files.load(options.file, namespace=namespace).get("arm_model"))
    learned, scales = fetch_learned(namespace, options.wait, with_model=with_model)
    if not any(learned.values()):
        raise RunError(
            f"nothing has been learned, so {options.file} is unchanged; it takes a learning_rate "
            "above 0, and a few moves"
        )
    save(options.file, learned, namespace=namespace)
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
