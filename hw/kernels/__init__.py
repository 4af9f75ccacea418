"""How hot loops are compiled, and the vectors that they work in. Nothing here knows a radio."""
