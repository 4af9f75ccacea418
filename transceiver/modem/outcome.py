"""From what the chain has found to a `Frame` in the user's units, with its errors counted."""

import cmath
from typing import Any

from transceiver.coding.errors import count_errors, known_content
from transceiver.coding.framecode import Decoded
from transceiver.coding.sizes import fits
from transceiver.frame.format import SAMPLES_PER_SYMBOL
from transceiver.modem.attempts import Failure
from transceiver.modem.result import Frame, Sounding
from transceiver.modem.scheme import Detection, Heard, Scheme


def failed_frame(scheme: Scheme[Any], symbol_rate_hz: float, failure: Failure) -> Frame:
    return _frame(scheme, symbol_rate_hz, failure.heard, failed_at=failure.stage)


def received_frame(
    scheme: Scheme[Any], symbol_rate_hz: float, found: Detection[Any], decoded: Decoded | None, hurried: bool
) -> Frame:
    header, heard, symbols = found.header, found.heard, found.content
    bits, capture = symbols.bits(header.qam), heard.capture
    is_test = header.content == "test" and fits(len(bits), header.code)
    sent = known_content(header, len(bits)) if is_test else None
    offset_hz = capture.offset * SAMPLES_PER_SYMBOL * symbol_rate_hz
    scale = heard.rms / scheme.format.rms * cmath.exp(2j * cmath.pi * capture.offset * capture.grid_time)
    return _frame(
        scheme,
        symbol_rate_hz,
        heard,
        header=header,
        snr=found.snr,
        cfo_hz=offset_hz + found.channel.mean_doppler * symbol_rate_hz,
        evm=symbols.evm(header.qam),
        hurried=hurried,
        sounding=Sounding(found.channel, found.noise, scheme.pulse, scale, symbol_rate_hz, offset_hz),
        observation=found.observation,
        demodulated=heard.symbols,
        symbols=symbols,
        bits=bits,
        sent_bits=sent,
        decoded=decoded,
        errors=None if sent is None else count_errors(bits, sent, decoded),
    )


def _frame(scheme: Scheme[Any], symbol_rate_hz: float, heard: Heard, **fields: Any) -> Frame:
    start, hits = heard.capture.start, heard.cleaning.hits if heard.cleaning else None
    time_s = start / (SAMPLES_PER_SYMBOL * symbol_rate_hz)
    return Frame(format=scheme.format, start=start, time_s=time_s, interference=hits, **fields)
