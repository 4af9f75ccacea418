"""Codes, files and datagrams through the commands."""

import re
import socket
from pathlib import Path

import pytest

from transceiver import Link, Settings
from transceiver.cli.display import heading
from transceiver.link.content import Content

SMALL = "--grid 128x16 --spacing 4k"


@pytest.fixture
def data(oddm, rng):
    Path("данные.bin").write_bytes(data := rng.bytes(20_000))
    return data


def test_with_a_code_the_gate_is_the_ber_after_decoding(oddm):
    line = f"link {SMALL} --code 1/2 --frames 10 --seed 1 --max-ber 0"
    status, summary, _ = oddm(f"{line} --snr 6 --json")
    assert (status, summary["coded_ber"], summary["wer"], summary["words"]) == (0, 0, 0, 20)
    assert summary["ber"] > 0.01 and summary["coded_bits"] == pytest.approx(summary["bits"] / 2, rel=0.01)
    assert summary["goodput"] is summary["file_complete"] is summary["datagrams_sent"] is None
    status, text, error = oddm(f"{line} --snr 1")
    assert status == 1 and "the coded BER of" in error.splitlines()[-1]
    assert [row.split()[0] for row in text.splitlines()[1:5]] == ["Stages", "BER", "Coded", "WER"]


@pytest.mark.parametrize(
    ("code", "words"), [("none", "4-QAM, 2.45 GHz"), ("3/4", "4-QAM, code 3/4, 2.45 GHz")]
)
def test_the_heading_names_the_code(code, words):
    settings = Settings(grid="128x16", code=code, frames=1)
    with Link(settings, "tx") as link:
        link.wait()
    assert words in heading(link.snapshot(), settings)


def test_a_link_ends_when_its_file_has_crossed(oddm, data):
    status, summary, said = oddm(f"link {SMALL} --send данные.bin --save copy --code 3/4 --seed 1 --json")
    assert (status, Path("copy").read_bytes()) == (0, data)
    assert (summary["file_complete"], summary["file_round"], summary["file_path"]) == (True, 1, "copy")
    assert summary["goodput"] == pytest.approx(8 * 20_000 / summary["signal_s"])
    assert 0.6 < summary["goodput"] / summary["bit_rate"] < 0.75
    assert "Saved copy (20,000 bytes" in said


@pytest.mark.parametrize("content", [b"", b"x"])
def test_a_tiny_file_takes_one_round_and_replaces_another_only_by_force(oddm, content):
    Path("a").write_bytes(content)
    Path("b").write_text("precious")
    line = f"link {SMALL} --send a --save b --seed 1"
    status, _, error = oddm(line)
    assert (status, Path("b").read_text()) == (2, "precious") and "--force" in error
    status, text, _ = oddm(f"{line} --force")
    assert (status, Path("b").read_bytes()) == (0, content) and "complete, round 1\n" in text


def test_a_file_goes_through_a_recording_into_a_folder_under_its_own_name(oddm, data):
    status, sent, _ = oddm(f"tx {SMALL} --send данные.bin --code 1/2 --qam 16 --out x --json")
    assert (status, sent["file_round"], sent["file_bytes_sent"], sent["file_complete"]) == (
        0,
        1,
        20_000,
        None,
    )
    Path("inbox").mkdir()
    status, heard, _ = oddm("rx --in x --save inbox --json")
    assert (status, Path(heard["file_path"])) == (0, Path("inbox", "данные.bin"))
    assert [path.read_bytes() for path in Path("inbox").iterdir()] == [data]
    assert heard["frames_received"] < sent["frames_sent"]  # The repair pieces were not waited for.
    assert "add --save" in oddm("rx --in x")[2]


def test_an_incomplete_file_is_status_1_and_a_later_run_completes_it(oddm, data):
    status, sent, error = oddm(f"tx {SMALL} --send данные.bin --frames 30 --out half --json")
    assert status == 1 and "bytes are missing; let it run for longer" in error.splitlines()[-1]
    status, heard, error = oddm("rx --in half --save copy --json")
    assert (status, heard["file_complete"], Path("copy").exists()) == (1, False, False)
    assert (
        9000
        <= heard["file_bytes_received"]
        <= sent["file_bytes_sent"]
        < sent["bit_rate"] * sent["signal_s"] / 8
    )
    assert f"{20_000 - heard['file_bytes_received']:,} of 20,000 bytes are missing" in error.splitlines()[-1]
    assert next(Path().glob("*.pieces")).name in error
    oddm(f"tx {SMALL} --send данные.bin --out whole")
    status, rest, _ = oddm("rx --in whole --save copy --json")
    assert (status, Path("copy").read_bytes()) == (0, data)
    assert rest["payload_bytes"] == 20_000 - heard["file_bytes_received"]


