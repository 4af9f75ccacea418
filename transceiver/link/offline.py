"""`transmit` and `receive`: the live link's two halves, on an array or a recording."""

import os
import warnings
from collections.abc import Iterator
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike

from hw.errors import InputError
from hw.radio import Radio, Samples
from hw.recording import Recording
from hw.support.files import AnyPath
from transceiver.link.link import Link
from transceiver.link.memory import ArrayRadio
from transceiver.link.recordings import recorded_settings
from transceiver.modem.result import Frame
from transceiver.settings import Settings


def transmit(settings: Settings | None = None, frames: int | None = None) -> Samples:
    """The samples that `oddm tx --out` would write, at `settings.sample_rate_hz`.

    Without `frames`, the settings say how many: by their `frames`, `duration` or file to `send`.
    """
    settings = _checked(settings, "transmit(settings, frames=N)")
    settings = settings if frames is None else settings.replace(frames=frames)
    if not (settings.frames or settings.duration or settings.send):
        raise InputError("transmit needs an end; give it frames=N")
    radio = ArrayRadio()
    with Link(settings, "tx", radio=radio) as link:
        link.wait()
    return np.concatenate(radio.written)


def receive(
    source: ArrayLike | AnyPath,
    settings: Settings | None = None,
    *,
    failed: bool = False,
    format: str | None = None,
    rate_hz: float | None = None,
    input_channel: int | None = None,
    input_array: str | None = None,
) -> Iterator[Frame]:
    """The frames in an array at `settings.sample_rate_hz`, or in a recording, as `Link.frames` gives them.

    A recording supplies those of its settings that `settings` leaves at their defaults. If no frame is
    found it warns, and names the settings that would have found one. The last four are `Recording`'s.
    """
    settings = _checked(settings, "receive(samples, settings)")
    if not isinstance(source, str | os.PathLike):
        if (format, rate_hz, input_channel, input_array) != (None,) * 4:
            raise InputError("format, rate_hz, input_channel and input_array describe a file; leave them out")
        return _frames(settings, ArrayRadio(_one_stream(source)), failed)
    recording = Recording(
        source, format=format, rate_hz=rate_hz, input_channel=input_channel, input_array=input_array
    )
    try:
        named = {field.name for field in fields(settings) if getattr(settings, field.name) != field.default}
        recorded = recorded_settings(recording, settings.profile if "profile" in named else None)
        settings = settings.replace(**{key: value for key, value in recorded.items() if key not in named})
    except BaseException:
        recording.close()
        raise
    return _frames(settings, recording, failed)


def _checked(settings: object, call: str) -> Settings:
    if not isinstance(settings, Settings | None):
        raise InputError(f"the settings must be a Settings, not {type(settings).__name__}; call {call}")
    return settings or Settings()


def _one_stream(source: ArrayLike) -> np.ndarray:
    try:
        samples = np.asarray(source)
    except ValueError:
        raise InputError("the samples are in pieces of different lengths; join them in one row") from None
    if not np.iscomplexobj(samples):
        raise InputError(f"the samples must be complex, not {samples.dtype}; make them as I + 1j * Q")
    if samples.size not in samples.shape:
        raise InputError(f"the samples have the shape {samples.shape}; give one row of them")
    return samples.reshape(-1)


def _frames(settings: Settings, radio: Radio, failed: bool) -> Iterator[Frame]:
    link = Link(settings, "rx", radio=radio)
    frames = link.frames(failed)
    with link:
        yield from frames
    end = link.snapshot()
    if not end.summary.frames_received:
        cause = end.mismatch or f"there is no whole frame in {end.summary.signal_s:.3g} s of samples"
        warnings.warn(f"no frame arrived: {cause}", RuntimeWarning, stacklevel=2)
