"""Draw the README's animation, and the pictures of docs/funnel.md. It needs the extra `examples`.

Usage: python scripts/draw_figures.py
"""

from pathlib import Path
from typing import Any

import mujoco
import numpy as np
from matplotlib.animation import FuncAnimation, PillowWriter
from matplotlib.figure import Figure

from apc_ros import Loop, Settings
from apc_ros.law.transform import transform
from apc_ros.plants.models.mujoco_model import load_robot
from apc_ros.reports import style
from apc_ros.simulation.sampled import simulate
from apc_ros.simulation.scenario import load_scenario

FOLDER = Path(__file__).resolve().parents[1] / "docs/figures"
FRAME_RATE = 12


def draw_arm() -> None:
    """The Panda of the scenario arm_plan, beside its error."""
    scenario = load_scenario("arm_plan")
    trace, robot = simulate(scenario), load_robot(scenario.simulator.model, scenario.wiring.joints)
    data, t = mujoco.MjData(robot.model), trace.t
    rows = range(0, len(t), round(1.0 / FRAME_RATE / scenario.sample_period))

    def skeleton(pose: np.ndarray) -> np.ndarray:
        data.qpos[robot.indices] = pose
        mujoco.mj_kinematics(robot.model, data)
        return np.vstack([np.zeros(3), data.xanchor, data.xanchor[-1] + 0.2 * data.xaxis[-1]]).T

    figure = Figure(figsize=(8.0, 3.2))
    scene: Any = figure.add_axes((0.0, -0.08, 0.45, 1.12), projection="3d")
    plot = figure.add_axes((0.55, 0.17, 0.43, 0.68))
    planned = np.array([skeleton(trace.signals["target"][k])[:, -1] for k in rows]).T
    scene.plot(*planned, color=style.ORANGE, ls="--", lw=1.2)
    (arm,) = scene.plot([], [], [], color=style.BLUE, lw=6, marker="o", ms=7, mfc="white")
    scene.set(
        xlim=(-0.2, 0.7), ylim=(-0.45, 0.45), zlim=(0.0, 0.9), xticks=[], yticks=[], zticks=[]
    )
    scene.view_init(18, -55)
    errors = 1e3 * np.abs(trace.signals["y"] - trace.signals["target"]).max(axis=1)
    (curve,) = plot.plot([], [], color=style.BLUE, lw=1.0)
    plot.set(xlim=(0.0, t[-1]), ylim=(0.0, 1.2 * errors.max()), ylabel="error, mrad")
    style.label(plot, "A simulated Panda's worst joint, against the plan")

    def show(k: int) -> tuple:
        arm.set_data_3d(*skeleton(trace.signals["y"][k]))
        curve.set_data(t[:k], errors[:k])
        return arm, curve

    FuncAnimation(figure, show, rows).save(FOLDER / "arm.gif", PillowWriter(FRAME_RATE), dpi=80)


def draw_funnel() -> None:
    """A mass starts off its target, and is later pushed harder than its actuator can answer."""
    settings = Settings(sample_period=0.002, u_max=2.0, u_rate_max=25.0, rho_u0=3.0, rho_u_inf=0.1)
    loop, t, position, speed, rows = Loop(settings), np.arange(0.0, 10.0, 0.002), 1.0, 0.0, []
    for now in t:
        u = loop.step(position)
        speed += 0.002 * (u + 3.5 * (4.0 < now < 4.6))
        position += 0.002 * speed
        rows.append((loop.controller.s, loop.rho_u, position, u))
    s, rho, error, command = np.array(rows).T
    figure, axes = style.grid(3, 1, "The funnel closes, gives way, and closes again", (8.0, 1.9))
    style.band(axes[0, 0], t, rho, "funnel")
    style.limits(axes[2, 0], settings.u_max, "limits")
    for each, signal, title, unit in zip(
        axes[:, 0],
        (s, error, command),
        ("The error surface s stays inside the funnel", "The error", "The command"),
        ("m/s", "m", "N"),
        strict=True,
    ):
        each.axvspan(4.0, 4.6, color=style.RED, alpha=0.15, label="a push of 3.5 N")
        each.plot(t, signal, color=style.BLUE, lw=1.2)
        each.set_ylabel(unit)
        style.label(each, title)
    style.save(figure, FOLDER / "funnel.png")


def draw_gain() -> None:
    figure, ((axes,),) = style.grid(1, 1, "A wider funnel is a lower gain", (6.0, 3.0))
    shares = np.linspace(-0.95, 0.95, 200)
    for width, colour in ((0.1, style.BLUE), (0.4, style.ORANGE)):
        commands = np.clip([-transform(each) for each in shares], -2.0, 2.0)
        axes.plot(width * shares, commands, color=colour, label=f"funnel of ±{width}")
    style.limits(axes, 2.0, "limits")
    axes.set_ylabel("command, N")
    style.label(axes, "", "error surface s, m/s")
    style.save(figure, FOLDER / "gain.png")


if __name__ == "__main__":
    draw_arm()
    draw_funnel()
    draw_gain()
