"""One sample, from the readings to the command."""
