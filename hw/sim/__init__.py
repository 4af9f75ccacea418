"""The simulated radio and the air it is on. docs/simulator.md describes them.

`scene`, `paths`, `faults` and `interference` only describe, and need no NumPy.
"""
