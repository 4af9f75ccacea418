"""From a stream of samples to frames of symbols.

`synchronizer` runs the steps: `preamble` finds a frame, `tracker` follows the clock and the carrier, `window`
places the taps, and `capture` filters. There are two samples a symbol. Times are in samples and frequencies
in cycles a sample, unless a name says otherwise.
"""
