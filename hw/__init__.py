"""Radios and recordings. This package knows samples, never frames."""
