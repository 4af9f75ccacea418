"""What a run tells its user of a channel."""

import math
from collections.abc import Iterator

from hw.sim.paths import Model, Path, rms_spread_s, standard_name
from hw.sim.scene import Scene
from hw.support.quantity import format_delay
from hw.support.text import quote

MOST_LISTED = 12


def channel_notes(scene: Scene) -> tuple[str, ...]:
    """What a file or a scaled table was taken to mean. Other channels need no word."""
    model, name = scene.load(), standard_name(scene.channel)
    if name and not model.normalized:
        return ()
    head = f"Channel {name or quote(scene.channel)}"
    if replay := model.replay:
        notes = [
            f"{head}: the paths of {_count(len(replay.gains), 'frame')} in turn, at a mean power of 1, "
            f"with echoes to {format_delay(replay.echo_s)} and Dopplers to {replay.fastest_hz:.0f} Hz."
        ]
        if replay.offset_hz:
            notes.append(f"Their mean Doppler, {replay.offset_hz:+.0f} Hz, is left out as a carrier offset.")
        return tuple(notes)
    paths, has_jakes = model.paths, scene.jakes_spectrum or model.has_jakes(scene.doppler_spectrum)
    spectrum = "Jakes's spectrum" if has_jakes else "one Doppler each"
    summary = (
        f"{head}: {_count(len(paths), 'path')} over {format_delay(model.echo_s)}, "
        f"RMS delay spread {format_delay(rms_spread_s(paths))}"
        + ", with a line of sight" * any(path.cosine is not None for path in paths)
        + f", fading with {spectrum}" * any(path.fades for path in paths)
    )
    if name:
        return (f"{summary}.",)
    strongest = max(path.power for path in paths)
    listed = [_path(path, strongest) for path in paths[:MOST_LISTED]]
    rest = len(paths) - MOST_LISTED
    return (
        f"{summary}.",
        f"Its paths: {'; '.join(listed)}{f'; and {rest} more' * (rest > 0)}.",
        *model.remarks,
    )


def unused_options(scene: Scene, model: Model) -> Iterator[str]:
    """Warnings on what was asked for, and does nothing to this channel."""
    if scene.delay_spread_s and not model.normalized:
        yield "This channel's delays are not normalized, so --delay-spread has no effect."
    if scene.doppler_spectrum == "jakes" and not model.has_jakes("jakes"):
        yield "No path of this channel fades, so --doppler-spectrum has no effect."
    if scene.on_grid and model.paths[0].track:
        yield "A train's Doppler never rests on the grid, so --on-grid has no effect."


def _count(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"


def _path(path: Path, strongest: float) -> str:
    text = f"{format_delay(path.delay_s)} at {10 * math.log10(path.power / strongest):z.1f} dB"
    if path.doppler_hz is not None:
        return f"{text} and {path.doppler_hz:g} Hz"
    return text + " (line of sight)" * (path.cosine is not None)
