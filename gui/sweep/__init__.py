"""The sweep dialog: error rates against SNR or gain, simulated or through the radios."""
