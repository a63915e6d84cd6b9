"""The counterpart of each of the paper's results. One of its simulations a file."""
