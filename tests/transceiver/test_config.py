import tomllib
from pathlib import Path

import pytest

from hw.errors import InputError
from transceiver.config import load_settings, save_settings
from transceiver.settings import Settings


@pytest.fixture
def path(tmp_path):
    return tmp_path / "link.toml"


def test_saved_settings_are_versioned_toml_and_load_unchanged(path):
    chosen = Settings(
        grid="128x32", freq="915M", radio="sim:ppm=3", on_grid=True, max_ber=1e-7, seed=2**62 + 1
    )
    save_settings(chosen, path)
    table = tomllib.loads(path.read_text())
    assert (table["version"], table["grid"], table["freq"]) == (1, [128, 32], 915e6)
    with pytest.raises(InputError, match="--force"):
        save_settings(Settings(), path)
    assert load_settings(path, {}) == chosen


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_typed_by_hand(path, encoding):
    path.write_bytes('# für\r\nChannel = "EVA"\r\nTX-gain\xa0=\xa0-3\r\nfreq = "2,4 GHz"'.encode(encoding))
    assert load_settings(path, {}) == Settings(channel="eva", tx_gain=-3, freq=2.4e9)


def test_values_typed_without_quotes(path):
    path.write_text(
        "```toml\nprofile = “Narrow”\nfreq = 2,4 GHz # ISM\nsnr=14,5\non_grid = True\ngrid = 128x32\n"
        "radio = sim:ppm=3\nspeed = 1_0\npilot = ｉｍｐｕｌｓｅ\n```",
        encoding="utf-8",
    )
    assert load_settings(path) == Settings(
        profile="narrow",
        freq=2.4e9,
        snr=14.5,
        on_grid=True,
        grid=(128, 32),
        radio="sim:ppm=3",
        speed=10,
        pilot="impulse",
    )


@pytest.mark.parametrize(("typed", "meant"), [("eva", "eva"), ("inbox/", "inbox/"), ("~/a#1", "home/a#1")])
def test_the_name_to_save_under_keeps_its_meaning(path, monkeypatch, typed, meant):
    monkeypatch.setenv("HOME", str(path.parent / "home"))
    path.write_text(f"save = {typed}")
    assert load_settings(path).save == f"{path.parent}/{meant}"
    save_settings(load_settings(path), path, overwrite=True)
    assert load_settings(path).save == f"{path.parent}/{meant}"


def test_options_win_unless_they_were_left_out(path):
    path.write_text('snr = 3\nmax-ber = 0.1\nspeed = 5\ntx_radio = "sim:ppm=1"')
    chosen = load_settings(path, {"snr": None, "max_ber": "0", "radio": "sim:ideal"})
    assert chosen == Settings(snr=3, max_ber=0, speed=5, radio="sim:ideal")
    with pytest.raises(InputError, match=r"^speed: "):
        load_settings(path, {"speed": "fast"})


def test_a_channel_file_travels_with_the_toml_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("old").mkdir()
    Path("old/paths.csv").write_text("delay_ns,power_db\n0,0\n300,-3\n")
    save_settings(Settings(channel="old/paths.csv"), "old/link.toml")
    Path("old").rename("new")
    assert Path(load_settings("new/link.toml", {}).channel).samefile("new/paths.csv")
    assert load_settings("new/link.toml", {"channel": "new/paths.csv"}).channel == "new/paths.csv"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnew_key = 1", "version 2.*upgrade"),
        ("version = true", "version = 1"),
        ("snr = 3\nfreq: 2.4G", "line 2.*key = value"),
        ("snr = # none", "line 1"),
        ("snr = -1,250", "-1.250 or -1250"),
        ("a" + ".a" * 5000 + " = 1", "nested"),
        ('channel = "C:\\paths.csv"', "single quotes"),
        ("snr = 3\nsnr = 4", "once"),
        ("snr = 3\nSNR = 4", "twice"),
        ("[link]\nsnr = 3", "section"),
        ("\n", "empty"),
        ("sped = 3", "did you mean speed"),
        ("snr = nan", "snr: "),
        ("grid = " + "[" * 5000, "nested"),
        ("seed = " + "9" * 5000, "too long"),
        ("qam = 0x" + "f" * 5000, "qam: "),
        ("on_grid = 0x" + "f" * 5000, "on-grid: "),
        ("version = 0x" + "f" * 5000, "version = 1"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_named_with_the_cause(path, text, message):
    path.write_text(text)
    with pytest.raises(InputError, match=rf"\A.*link\.toml: .*{message}.*\Z"):
        load_settings(path, {})
