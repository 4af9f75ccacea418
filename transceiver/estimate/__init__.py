"""The channel and the noise, from the pilots."""
