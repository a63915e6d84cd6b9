"""Checks on a design, identification from a recording, and the tuner."""
