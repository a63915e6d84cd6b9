"""The loop's states, its guards, and stopping after a fault."""
