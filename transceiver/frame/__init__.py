"""What a frame holds and where."""
