"""The checks that each controlled joint passes at every sample, one a file."""
