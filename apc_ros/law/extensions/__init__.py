"""Additions to the paper's law that suit any plant. Each is off by default."""
