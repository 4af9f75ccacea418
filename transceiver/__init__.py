"""A real-time transceiver for orthogonal delay-Doppler division multiplexing."""