def test_a_link_gives_up_after_its_rounds(oddm, data):
    line = f"link {SMALL} --send данные.bin --save copy --qam 64 --snr 12 --rounds 2 --seed 1 --json"
    status, summary, error = oddm(line)
    assert (status, summary["file_round"], summary["file_complete"]) == (1, 2, False)
    assert "--code" in error.splitlines()[-1]


def test_a_receiver_that_gets_test_bits_in_place_of_a_file_says_so(oddm):
    oddm(f"tx {SMALL} --frames 2 --out x")
    status, _, error = oddm("rx --in x --save copy")
    assert status == 1 and "but no file" in error.splitlines()[-1]


def test_the_manuals_examples_on_the_simulator_run(oddm, data):
    manual = (Path(__file__).parents[3] / "docs" / "data.md").read_text(encoding="utf-8")
    Path("данные.bin").rename("photo.jpg")
    Path("inbox").mkdir()
    lines = re.findall(r"^oddm ([^#\n]*)", manual, re.MULTILINE)
    lines = [line.strip() for line in lines if "--radio" not in line and "--udp" not in line]
    assert [oddm(line)[0] for line in lines] == [0] * 5
    assert Path("copy.jpg").read_bytes() == Path("inbox/photo.jpg").read_bytes() == data
    Path("copy.jpg").unlink()
    exec(re.findall(r"```python\n(.*?)```", manual, re.DOTALL)[0], {})
    assert Path("copy.jpg").read_bytes() == data


def test_the_code_changes_while_the_link_runs():
    settings = Settings(grid="128x16", spacing="4k", seed=1, workers=1)
    with Link(settings) as link:
        link.update(settings.replace(code="5/6", qam=16)).result(120)
        while not (summary := link.snapshot().summary).words:
            assert not link.join(0.01)
    assert summary.wer == 0


@pytest.fixture
def udp(monkeypatch):
    """A socket, two ports, and datagrams that go to the second as soon as a link listens there."""
    with socket.socket(type=socket.SOCK_DGRAM) as ours:
        ours.bind(("127.0.0.1", 0))
        ours.settimeout(120)
        with socket.socket(type=socket.SOCK_DGRAM) as spare:
            spare.bind(("127.0.0.1", 0))
            port = spare.getsockname()[1]
        datagrams, open_content = [b"hello", b"", bytes(range(256)) * 12, b"bye"], Content.open

        def open_and_send(content, *arguments):
            open_content(content, *arguments)
            for datagram in datagrams if content.is_live else ():
                ours.sendto(datagram, ("127.0.0.1", port))

        monkeypatch.setattr(Content, "open", open_and_send)
        yield ours, port, datagrams


def test_datagrams_cross_a_link(oddm, udp):
    ours, port, datagrams = udp
    line = f"link {SMALL} --udp-in {port} --udp-out {ours.getsockname()[1]} --code 1/2 --frames 100 --json"
    status, summary, said = oddm(line)
    assert status == 0 and [ours.recv(9999) for _ in datagrams] == datagrams
    assert [summary[f"datagrams_{fate}"] for fate in ("sent", "received", "lost", "dropped")] == [4, 4, 0, 0]
    assert summary["payload_bytes"] == 3080 and f"Listening for datagrams on 127.0.0.1:{port}." in said
    with socket.socket(type=socket.SOCK_DGRAM) as again:
        again.bind(("127.0.0.1", port))  # The link has given its port back.


def test_datagrams_cross_a_recording(oddm, udp):
    ours, port, datagrams = udp
    assert "4 sent, 0 dropped" in oddm(f"tx {SMALL} --udp-in {port} --frames 100 --out x")[1]
    assert "4 received, 0 lost" in oddm(f"rx --in x --udp-out 127.0.0.1:{ours.getsockname()[1]}")[1]
    assert [ours.recv(9999) for _ in datagrams] == datagrams


def test_datagrams_cross_a_pluto_whose_queue_is_kept_short(oddm, udp, bench):
    (ours, port, datagrams), pluto = udp, bench.pluto()
    line = f"link --grid 128x32 --spacing 2.1k --radio {pluto.address} --rx-gain 54 --frames 20"
    assert oddm(f"{line} --udp-in {port} --udp-out {ours.getsockname()[1]}")[0] == 0
    assert [ours.recv(9999) for _ in datagrams] == datagrams
    assert min(length * count / 537_600 for _, length, count, _ in pluto.opened) < 0.21
