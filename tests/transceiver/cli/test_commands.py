"""The commands, called in this process."""

import re
from pathlib import Path

import numpy as np
import pytest
import sigmf

from hw.errors import RadioError
from hw.sim.radio import SimRadio
from transceiver.cli.options import OPTIONS

SMALL = "--grid 128x16 --spacing 4k"
KEYS = {
    *("frames_sent", "frames_received", "frames_missed", "frames_dropped", "bits", "bit_errors", "ber"),
    *("snr_db", "cfo_hz", "clock_ppm", "overflows", "underflows", "sample_rate_hz", "symbol_rate_hz"),
    *("bit_rate", "signal_s", "wall_s", "real_time_factor"),
}
MANUAL = (Path(__file__).parents[3] / "docs" / "commands.md").read_text(encoding="utf-8")


def test_link_prints_one_json_object_and_logs_to_standard_error(oddm):
    status, summary, log = oddm(f"link {SMALL} --frames 200 --seed 1 --json")
    assert status == 0
    assert all(summary[key] is not None for key in KEYS)
    assert (summary["frames_received"], summary["sample_rate_hz"]) == (200, 1_024_000)
    assert "\x1b" not in log


def test_the_readable_summary(oddm):
    status, text, _ = oddm(f"link {SMALL} --frames 4 --seed 1")
    assert status == 0
    assert "4 sent, 4 received, 0 missed, 0 dropped" in text
    assert "no errors in" in text


def test_max_missed_is_a_gate(oddm):
    assert oddm("link --grid 128x16 --frames 5 --max-missed 0")[0] == 0
    oddm("tx --grid 128x16 --frames 2 --out two.cf32")
    with Path("two.cf32").open("r+b") as file:
        file.truncate(10 * len(file.read()))
    status, _, said = oddm("rx --grid 128x16 --in two.cf32 --rate 1.28M --max-ber 0 --max-missed 10%")
    assert status == 1 and "90% of the frames did not arrive" in said


def test_max_ber_is_a_gate(oddm):
    line = f"link {SMALL} --frames 5 --snr 6 --seed 1 --json --max-ber"
    status, summary, error = oddm(f"{line} 1e-4")
    assert status == 1
    assert "above --max-ber 0.0001" in error.splitlines()[-1]
    assert oddm(f"{line} {summary['ber']!r}")[0] == 0


def test_no_frame_is_status_1_and_nothing_measured(oddm):
    status, summary, error = oddm(f"rx {SMALL} --duration 0.1 --seed 1 --json")
    assert (status, summary["frames_received"], summary["ber"], summary["snr_db"]) == (1, 0, None, None)
    assert "no frame arrived" in error.splitlines()[-1]


def test_a_recording_carries_its_settings_and_a_label_for_each_frame(oddm):
    sending = f"tx --profile narrow {SMALL} --pilot impulse --qam 16 --frames 6 --out x.sigmf-meta --json"
    status, sent, _ = oddm(sending)
    assert (status, sent["frames_sent"], sent["frames_received"]) == (0, 6, None)
    status, heard, _ = oddm("rx --in x.sigmf-meta --json --record y")
    assert (status, heard["frames_received"], heard["bit_errors"]) == (0, 6, 0)
    assert heard["bit_rate"] == sent["bit_rate"]

    made, kept = sigmf.fromfile("x.sigmf-meta"), sigmf.fromfile("y.sigmf-meta")
    made.validate()
    np.testing.assert_array_equal(made.read_samples(), kept.read_samples())
    assert [note["core:label"] for note in kept.get_annotations()] == [f"frame {n}" for n in range(6)]
    starts = [[note["core:sample_start"] for note in file.get_annotations()] for file in (made, kept)]
    np.testing.assert_allclose(*starts, atol=2)


def test_options_win_over_the_config_file_and_that_over_the_recording(oddm):
    oddm(f"tx {SMALL} --pilot impulse --frames 3 --out x")
    Path("spread.toml").write_text('pilot = "spread"\n')
    assert oddm("rx --in x --config spread.toml --max-ber 0")[0] == 1
    assert oddm("rx --in x --config spread.toml --pilot impulse --max-ber 0")[0] == 0
    assert oddm("rx --in x --profile pluto")[0] == 0
    status, _, error = oddm("rx --in x --profile paper")
    assert status == 2
    assert "use --profile pluto --grid 128x16 --spacing 4k" in error


def test_what_a_link_recorded_gives_the_same_errors_again(oddm):
    _, live, _ = oddm(
        f"link {SMALL} --channel eva --speed 120 --snr 10 --seed 1 --frames 12 --record x --json"
    )
    _, again, _ = oddm("rx --in x.sigmf-data --json")
    assert live["bit_errors"] > 0
    assert [again[key] for key in ("bits", "bit_errors")] == [live[key] for key in ("bits", "bit_errors")]


