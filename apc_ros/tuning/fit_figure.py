"""A figure of a recording beside the model that was fitted to it."""

from collections.abc import Sequence
from pathlib import Path

from apc_ros.reports import style
from apc_ros.tuning.plant_identification import IdentifiedPlant


def draw_fits(plants: Sequence[IdentifiedPlant], units: Sequence[str], path: Path) -> None:
    figure, axes = style.grid(3, len(plants), "The recording, and the fitted model", (8.0, 2.2))
    for (output, miss, command), plant, unit in zip(axes.T, plants, units, strict=True):
        t, u, y, modelled = plant.curves
        output.plot(t, y, color=style.ORANGE, lw=2.5, label="measured")
        output.plot(t, modelled, color=style.BLUE, lw=1.0, label=f"model of degree {plant.degree}")
        miss.plot(t, y - modelled, color=style.BLUE, lw=0.8)
        command.step(t, u, where="post", color=style.GREY, lw=1.0)
        for each in (output, miss):
            each.set_ylabel(unit or "output's units", parse_math=False)
        command.set_ylabel("command's units")
        style.label(output, plant.name or "Output", legend="best")
        style.label(miss, "Measured less model")
        style.label(command, "Command")
    style.save(figure, path)
