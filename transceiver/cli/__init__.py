"""The oddm command."""
