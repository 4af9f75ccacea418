"""The user's own detector and estimator in links and recordings."""

import json
import re
import sys
import threading
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from hw.support.callables import callable_digest
from transceiver import (
    InputError,
    Link,
    PluginError,
    Settings,
    SoftSymbols,
    load_settings,
    receive,
    run_link,
    save_settings,
    transmit,
)
from transceiver.link import pipeline

SMALL = Settings(grid="64x16", spacing="10k", seed=1, frames=4, snr=25)
OPTIONS = "--grid 64x16 --spacing 10k"
MARK = "import pathlib\npathlib.Path('mark').touch()\ndef f(*_): pass\n"


def zeros(observation):
    return np.zeros((observation.rows, len(observation.received)))


@pytest.mark.parametrize("file", ["mine.py", "my dir/é one.v2.py", r"C:\my code\mine.py", "~/home.py", None])
def test_a_file_or_a_module_decides_the_bits(file, mine, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(mine.parent))
    if file and file.startswith("C:") and sys.platform == "win32":
        file = str(mine)
    if file:
        (path := Path(file).expanduser()).parent.mkdir(exist_ok=True)
        path.write_text(mine.read_text())
    right, wrong = (run_link(SMALL.replace(detector=f"{file or 'mine'}:{f}")) for f in ("mine", "negated"))
    assert (right.frames_received, right.ber, wrong.ber) == (4, 0, 1)


@pytest.mark.parametrize("waveform", ["oddm", "oddm-filtered", "otfs"])
@pytest.mark.parametrize("qam", [4, 64])
def test_nothing_mends_what_a_detector_returns(waveform, qam):
    given = []

    def random(observation, qam):
        given.append(np.random.default_rng(len(given)).normal(size=zeros(observation).shape) + 0j)
        return SoftSymbols(given[-1], 0.5)

    settings = SMALL.replace(
        grid="128x16", waveform=waveform, qam=qam, code="1/2", detector=random, workers=1
    )
    (frame,) = receive(transmit(settings, 1), settings)
    assert np.allclose(frame.symbols.values, given[-1].ravel()[-frame.symbols.values.size :])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("mine.py", "FILE.py:NAME"),
        (r"C:\code\mine.py", "FILE.py:NAME"),
        ("mine.py:", "FILE.py:NAME"),
        ("gone.py:f", "gone.py"),
        ("mine.py:nine", "no function nine; it has mine, negated"),
        ("no_such_module:f", "No module named 'no_such_module'"),
        ("typo.py:f", r'(?s)typo.py", line 1.*SyntaxError'),
        ("script.py:f", r"(?s)sys.exit\(3\).*SystemExit: 3"),
        ("loop.py:f", "names itself as it loads"),
    ],
)
def test_a_name_that_cannot_be_loaded_says_why(name, cause):
    Path("loop.py").write_text("from transceiver import Settings\nSettings(detector='loop.py:f')\n")
    Path("typo.py").write_text("def f(:\n")
    Path("script.py").write_text("import sys\nsys.exit(3)\n")
    with pytest.raises(InputError, match=cause):
        Settings(detector=name)


@pytest.mark.parametrize(
    ("kind", "function", "cause"),
    [
        ("detector", lambda o, qam: sys.exit(0), "SystemExit"),
        ("detector", lambda o: None, "TypeError"),
        ("detector", lambda o, qam: zeros(o), "returned ndarray"),
        ("detector", lambda o, qam: SoftSymbols(zeros(o).T, 1), r"\(16, 33\); they must be .* \(33, 16\)"),
        ("detector", lambda o, qam: SoftSymbols(zeros(o) + np.nan, 1), "NaN or infinity in its values"),
        ("detector", lambda o, qam: SoftSymbols(zeros(o), np.nan), "NaN or infinity in its variance"),
        ("detector", lambda o, qam: SoftSymbols(zeros(o), -1), "negative variance"),
        ("detector", lambda o, qam: SoftSymbols(zeros(o), np.ones(7)), r"variance of shape \(7,\)"),
        ("detector", lambda o, qam: SoftSymbols(zeros(o), None), "wrong type"),
        ("estimator", lambda s: 1 / 0, "ZeroDivisionError"),
        ("estimator", lambda s: s, "returned ndarray"),
        ("estimator", lambda s: (s[:, :2], [0], 1), r"shapes \(16, 2\), \(1,\)"),
        ("estimator", lambda s: (s[:, :1], [np.nan], 1), "NaN or infinity in its dopplers"),
    ],
)
def test_a_mistake_ends_the_run_under_its_name(kind, function, cause):
    with pytest.raises(PluginError, match=rf"(?s)the {kind} \S*test_plugins_live:<lambda> .*{cause}"):
        run_link(SMALL.replace(**{kind: function}))


@pytest.mark.parametrize(
    "own",
    [
        {"detector": lambda o, qam: SoftSymbols(zeros(o) + 1e30, 0)},
        {"detector": lambda o, qam: SoftSymbols(zeros(o), 1e30)},
        {"estimator": lambda s: (0 * s[:, :1], [0], 0)},
        {"estimator": lambda s: (s[:, :1], [0], 0)},
        {"estimator": lambda s: (np.fft.fft(s, 999) / 999, np.fft.fftfreq(999), 0.01)},
        {"estimator": lambda s: (1e15 * s[:, :1], [0], 1)},
    ],
)
def test_a_poor_answer_costs_only_errors(own):
    json.dumps(run_link(SMALL.replace(grid="128x16", code="1/2", **own)).as_dict(), allow_nan=False)


