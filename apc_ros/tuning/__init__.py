"""The tuner. `api.py` has the whole job, and is the place to start reading."""
