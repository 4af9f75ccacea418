"""The short recording that goes with a report."""

import json
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from hw.radio import Block, Tuning
from hw.recording import Recording, RecordingWriter
from transceiver.link.recordings import stored_fields
from transceiver.settings import Settings

CLIP_SAMPLES = 1 << 19


@dataclass(frozen=True)
class Clip:
    blocks: list[Block]
    sample_rate_hz: float
    frequency_hz: float | None

    def write(self, path: Path, settings: Settings) -> None:
        rate_hz, fields = self.sample_rate_hz, stored_fields(settings)
        with RecordingWriter(
            path, sample_rate_hz=rate_hz, frequency_hz=self.frequency_hz, fields=fields
        ) as file:
            for block in self.blocks:
                file.write(block.samples[: CLIP_SAMPLES - file.samples_written], block.gap)


def cut(meta: Path, frame_samples: int) -> Clip | None:
    """From a link's recording: from just before its first frame, or its end if it has none."""
    if not meta.exists():
        return None
    total = meta.with_suffix(".sigmf-data").stat().st_size // 8
    frames = json.loads(meta.read_text(encoding="utf-8"))["annotations"]
    skip = frames[0]["core:sample_start"] - frame_samples // 2 if frames else total - CLIP_SAMPLES
    blocks, kept = [], 0
    with closing(Recording(meta)) as recording:
        rate_hz, frequency_hz = recording.sample_rate_hz, recording.frequency_hz
        recording.configure(None, Tuning(rate_hz, frequency_hz or 0.0, rate_hz))
        recording.start()
        while kept < CLIP_SAMPLES and (block := recording.read()):
            if len(rest := block.samples[max(skip, 0) :]):
                blocks.append(Block(rest, block.gap))
            skip, kept = skip - len(block.samples), kept + len(rest)
    return Clip(blocks, rate_hz, frequency_hz) if blocks else None
