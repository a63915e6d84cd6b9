"""The command for a joint that takes efforts."""