@pytest.mark.parametrize("kind", ["detector", "estimator"])
@pytest.mark.parametrize("command", ["link --frames 3", "rx --in air.cf32 --rate 1.28M", "sweep --workers 1"])
def test_a_command_shows_only_the_users_part_of_the_traceback(command, kind, oddm, mine):
    transmit(SMALL).tofile("air.cf32")
    status, _, err = oddm(f"{command} {OPTIONS} --{kind} mine.py:broken")
    assert status == 2
    assert f"the {kind} mine.py:broken raised" in err and "Odd: this and that" in err
    assert re.findall(r'File "(.*)", line \d+, in (\w+)', err) == [
        (str(mine), f) for f in ("broken", "helper")
    ]


def test_a_failure_mutes_the_radio(bench):
    radio = bench.pluto()
    settings = Settings(profile="narrow", radio=radio.address, detector="mine.py:broken")
    with Link(settings) as link, pytest.raises(PluginError, match="broken"):
        link.wait(120)
    assert radio.sent and radio.muted


def test_a_slow_detector_drops_frames_and_they_are_counted():
    real = Settings(detector="mine.py:mine").detector.function

    def slow(observation, qam):
        """It holds the first frame until the link has had to drop one."""
        while link.snapshot().summary.frames_sent < frames and not link.join(0):
            threading.Event().wait(0.05)
        return real(observation, qam)

    frames = 2000
    link = Link(SMALL.replace(spacing="15k", paced=True, frames=frames, workers=1, detector=slow))
    with link:
        summary = link.wait(120)
    assert summary.frames_dropped > 0
    assert summary.frames_received + summary.frames_dropped + summary.frames_missed == frames


def test_a_detector_that_never_returns_does_not_hold_up_a_stop(monkeypatch):
    monkeypatch.setattr(pipeline, "ABANDON_S", 0.2)
    entered, release = threading.Event(), threading.Event()
    link = Link(SMALL.replace(detector=lambda *_: (entered.set(), release.wait()))).start()
    try:
        assert entered.wait(120)
        link.stop()
        assert link.wait(60).frames_received == 0
    finally:
        release.set()


def test_an_update_takes_an_edited_file(mine):
    settings = SMALL.replace(frames=None)
    with Link(settings) as link:
        frames = link.frames()
        assert next(frames).bit_errors == 0
        link.update(settings.replace(detector="mine.py:negated"))
        assert any(frame.bit_errors == frame.bits.size for _, frame in zip(range(500), frames, strict=False))
        mine.write_text(mine.read_text().replace("-mine(", "+mine("))
        link.update(settings.replace(detector="mine.py:negated"))
        assert any(frame.bit_errors == 0 for _, frame in zip(range(500), frames, strict=False))


@pytest.mark.parametrize("kind", ["detector", "estimator"])
@pytest.mark.parametrize("command", ["link --waveform ofdm", "sweep --waveform oddm,ofdm"])
def test_ofdm_refuses(command, kind, oddm):
    status, out, err = oddm(f"{command} --frames 1 --{kind} mine.py:mine")
    assert (status, out) == (2, "") and "OFDM" in err and "mine.py:mine" in err


@pytest.mark.parametrize("name", ["marks.py:f", "marks:f"])
@pytest.mark.parametrize("kind", ["detector", "estimator"])
def test_no_settings_file_or_recording_loads_code(kind, name, oddm):
    Path("marks.py").write_text(MARK)
    Path("a.toml").write_text(f'{kind.upper()} = "{name}"\nframes = 2')
    for command in ("link", "sweep"):
        status, _, err = oddm(f"{command} --config a.toml")
        assert status == 2 and f"--{kind}" in err
    assert oddm(f"tx {OPTIONS} --config a.toml --out a.sigmf-meta")[0] == 0
    meta = json.loads(Path("a.sigmf-meta").read_text())
    meta["global"] |= {key.replace("waveform", kind): name for key in meta["global"] if "waveform" in key}
    Path("a.sigmf-meta").write_text(text := json.dumps(meta))
    assert name in text and len(list(receive("a.sigmf-meta"))) == 2
    assert oddm("rx --in a.sigmf-meta")[0] == 0
    assert not Path("mark").exists()
    Settings(**{kind: name})
    sys.modules.pop("marks", None)
    assert Path("mark").exists()


def test_saved_settings_keep_the_name_and_say_that_it_is_not_loaded(oddm):
    Path("marks.py").write_text(MARK)
    save_settings(settings := SMALL.replace(detector="marks.py:f"), "a.toml")
    assert load_settings("a.toml", {"detector": "marks.py:f"}) == settings
    Path("marks.py").write_text(MARK + "# Edited, so that it would run again.")
    Path("mark").unlink()
    with pytest.warns(RuntimeWarning, match="marks.py:f.*the detector is ep unless"):
        assert load_settings("a.toml") == SMALL
    status, _, err = oddm("link --config a.toml")
    assert status == 0 and "warning: a.toml was saved with the detector 'marks.py:f'" in err
    status, _, err = oddm("sweep --config a.toml --workers 1 --detector mine.py:mine")
    assert status == 0 and "warning" not in err
    assert not Path("mark").exists()


def test_a_callables_digest_follows_what_is_bound_to_it():
    def scaled(gain):
        return lambda value: gain * value

    class Scaled:
        def __init__(self, gain):
            self.gain = gain

        def __call__(self, value):
            return self.gain * value

    def makes():
        for gain in (1, 2, np.ones(3), np.zeros(3)):
            yield from (scaled(gain), Scaled(gain), Scaled(gain).__call__, partial(np.multiply, gain))

    digests = list(map(callable_digest, makes()))
    assert digests == list(map(callable_digest, makes())) and len(set(digests)) == 16
