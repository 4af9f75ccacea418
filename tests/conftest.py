import sys

import numpy as np
import pytest
from hypothesis import HealthCheck, settings

from tests.emulators.bench import Bench
from tests.emulators.guard import radio_guard

radio_guard.install()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def config_dir(tmp_path_factory, monkeypatch):
    """No test, and no program that one starts, sees the user's settings or calibrations."""
    folder = tmp_path_factory.mktemp("configuration") / "oddm"
    monkeypatch.setenv("ODDM_CONFIG_DIR", str(folder))
    return folder


@pytest.fixture(autouse=True, scope="session")
def shared_configuration(tmp_path_factory):
    """The same, for the fixtures that outlast a test."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ODDM_CONFIG_DIR", str(tmp_path_factory.mktemp("configuration")))
        yield


@pytest.fixture(autouse=True)
def no_module_of_the_users_stays(monkeypatch):
    """Loading the user's code adds its folder to the path, and many tests call their module `mine`."""
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("mine", None)


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture
def bench():
    """Makes emulated radios that hear each other: `bench.pluto()`, `bench.soapy()`."""
    with Bench() as bench:
        yield bench
