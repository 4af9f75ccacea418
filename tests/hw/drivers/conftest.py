import pytest


@pytest.fixture(params=["pluto", "soapy"])
def make(request, bench):
    return getattr(bench, request.param)
