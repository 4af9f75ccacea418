"""From a stream of samples to frames of symbols."""
