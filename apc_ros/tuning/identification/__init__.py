"""Fit a joint, a servo or any other plant to a recording of its commands and outputs."""
