"""What a recording's content does not say, its side file or its name may."""

import re
from dataclasses import replace

import hw.recording.kinds as kinds
from hw.errors import InputError
from hw.recording.entry import Entry, listed
from hw.recording.facts import facts_in_text, read_side_file
from hw.recording.layout import Layout, Request
from hw.recording.names import ends_with, read_name
from hw.support.quantity import format_frequency, format_rate


def with_surroundings(layout: Layout, entry: Entry, request: Request) -> Layout:
    """Fill in what the content does not say: from a side file, and then from the name."""
    if layout.datatype and layout.sample_rate_hz and layout.frequency_hz:
        return layout
    side, facts = read_side_file(entry)
    layout = fill_in(layout, facts, listed([side]), request)
    return fill_in(layout, read_name(entry.name), "the name", request)


def fill_in(layout: Layout, facts: Layout, source: str, request: Request) -> Layout:
    """Take the `facts` that neither the user nor `layout` has given, and say so."""
    taken = []
    if facts.datatype and not (request.datatype or layout.datatype):
        layout = replace(layout, datatype=facts.datatype)
        taken.append(f"the format {facts.datatype}")
    if facts.sample_rate_hz and not (request.rate_hz or layout.sample_rate_hz):
        layout = replace(layout, sample_rate_hz=facts.sample_rate_hz)
        taken.append(f"the rate {format_rate(facts.sample_rate_hz)}")
    # A figure in hertz that is no higher than the rate is most likely the rate, or a bandwidth.
    if not layout.frequency_hz and (facts.frequency_hz or 0) > (
        request.rate_hz or layout.sample_rate_hz or 0
    ):
        layout = replace(layout, frequency_hz=facts.frequency_hz)
        taken.append(f"the carrier {format_frequency(facts.frequency_hz or 0)}")
    notices = (f"Taken from {source}: {', '.join(taken)}.",) if taken else ()
    return replace(layout, notices=layout.notices + notices, doubt=layout.doubt or facts.doubt)


def described_by(entry: Entry, kind: str | None, text: str) -> Entry | None:
    """The samples, if `entry` is only their side file: GNU Radio's headers, or PortaPack's text."""
    stem = entry.name.rpartition(".")[0]
    if kind == kinds.GNU_RADIO and ends_with(entry.name, ".hdr"):
        names = [stem]
    elif text and len(text) < 1000 and not re.search(r"(?m)^[-+(\s]*[0-9]", text):
        if not facts_in_text(text).sample_rate_hz:
            return None
        names = [stem + ending for ending in (".C16", ".C8", ".npy", ".bin", ".iq", ".dat", ".raw", "")]
    else:
        return None
    if found := entry.neighbour(*names):
        return found
    raise InputError("it only describes a recording; name the file of samples, and keep this beside it")
