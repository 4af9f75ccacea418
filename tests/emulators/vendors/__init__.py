"""The radios behind the fake vendor libraries here, over which Debian's real SoapySDR modules run."""
