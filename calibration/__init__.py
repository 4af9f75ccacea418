"""Measuring a radio's faults from tones, through the Radio protocol alone."""
