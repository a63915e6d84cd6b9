"""Measurement to command through the real nodes, beside empty ones."""
