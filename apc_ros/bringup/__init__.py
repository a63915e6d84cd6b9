"""Getting a robot running: known drivers, probing and shaking one, and starting a run."""
