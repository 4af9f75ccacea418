import pytest


@pytest.fixture(autouse=True)
def config_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("ODDM_CONFIG_DIR", str(tmp_path / "config"))
    return tmp_path / "config"
