"""Detectors: from received symbols and a channel to soft symbols."""
