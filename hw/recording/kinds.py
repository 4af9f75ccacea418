"""What a file is, by its first bytes. Each signature is too long for raw samples to hit on it."""

import re
import struct
import zlib

HEAD_BYTES = 1 << 16

WAV, NUMPY, MATLAB, HDF5 = "a WAV file", "a NumPy file", "a MATLAB file", "an HDF5 file"
GNU_RADIO, SDRANGEL = "a file with GNU Radio's headers", "an SDRangel file"
GZIP, BZIP2, XZ, ZIP, TAR = "a gzip file", "a bzip2 file", "an xz file", "a zip archive", "a tar archive"

_UNPACK, _CONVERT = "unpack it first", "save its samples with numpy.save, or as SigMF"
FOREIGN = {
    "a Python pickle": "loading one could run any code, so save the samples with numpy.save",
    "a Zstandard file": _UNPACK,
    "a 7-Zip archive": _UNPACK,
    "a RAR archive": _UNPACK,
    "compressed audio": "convert it to WAV",
    "one of Octave's own files": "save it with -v7",
    "a Midas BLUE file": _CONVERT,
    "a TDMS file": _CONVERT,
    "a Rohde & Schwarz waveform": _CONVERT,
    "a picture or a document": "name a file of samples",
}
"""What is known but not read, and what to do about it."""

_SIGNATURES = {
    WAV: rb"(RIFF|RIFX|RF64|BW64)....WAVE",
    NUMPY: rb"\x93NUMPY",
    HDF5: rb"(|.{512}|.{1024}|.{2048}|.{4096})\x89HDF\r\n\x1a\n",  # MATLAB 7.3 is one, from byte 512
    MATLAB: rb"[ -~]{4}.{120}(\x00\x01IM|\x01\x00MI)",
    GNU_RADIO: rb"[\x07\x09]\x07\x02\x00.{0,140}\x02\x00\x07rx_rate",
    GZIP: rb"\x1f\x8b\x08[\x00-\x1f]....[\x00\x02\x04]",
    BZIP2: rb"BZh[1-9]1AY&SY",
    XZ: rb"\xfd7zXZ\x00",
    ZIP: rb"PK\x03\x04.[\x00\x03]|PK\x05\x06\x00{4}",
    TAR: rb".{257}ustar[\x00 ]",
    "a Python pickle": rb"\x80[\x02-\x05].{0,40}(numpy\._?core|joblib\.numpy|pandas\.core)",
    "a Zstandard file": rb"\x28\xb5\x2f\xfd",
    "a 7-Zip archive": rb"7z\xbc\xaf\x27\x1c",
    "a RAR archive": rb"Rar!\x1a\x07",
    "compressed audio": rb"fLaC[\x00\x80]|OggS\x00|ID3[\x02-\x04]\x00",
    "one of Octave's own files": rb"# Created by Octave|Octave-1-[LB]",
    "a Midas BLUE file": rb"BLUE(EEEI|IEEE)",
    "a TDMS file": rb"TDSm.\x00\x00\x00",
    "a Rohde & Schwarz waveform": rb"\{TYPE: ?SMU-",
    "a picture or a document": rb"\x89PNG\r\n|\xff\xd8\xff.{3}(JFIF|Exif)|%PDF-",
}
SDRIQ_HEADER = struct.Struct("<IQQIII")
"""Rate, carrier, time, bits a value, a filler, and the CRC-32 of those."""


def kind_of(head: bytes) -> str | None:
    """None for raw samples and for text."""
    if len(head) >= SDRIQ_HEADER.size:
        *_, bits, _, crc = SDRIQ_HEADER.unpack_from(head)
        if bits in (16, 24) and crc == zlib.crc32(head[: SDRIQ_HEADER.size - 4]):
            return SDRANGEL
    return next((kind for kind, mark in _SIGNATURES.items() if re.match(mark, head, re.DOTALL)), None)