def test_a_raw_file_with_q_before_i(oddm):
    oddm(f"tx {SMALL} --frames 3 --out x.cf32")
    (np.fromfile("x.cf32", np.float32).reshape(-1, 2)[:, ::-1] * 32767).astype("<i2").tofile("x.bin")
    status, summary, _ = oddm(f"rx {SMALL} --in x.bin --format ci16 --rate 1.024M --swap-iq --json")
    assert (status, summary["frames_received"], summary["bit_errors"]) == (0, 3, 0)


@pytest.mark.parametrize("command", ["tx --out", "link --record"])
def test_a_file_is_replaced_only_by_force(oddm, command):
    Path("x.sigmf-data").write_text("precious")
    status, _, error = oddm(f"{command} x {SMALL} --frames 1")
    assert (status, Path("x.sigmf-data").read_text()) == (2, "precious")
    assert "--force" in error
    assert oddm(f"{command} x {SMALL} --frames 1 --force")[0] == 0


@pytest.mark.parametrize(
    ("line", "named"),
    [
        ("link --qam 5", "4, 16, 64"),
        ("link --grid 8x8", "make M at least"),
        ("link --frames 0", "frames"),
        ("link --sped 3", "--speed"),
        ("link --snr", "--snr"),
        ("link --radio simm", "did you mean sim"),
        ("link --config absent.toml", "absent.toml"),
        ("link --rx-gain 140", "keep it from"),
        ("link --record absent/x", "no folder"),
        ("lnik", "lnik"),
        ("rx --in absent.sigmf-meta", "absent"),
        ("rx --in \x1b[2Jx", r"\x1b[2Jx"),
        ("rx --in x --radio sim", "--radio"),
        ("rx --rate 1M", "--in"),
        ("tx --out x --radio sim", "--radio"),
        ("tx --out - --json", "standard output"),
        ("link --code 7/8", "1/2"),
        ("link --grid 64x12 --code 1/2", "too small for a code"),
        ("link --send absent.bin", "absent.bin"),
        ("link --send a --udp-in 5000", "not both"),
        ("link --send a --max-ber 0", "test bits"),
        ("link --save a", "--send"),
        ("link --rounds 3", "--send"),
        ("link --udp-out 5000", "--udp-in"),
        ("link --udp-in 5000 --udp-out 127.0.0.1:5000", "different ports"),
        ("tx --udp-in 70000", "no UDP port"),
        ("tx --send -", "pipe"),
        ("rx --save absent/", "no folder"),
    ],
)
def test_bad_input_is_status_2_and_a_line_that_names_it(oddm, line, named):
    status, out, error = oddm(line)
    assert (status, out, error.count("\n")) == (2, "", 1)
    assert named in error


@pytest.mark.parametrize(
    ("error", "expected", "named"),
    [
        (RadioError("the radio is gone; plug it in"), 3, "plug it in"),
        (OSError(5, "Input/output error"), 2, "Input/output error"),
        (MemoryError(), 2, "--grid"),
        (KeyError("slip"), 1, "ODDM_TRACEBACK"),
    ],
)
def test_a_failure_while_streaming_follows_the_summary_so_far(oddm, monkeypatch, error, expected, named):
    read, reads = SimRadio.read, iter(range(100))

    def failing(radio):
        if next(reads, None) is None:
            raise error
        return read(radio)

    monkeypatch.setattr(SimRadio, "read", failing)
    status, summary, log = oddm(f"link {SMALL} --json")
    assert status == expected
    assert summary["frames_received"] > 0
    assert named in log.splitlines()[-1]


def test_settings_that_will_cost_errors_are_warned_of(oddm):
    assert "warning: The Doppler" in oddm(f"link {SMALL} --channel eva --speed 900 --frames 2 --seed 1")[2]


def test_the_manual_has_every_option_and_summary_key(oddm):
    _, summary, _ = oddm(f"tx {SMALL} --frames 1 --json")
    documented = set(re.findall(r"`(?:--)?([a-z_-]+)", MANUAL))
    assert {name.split("/")[0] for name in OPTIONS} | set(summary) <= documented


def test_the_manuals_settings_file_and_gate_work(oddm):
    Path("a.toml").write_text(re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL)[0])
    assert oddm("link --config a.toml --frames 1 --json")[1]["words"]
    (line,) = re.findall(r"## A gate for your own CI\s+```sh\noddm (.*)", MANUAL)
    status, summary, _ = oddm(f"{line} --json")
    assert "--max-missed" in line and (status, summary["passed"]) == (0, True)
