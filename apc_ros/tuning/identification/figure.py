"""A figure of a recording beside the model that was fitted to it."""

from collections.abc import Sequence
from pathlib import Path

from apc_ros.reports import style
from apc_ros.tuning.identification.plants import IdentifiedPlant


def draw_fits(plants: Sequence[IdentifiedPlant], path: Path) -> None:
    figure, axes = style.grid(3, len(plants), "The recording, and the fitted model", (8.0, 2.2))
    for (output, residual, command), plant in zip(axes.T, plants, strict=True):
        t, u, y, modelled = plant.curves
        output.plot(t, y, color=style.ORANGE, lw=2.5, label="measured")
        output.plot(t, modelled, color=style.BLUE, lw=1.0, label=f"model of degree {plant.degree}")
        residual.plot(t, y - modelled, color=style.BLUE, lw=0.8)
        command.step(t, u, where="post", color=style.GREY, lw=1.0)
        for each in (output, residual):
            each.set_ylabel(plant.unit or "output's units", parse_math=False)
        command.set_ylabel("command's units")
        style.label(output, plant.name or "Output")
        style.label(residual, "Measured less model")
        style.label(command, "Command")
    style.save(figure, path)
