"""The messages that the nodes read and write, one kind a file."""
