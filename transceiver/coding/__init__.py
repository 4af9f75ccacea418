"""Error correction: LDPC code words fitted to a frame, and an erasure code across frames."""
