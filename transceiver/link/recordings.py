"""Recordings of a link: the settings that travel with the samples, and a label on each frame."""

from collections.abc import Callable
from functools import partial
from pathlib import PurePath
from typing import Any

from hw.radio import Block, Radio, Tuning
from hw.recording import Recording, RecordingSink, RecordingWriter
from hw.recording.writer import plan_output
from hw.support.files import AnyPath
from transceiver.frame.header import Header
from transceiver.settings import Settings

STORED = ("profile", "grid", "spacing", "waveform", "pilot")
OVERRIDES = ("rolloff", "max_delay")
"""These are stored only where they take the place of the profile's."""
EMULATED = "emulated"
"""The field that says what `emulate` did to the samples. It is a note, and no receiver acts on it."""
LOWEST_CARRIER_HZ = 10e3
"""Programs write a token frequency below this into recordings of baseband."""


def stored_fields(settings: Settings) -> dict[str, Any]:
    """What a receiver must know to read the recording."""
    frame = settings.frame_format
    values = settings.profile, f"{frame.m}x{frame.n}", settings.spacing_hz, frame.waveform, frame.pilot
    overrides = {name: value for name in OVERRIDES if (value := getattr(settings, name))}
    return dict(zip(STORED, values, strict=True)) | overrides


def recorded_settings(recording: Recording, profile: str | None = None) -> dict[str, Any]:
    """The settings that a recording suggests. Its grid and spacing give way to another `profile`."""
    found = {name: recording.fields[name] for name in STORED if name in recording.fields}
    if "profile" in found:
        found |= {name: recording.fields.get(name) for name in OVERRIDES}
    if profile is not None and profile != found.get("profile"):
        found = {name: value for name, value in found.items() if name not in ("grid", "spacing")}
    if recording.frequency_hz and recording.frequency_hz >= LOWEST_CARRIER_HZ:
        found["freq"] = recording.frequency_hz
    return found


def open_sink(path: AnyPath, settings: Settings, overwrite: bool = False) -> RecordingSink:
    """A file to transmit into."""
    note = {EMULATED: describe_channel(settings)} if settings.emulate else {}
    return RecordingSink(path, stored_fields(settings) | note, overwrite)


def describe_channel(settings: Settings) -> str:
    name = "".join(filter(str.isprintable, PurePath(settings.channel).name))
    return f"{name} at {settings.speed:g} km/h" if settings.speed else name


def frame_marker(radio: Radio, settings: Settings) -> Callable[[Header, int], None] | None:
    """What labels a sent frame, if the radio is a file."""
    if not isinstance(radio, RecordingSink):
        return None
    samples = settings.frame_format.samples
    return lambda header, start: radio.annotate(start, samples, _label(header))


class Recorder:
    """Keeps the received samples. A bad name is refused at once, and the file is made when samples come."""

    def __init__(
        self, path: AnyPath, settings: Settings, tuning: Tuning, overwrite: bool, emulated: str | None = None
    ) -> None:
        plan_output(path, overwrite)
        self._frame_samples = settings.frame_format.samples
        self._writer: RecordingWriter | None = None
        self._stopped = False
        self._create = partial(
            RecordingWriter,
            path,
            sample_rate_hz=tuning.sample_rate_hz,
            frequency_hz=tuning.frequency_hz,
            fields=stored_fields(settings) | ({EMULATED: emulated} if emulated else {}),
            overwrite=overwrite,
        )

    def write(self, block: Block) -> None:
        self._writer = self._writer or self._create()
        if self._stopped:  # `stop` may have come before there was a writer.
            self._writer.stop()
        self._writer.write(block.samples, block.gap)

    def annotate(self, header: Header, start: int) -> None:
        if self._writer:
            self._writer.annotate(start, self._frame_samples, _label(header))

    def stop(self) -> None:
        """Release a write that waits for a pipe. A file is not affected."""
        self._stopped = True
        if self._writer:
            self._writer.stop()

    def close(self) -> None:
        if self._writer:
            self._writer.close()


def _label(header: Header) -> str:
    return f"frame {header.number}"
