"""Metrics, advice and figures for a run."""
