"""A rigid-body model of the whole arm, which learns as the arm moves and feeds the drives."""
