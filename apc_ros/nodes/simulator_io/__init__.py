"""The simulator node's plans, outputs and trace."""
