"""What a frame holds and where: definitions that both ends share. docs/frame.md specifies it."""
