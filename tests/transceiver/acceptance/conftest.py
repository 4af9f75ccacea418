import pytest

from transceiver.acceptance.plan import Effort


@pytest.fixture
def quick():
    """Only the profile's own rate, and each thing once. A busy computer gets more looks at a rate."""
    return Effort(rates_hz=(), settle_s=0.1, rate_s=0.2, looks=25, overstay_s=1.3, endings=1, link_s=0.4)
