"""Which readings to believe, what counts as a fault, and what is sent after one."""
