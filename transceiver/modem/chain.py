"""The receiver's block diagram. Links, sweeps and `receive` all run it.

    stream → Synchronizer → capture → demodulate → estimate → read the header → detect → look again
           → decode → count → Frame

The synchronizer runs in order. From a capture on, frames do not depend on each other, and any number of
threads may use one chain at once.
"""

import cmath
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from transceiver.channel.truth import Truth
from transceiver.clean.balance import image_of
from transceiver.coding.errors import count_errors, known_content
from transceiver.coding.framecode import Decoded, frame_code
from transceiver.coding.sizes import comfortable_variance, fits
from transceiver.frame.format import SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header, read_header
from transceiver.modem.feedback import feed_back
from transceiver.modem.result import Frame, Sounding, Stage
from transceiver.modem.scheme import Detection, Heard, make_scheme
from transceiver.pairing import check_pairing
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR
from transceiver.sync.capture import Capture

CLEANINGS = 3


class Chain:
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
    ) -> Frame:
        """A simulation may give the header, and the true channel in place of the pilots' estimate.

        A `hurried` receiver has fallen behind its radio, and spares the work that gains least.
        """
        scheme = self.scheme
        heard = scheme.demodulate(self._balanced(capture), truth)
        if suspected := heard.pilots_hit:
            heard = scheme.clean(heard) or heard
        found = self._detect(heard, header)
        if not suspected and (suspected := isinstance(found, str) or scheme.is_hit(found, closely=False)):
            heard, found = self._clean(heard, found, header)
        if isinstance(found, str):
            return self._frame(heard, failed_at=found)
        if suspected and not (found.heard.cleaning and found.heard.cleaning.survey):
            # It lies under the signal, if it is there at all. A spur would pass for a narrow signal.
            *_, found = found, *scheme.mend(found)
            found = scheme.clean_again(found) or found
        if not self._feedback:
            *_, found = found, *self._improvements(found, suspected, False, hurried)
            return self._result(found, self._decode(found), spared=hurried and found.in_doubt)
        helped = self._helps(found.header) and not hurried
        decoded = self._decode(found, soft=helped)
        if not (decoded and decoded.holds):
            for found in self._improvements(found, suspected, helped, hurried):  # noqa: B020
                if (decoded := self._decode(found, decoded, soft=helped)) and decoded.holds:
                    break
        if decoded and decoded.holds:
            return self._result(found, decoded, spared=False)
        if decoded and helped:
            decoded = feed_back(scheme, found, decoded)
        return self._result(found, decoded, spared=hurried and (found.in_doubt or self._helps(found.header)))

    def _improvements(
        self, found: Detection[Any], suspected: bool, helped: bool, hurried: bool
    ) -> Iterator[Detection[Any]]:
        """Better and better detections without the decoder's help, which does the rest if it is `helped`."""
        scheme = self.scheme
        for found in scheme.mend(found):  # noqa: B020
            yield found
        if not suspected and (suspected := scheme.is_hit(found, closely=True)):
            _, cleaned = self._clean(found.heard, found, found.header)
            if cleaned is not found and not isinstance(cleaned, str):
                yield (found := cleaned)
        rounds = CLEANINGS if not helped else 0 if found.heard.cleaning else 1
        for _ in range(rounds if suspected else 0):
            if not (better := scheme.clean_again(found)):
                break
            yield (found := better)
            if found.settled:
                break
        if found.in_doubt and not (hurried or helped):
            yield scheme.look_again(found)

    def _helps(self, header: Header) -> bool:
        """Whether the decoder is in the detector's loop."""
        return self._feedback and self.scheme.takes_feedback and self._is_coded(header)

    def _is_coded(self, header: Header) -> bool:
        return header.code != "none" and fits(self.format.content_bits(header.qam), header.code)

    def _clean(
        self, heard: Heard, found: Detection[Any] | Stage, header: Header | None
    ) -> tuple[Heard, Detection[Any] | Stage]:
        """Begin again without what stands above the signal, if anything does and the header still holds."""
        if not (cleaned := self.scheme.clean(heard)):
            return heard, found
        again = self._detect(cleaned, header)
        return cleaned, found if isinstance(again, str) and not isinstance(found, str) else again

    def _balanced(self, capture: Capture) -> Capture:
        format, step = self.format, SAMPLES_PER_SYMBOL * capture.stretch
        first, length = (
            capture.grid_time + format.taps * step,
            (format.data_rows - format.taps) * SAMPLES_PER_SYMBOL,
        )
        image = image_of(capture.samples, first, format.m * step, max(length, 0), format.n)
        return replace(capture, image=image) if image else capture

    def _detect(self, heard: Heard, header: Header | None) -> Detection[Any] | Stage:
        """The detection, or the stage that gave the frame up."""
        if not heard.capture.closed and self.scheme.breaks_off(heard):
            return "pilots"
        look = self.scheme.estimate(heard)
        header = header or read_header(self.scheme.header_cells(look))
        if not header:
            return "header"
        return self.scheme.detect(
            look, header, comfortable_variance(header.qam, header.code) * self._helps(header)
        )

    def _decode(
        self, found: Detection[Any], earlier: Decoded | None = None, soft: bool = False
    ) -> Decoded | None:
        header = found.header
        if not self._is_coded(header):
            return None
        code = frame_code(self.format.content_bits(header.qam), header.code)
        return code.decode(found.content.bit_planes(header.qam), header.number, earlier, soft)

    def _result(self, found: Detection[Any], decoded: Decoded | None, spared: bool) -> Frame:
        header, heard, capture, symbols = (
            found.header,
            found.heard,
            found.heard.capture,
            found.content,
        )
        bits = symbols.bits(header.qam)
        is_test = header.content == "test" and fits(len(bits), header.code)
        sent = known_content(header, len(bits)) if is_test else None
        offset_hz = capture.offset * SAMPLES_PER_SYMBOL * self._symbol_rate_hz
        return self._frame(
            heard,
            header=header,
            snr=found.snr,
            cfo_hz=offset_hz + found.channel.mean_doppler * self._symbol_rate_hz,
            evm=symbols.evm(header.qam),
            hurried=spared,
            sounding=Sounding(
                found.channel,
                found.noise,
                self.scheme.pulse,
                heard.rms / self.format.rms * cmath.exp(2j * cmath.pi * capture.offset * capture.grid_time),
                self._symbol_rate_hz,
                offset_hz,
            ),
            observation=found.observation,
            demodulated=heard.symbols,
            symbols=symbols,
            bits=bits,
            sent_bits=sent,
            decoded=decoded,
            errors=None if sent is None else count_errors(bits, sent, decoded),
        )

    def _frame(self, heard: Heard, **fields: Any) -> Frame:
        start, hits = heard.capture.start, heard.cleaning.hits if heard.cleaning else None
        time_s = start / (SAMPLES_PER_SYMBOL * self._symbol_rate_hz)
        return Frame(format=self.format, start=start, time_s=time_s, interference=hits, **fields)
