"""The receiver's block diagram. Links, sweeps and `receive` all run it.

    stream → Synchronizer → capture → demodulate → estimate → read the header → detect → look again
           → decode → count → Frame

The synchronizer runs in order. From a capture on, frames do not depend on each other, and any number of
threads may use one chain at once.
"""

import cmath
from typing import Any

from transceiver.channel.truth import Truth
from transceiver.coding.errors import count_errors, known_content
from transceiver.coding.framecode import Decoded, frame_code
from transceiver.coding.sizes import fits
from transceiver.frame.format import HEADER_CELLS, SAMPLES_PER_SYMBOL, FrameFormat
from transceiver.frame.header import Header, read_header
from transceiver.modem.result import Frame, Sounding
from transceiver.modem.scheme import Detection, Heard, make_scheme
from transceiver.pairing import check_pairing
from transceiver.parts import DEFAULT_DETECTOR, DEFAULT_ESTIMATOR
from transceiver.sync.capture import Capture
from transceiver.waveform.qam import SoftSymbols


class Chain:
    def __init__(
        self,
        format: FrameFormat,
        symbol_rate_hz: float,
        detector: str = DEFAULT_DETECTOR,
        estimator: str = DEFAULT_ESTIMATOR,
    ) -> None:
        check_pairing(format, detector, estimator)
        self.format, self.scheme = format, make_scheme(format, detector, estimator)
        self._symbol_rate_hz = symbol_rate_hz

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
        heard = scheme.demodulate(capture, truth)
        if not capture.closed and scheme.breaks_off(heard):
            return self._frame(capture, failed_at="pilots")
        look = scheme.estimate(heard)
        header = header or read_header(scheme.header_cells(look))
        if not header:
            return self._frame(capture, failed_at="header")
        found = scheme.detect(look, header)
        spared = found.in_doubt and hurried
        if found.in_doubt and not hurried:
            found = scheme.look_again(found)
        symbols = _content(found.cells)
        decoded = self._decode(header, symbols)
        return self._result(heard, found, symbols, decoded, spared)

    def _decode(self, header: Header, symbols: SoftSymbols) -> Decoded | None:
        bits = self.format.content_bits(header.qam)
        if header.code == "none" or not fits(bits, header.code):
            return None
        return frame_code(bits, header.code).decode(symbols.llrs(header.qam), header.number)

    def _result(
        self, heard: Heard, found: Detection[Any], symbols: SoftSymbols, decoded: Decoded | None, spared: bool
    ) -> Frame:
        header, capture = found.header, heard.capture
        bits = symbols.bits(header.qam)
        is_test = header.content == "test" and fits(len(bits), header.code)
        sent = known_content(header, len(bits)) if is_test else None
        offset_hz = capture.offset * SAMPLES_PER_SYMBOL * self._symbol_rate_hz
        return self._frame(
            capture,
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

    def _frame(self, capture: Capture, **fields: Any) -> Frame:
        time_s = capture.start / (SAMPLES_PER_SYMBOL * self._symbol_rate_hz)
        return Frame(format=self.format, start=capture.start, time_s=time_s, **fields)


def _content(cells: SoftSymbols) -> SoftSymbols:
    return SoftSymbols(cells.values.ravel()[HEADER_CELLS:], cells.variance.ravel()[HEADER_CELLS:])
