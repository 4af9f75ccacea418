"""What displays draw, in real units: arrays in and out, with no threads, files or toolkit."""
