import pytest

from transceiver.cli.report import clipping_text


@pytest.mark.parametrize(
    ("share", "text"),
    [(None, ""), (0, ""), (3.1e-5, "0.0031% clipped"), (0.0234, "2.3% clipped"), (1, "100% clipped")],
)
def test_a_little_clipping_is_not_shown_as_none(share, text):
    assert clipping_text(share) == text
