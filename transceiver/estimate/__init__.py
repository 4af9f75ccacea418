"""The channel and the noise, from the pilots. Start with `pilots.py`, and then `doppler.py`.

The grid has N periods of M symbols, and the channel L taps. Time is in symbols, and Dopplers are in cycles a
symbol, unless a name says otherwise.
"""
