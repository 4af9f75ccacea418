"""Received frames as files for other programs. docs/exports.md specifies the formats."""
