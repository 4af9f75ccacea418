"""Files, text, quantities and the platform: what every layer needs. Nothing here knows a radio."""
