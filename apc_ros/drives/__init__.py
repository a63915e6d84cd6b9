"""The command for each kind of driver: effort, velocity or position."""
