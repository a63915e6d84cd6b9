"""Released code that nothing here uses any more, kept for the programs that do."""
