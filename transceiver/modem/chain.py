"""The receiver's block diagram. Links, sweeps and `receive` all run it, and docs/receiver.md explains it.

    stream → Synchronizer → capture → demodulate → estimate → header → detect → decode → Frame
                                                      ↑                  ↑  │       │
                                                      └─ clean, mend, ───┴──┘       │
                                                         look again      └ feedback ┘

The loops run only for a frame that needs them. The synchronizer runs in order. From a capture on, frames do
not depend on each other, and any number of threads may use one chain at once.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from transceiver.channel.truth import Truth
from transceiver.coding.framecode import Decoded, frame_code
from transceiver.coding.sizes import comfortable_variance, fits
from transceiver.frame.format import FrameFormat
from transceiver.frame.header import Header, read_header
from transceiver.modem.attempts import Failure, balanced, better_detections, first_detection
from transceiver.modem.feedback import feed_back
from transceiver.modem.outcome import failed_frame, received_frame
from transceiver.modem.result import Frame
from transceiver.modem.scheme import Detection, Heard, make_scheme
from transceiver.pairing import check_pairing
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR
from transceiver.sync.capture import Capture


class Chain:
    """Without `feedback`, the detector finishes its work before the decoder begins."""

    def __init__(
        self,
        format: FrameFormat,
        symbol_rate_hz: float,
        detector: str = DEFAULT_DETECTOR,
        estimator: str = DEFAULT_ESTIMATOR,
        feedback: bool = True,
    ) -> None:
        check_pairing(format, detector, estimator)
        self.format, self.scheme = format, make_scheme(format, detector, estimator)
        self._symbol_rate_hz, self._feedback = symbol_rate_hz, feedback

    def receive(
        self,
        capture: Capture,
        header: Header | None = None,
        truth: Truth | None = None,
        hurried: bool = False,
        is_late: Callable[[], bool] = lambda: False,
    ) -> Frame:
        """A simulation may give the header, and the true channel in place of the pilots' estimate.

        A `hurried` receiver has fallen behind its radio, and spares the feedback and the second look. A
        frame that only `is_late`, when it has first been detected, is spared the second look.
        """
        scheme, detect = self.scheme, partial(self._detect, header=header)
        heard = scheme.demodulate(balanced(capture, self.format), truth)
        found, suspected = first_detection(scheme, heard, detect)
        if isinstance(found, Failure):
            return failed_frame(scheme, self._symbol_rate_hz, found)

        helps, late = self._helps(found.header), is_late()
        helped = helps and not hurried
        better = better_detections(
            scheme, found, detect, suspected, thorough=not helped, hurried=hurried or late
        )
        if not self._feedback:
            *_, found = found, *better
        decoded = self._decode(found, None, helped)
        while not (decoded and decoded.holds) and (improved := next(better, None)):
            found, decoded = improved, self._decode(improved, decoded, helped)
        if helped and decoded and not decoded.holds:
            decoded = feed_back(scheme, found, decoded)

        holds = self._feedback and decoded is not None and decoded.holds
        spared = not holds and (hurried if helps else found.in_doubt and (hurried or late))
        return received_frame(scheme, self._symbol_rate_hz, found, decoded, spared)

    def _detect(self, heard: Heard, header: Header | None) -> Detection[Any] | Failure:
        scheme = self.scheme
        if not heard.capture.closed and scheme.breaks_off(heard):
            return Failure(heard, "pilots")
        look = scheme.estimate(heard)
        if not (header := header or read_header(scheme.header_cells(look))):
            return Failure(heard, "header")
        enough = comfortable_variance(header.qam, header.code) if self._helps(header) else 0.0
        return scheme.detect(look, header, enough)

    def _decode(self, found: Detection[Any], earlier: Decoded | None, soft: bool) -> Decoded | None:
        if not self._is_coded(header := found.header):
            return None
        code = frame_code(self.format.content_bits(header.qam), header.code)
        return code.decode(found.content.bit_planes(header.qam), header.number, earlier, soft)

    def _helps(self, header: Header) -> bool:
        """Whether the decoder is in the detector's loop."""
        return self._feedback and self.scheme.takes_feedback and self._is_coded(header)

    def _is_coded(self, header: Header) -> bool:
        return header.code != "none" and fits(self.format.content_bits(header.qam), header.code)
