"""Symbols to samples and back."""
