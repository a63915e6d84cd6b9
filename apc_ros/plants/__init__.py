"""Plants to simulate, one a file. Subclass `Plant` for your own."""

from apc_ros.plants.base import Plant

__all__ = ["Plant"]
