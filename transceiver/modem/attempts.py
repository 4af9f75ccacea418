"""In what order a frame is tried again, so that one in clean air pays for nothing but a few quick tests."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from transceiver.clean.balance import image_of
from transceiver.clean.suspicion import has_lines, has_steps
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.modem.result import Stage
from transceiver.modem.scheme import Detection, Heard, Scheme, may_have_neighbours
from transceiver.sync.capture import Capture, margin

CLEANINGS = 3


@dataclass(frozen=True)
class Failure:
    heard: Heard
    stage: Stage


Attempt = Detection[Any] | Failure
Detect = Callable[[Heard], Attempt]


def balanced(capture: Capture, format: FrameFormat) -> Capture:
    """With the receiver's IQ imbalance, as the samples between the pilots show it."""
    step, length = SAMPLES_PER_SYMBOL * capture.stretch, (format.data_rows - format.taps) * SAMPLES_PER_SYMBOL
    image = image_of(
        capture.samples, capture.grid_time + format.taps * step, format.m * step, length, format.n
    )
    return replace(capture, image=image) if image else capture


def first_detection(scheme: Scheme[Any], heard: Heard, detect: Detect) -> tuple[Attempt, bool]:
    """A frame's first detection, and whether interference is suspected.

    The pilots can raise the suspicion; so can a failed frame's samples, or what a detection leaves over.
    """
    if heard.pilots_hit:
        found = detect(scheme.clean(heard) or heard)
    else:
        found = detect(heard)
        if not (_is_uneven(scheme, heard) if isinstance(found, Failure) else scheme.is_hit(found, False)):
            return found, False
        found = _cleaned(scheme, found, detect)
    if isinstance(found, Detection) and not (found.heard.cleaning and found.heard.cleaning.survey):
        # It lies under the signal, if it is there at all. A spur would pass for a narrow signal.
        *_, mended = found, *scheme.mend(found)
        found = scheme.clean_again(mended) or mended
    return found, True


def better_detections(
    scheme: Scheme[Any], found: Detection[Any], detect: Detect, suspected: bool, thorough: bool, hurried: bool
) -> Iterator[Detection[Any]]:
    """Each is better than the last. Unless `thorough`, it leaves the rest to the decoder's feedback."""
    for mended in scheme.mend(found):
        yield (found := mended)
    if not suspected and (suspected := scheme.is_hit(found, closely=True)):
        cleaned = _cleaned(scheme, found, detect)
        if isinstance(cleaned, Detection) and cleaned is not found:
            yield (found := cleaned)
    if suspected:
        for _ in range(CLEANINGS if thorough else 0 if found.heard.cleaning else 1):
            if not (better := scheme.clean_again(found)):
                break
            yield (found := better)
            if found.settled:
                break
    if found.in_doubt and thorough and not hurried:
        yield scheme.look_again(found)


def _is_uneven(scheme: Scheme[Any], heard: Heard) -> bool:
    """Whether a frame that has failed holds more than the steady noise after a signal's end."""
    format, samples = scheme.format, heard.capture.samples
    edge = min(margin(format) + SAMPLES_PER_SYMBOL * (format.taps + 2 * format.q), len(samples) // 4)
    inner = samples[edge:-edge]  # The frames beside it reach so far in.
    return has_lines(inner) or has_steps(inner) or may_have_neighbours(heard)


def _cleaned(scheme: Scheme[Any], found: Attempt, detect: Detect) -> Attempt:
    """Begin again without what stands above the signal, if anything does and no frame is lost by it."""
    if not (heard := scheme.clean(found.heard)):
        return found
    again = detect(heard)
    return found if isinstance(again, Failure) and isinstance(found, Detection) else again
