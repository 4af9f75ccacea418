"""Received frames as files for other programs. docs/python.md specifies the formats."""
