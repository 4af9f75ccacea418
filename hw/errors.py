"""The two kinds of failure that reach a user. Each message names the cause and the remedy."""


class InputError(ValueError):
    """A setting, file or argument that cannot be used. Commands exit with status 2."""


class RadioError(RuntimeError):
    """A radio that is missing or has failed. Commands exit with status 3."""
