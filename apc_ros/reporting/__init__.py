"""Traces, recordings, metrics and figures."""
