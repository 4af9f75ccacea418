import numpy as np

from transceiver.link.diagnosis import Diagnosis


def test_a_look_that_is_cancelled_leaves_its_samples_for_the_next(small, cable, air):
    diagnosis = Diagnosis(small.replace(pilot="impulse"), cable(), small.sample_rate_hz)
    for samples in (*(block.samples for block in air(range(3))), *np.zeros((9, 100_000), np.complex64)):
        diagnosis.hear(samples)
    diagnosis.look(lambda: True)
    assert diagnosis.finding is None
    diagnosis.look(lambda: False)
    assert diagnosis.finding.endswith("use --pilot spread")
    diagnosis.frame_arrived()
    assert diagnosis.finding is None
