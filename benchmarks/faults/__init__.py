"""Faults at random moments in MuJoCo arms under gravity."""
