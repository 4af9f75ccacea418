"""The ways in which a step ends without a result."""


class StepFailed(Exception):
    """The measurement cannot be trusted. The message names the cause and the remedy."""


class LeftOut(Exception):
    """These radios do not allow the step. The message says why."""


class Cancelled(Exception):
    """The user stopped the run, or declined to transmit."""
