"""Plants that are no arms, from packages that others wrote."""
