"""The desktop application. It shows snapshots and edits settings, and does no signal processing."""
