"""Draw the paper's figures, and recompute its table beside the printed numbers."""

import argparse

from apc_ros.atomic import replacing
from apc_ros.cli import options as shared


def add_arguments(parser: argparse.ArgumentParser) -> None:
    shared.add_output(parser)


def execute(options: argparse.Namespace) -> int:
    from apc_ros.progress import progress_bar
    from apc_ros.simulation.paper import ship, wingrock
    from apc_ros.simulation.paper.flexible_joint import flexible_joint

    figures = {
        "flexible_joint.png": flexible_joint,
        "adaptive_rate.png": wingrock.adaptive_rate,
        "observers.png": wingrock.observers,
        "wingrock_a1.png": wingrock.recovery,
        "wingrock_a2.png": wingrock.saturation,
        "wingrock_b.png": wingrock.initial_states,
        "ship.png": ship.clean,
        "ship_noise.png": ship.noisy,
        "ship_fast.png": ship.fastest,
    }
    names = ["tables.md", *figures]
    folder = shared.output_folder(options, "paper", names)
    tables = []
    with (
        replacing(*(folder / name for name in names), force=options.force) as (page, *drafts),
        progress_bar(len(figures), "figures") as advance_to,
    ):
        for draw, draft in zip(figures.values(), drafts, strict=True):
            tables.append(draw(draft))
            advance_to(len(tables))
        text = "\n".join(table.markdown() for table in tables)
        page.write_text(text, encoding="utf-8")
    print(f"{text}\nwrote {len(figures)} figures and tables.md to {folder}")
    return 0
