"""The running link: transmitter, receiver, threads and meters."""
