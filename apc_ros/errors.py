"""The two ways a job fails without being a bug."""


class InputError(ValueError):
    """A value, file or argument that cannot be used. The message names the cause."""


class RunError(RuntimeError):
    """A run that could not finish: a node died, a peer never came, the plant diverged."""
