"""Keeps the import paths of earlier releases working.

Importing an old path gives the very same module as the new one, so `isinstance`, pickles and
`python -m` work under both names.
"""

import importlib
import importlib.util
import sys
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

# The old and the new name of each module, within apc_ros.
MOVED = {
    "control.trim": "control.extensions.trim",
    "control.headroom": "control.extensions.headroom",
    "control.backoff": "control.extensions.backoff",
    "control.gain_scale": "control.extensions.gain_scale",
    "control.rates": "control.extensions.reference_rates",
    "control.drive": "control.effort.drive",
    "control.learning": "control.effort.learned_feedforward",
    "control.effort_model": "control.effort.effort_model",
    "control.drag": "control.effort.drag_release",
    "control.servo_drive": "control.servo.drive",
    "control.servo_lag": "control.servo.lag_feedforward",
    "control.position_command": "control.servo.position_command",
    "control.rest_band": "control.servo.rest_band",
    "control.unanswered": "control.servo.unanswered_travel",
    "control.supervisor": "supervision.supervisor",
    "control.states": "supervision.states",
    "control.guard": "supervision.guard",
    "control.diagnosis": "supervision.diagnosis",
    "control.holding": "supervision.holding_schedule",
    "control.load": "supervision.holding_effort",
    "control.shaping": "motion.shaping",
    "control.limits": "motion.limits",
    "control.tracker": "motion.tracker",
    "motion.traffic": "motion.plan_arbiter",
    "motion.run": "motion.plan_execution",
    "guide": "pipeline.measuring",
    "engine": "pipeline.engine",
    "compiler": "pipeline.compiler",
    "plants.joint_info": "robot.joint_info",
    "plants.model_source": "robot.model_source",
    "plants.urdf": "robot.urdf",
    "plants.urdf_limits": "robot.urdf_limits",
    "plants.mjcf": "robot.mjcf",
    "plants.robot_model": "robot.mujoco_model",
    "reporting.recording": "recordings.recording",
    "reporting.trace": "recordings.trace",
    "reporting.units": "recordings.units",
    "reporting.message_types": "recordings.message_types",
    "reporting.streams": "recordings.streams",
    "reporting.controller_log": "recordings.controller_log",
    "reporting.bag": "recordings.bag",
    "reporting.bag_salvage": "recordings.bag_salvage",
    "reporting.bag_writer": "recordings.bag_writer",
    "reporting.bag_recording": "recordings.bag_recording",
    "reporting.topic_recording": "recordings.topic_recording",
    "reporting.csv_table": "recordings.csv_table",
    "reporting.csv_columns": "recordings.csv_columns",
    "reporting.csv_recording": "recordings.csv_recording",
    "reporting.plotjuggler": "recordings.plotjuggler",
    "nodes.wire": "nodes.messages.qos_and_stamps",
    "nodes.packing": "nodes.messages.packing",
    "nodes.by_name": "nodes.messages.by_name",
    "nodes.joint_samples": "nodes.messages.joint_samples",
    "nodes.float_stamps": "nodes.messages.float_stamps",
    "nodes.target_topics": "nodes.messages.target_topics",
    "nodes.feedforward": "nodes.messages.feedforward",
    "nodes.estimate": "nodes.messages.estimate",
    "nodes.link": "nodes.messages.observer_link",
    "nodes.commands": "nodes.messages.commands",
    "nodes.telemetry": "nodes.messages.controller_state",
    "nodes.adaptation": "nodes.messages.adaptation",
    "nodes.motion_state": "nodes.messages.motion_state",
    "nodes.diagnostics": "nodes.messages.diagnostics",
    "nodes.trajectory_controller": "nodes.messages.jtc_topics",
    "nodes.plans": "nodes.plan_intake.observer_side",
    "nodes.plan_server": "nodes.plan_intake.server",
    "nodes.plan_action": "nodes.plan_intake.action",
    "nodes.plan_protocol": "nodes.plan_intake.protocol",
    "nodes.plan_reading": "nodes.plan_intake.reading",
    "nodes.channel": "nodes.plan_intake.channel",
    "nodes.managed": "nodes.process.lifecycle",
    "nodes.transitions": "nodes.process.transitions",
    "nodes.parameters": "nodes.process.parameters",
    "nodes.runtime": "nodes.process.runtime",
    "nodes.realtime": "nodes.process.realtime",
    "nodes.transport": "nodes.process.transport",
    "nodes.watchdog": "nodes.process.watchdog",
    "nodes.simulator_motion": "nodes.simulator_io.plans",
    "nodes.simulator_output": "nodes.simulator_io.output",
    "nodes.simulator_trace": "nodes.simulator_io.trace",
    "nodes.probe": "nodes.tools.probe",
    "nodes.exciter": "nodes.tools.exciter",
    "nodes.recorder": "nodes.tools.recorder",
    "nodes.description": "nodes.tools.description",
    "nodes.plot": "nodes.tools.plot",
    "nodes.plot_curves": "nodes.tools.plot_curves",
    "nodes.plot_window": "nodes.tools.plot_window",
    "control.trajectory": "_legacy.trajectory",
    "nodes.targets": "_legacy.targets",
}


class MovedModules:
    """An import hook: both the finder and the loader of the old names."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _new_name(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Let Python make a placeholder, which `exec_module` replaces."""

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_new_name(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """The module's code, for `python -m`."""
        spec = importlib.util.find_spec(_new_name(name))
        return spec.loader.get_code(spec.name)  # type: ignore[union-attr]


def install() -> None:
    # First, since a folder that was upgraded in place may still hold the old files.
    sys.meta_path.insert(0, MovedModules())


def _new_name(name: str) -> str:
    """Empty for a module that has not moved."""
    package, _, old = name.partition(".")
    if package == "apc_compiled" and old and "__" not in old:
        # An old pickle names a compiled copy, such as control_drive. It gets the plain module.
        old = old.replace("_", ".", 1)
        return f"apc_ros.{MOVED.get(old, old)}"
    return f"apc_ros.{MOVED[old]}" if package == "apc_ros" and old in MOVED else ""
