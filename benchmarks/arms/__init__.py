"""Tuned APC against an optimised PID and ADRC, on simulated arms."""
