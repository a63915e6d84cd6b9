"""Rival controllers for one axis, one a file, behind the interface in `rival`."""
