"""Scenarios, and the loop that runs them in one process."""
