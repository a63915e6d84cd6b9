"""Scenarios, and the loop that runs them in one process. Subclass `Rival` for your own law."""

from apc_ros.simulation.baselines.rival import Rival, Sample

__all__ = ["Rival", "Sample"]
