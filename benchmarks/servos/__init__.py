"""Position servos as real ones are: python -m benchmarks.servos"""
