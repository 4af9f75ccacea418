"""Finding and weighing down what is not our signal: other senders, and the radios' own faults."""
