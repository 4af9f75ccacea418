"""From bits to samples, and from a capture to a `Frame`. `chain.py` is the receiver's block diagram."""
