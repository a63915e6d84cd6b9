"""One sample from end to end, and its compiled copy."""
