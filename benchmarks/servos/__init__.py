"""Arms that take velocities or positions: python -m benchmarks.servos"""
