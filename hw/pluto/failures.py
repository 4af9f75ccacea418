"""What libiio's error numbers mean. They are the Pluto's own, the C library's or Winsock's, not Python's."""

import errno
import sys
from typing import Literal

Kind = Literal["timeout", "busy", "refused", "lost", "other"]

# Linux's numbers come first: a Pluto sends them to every system.
_KINDS: dict[Kind, tuple[int, ...]] = {
    "timeout": (110,),
    "busy": (16,),
    "refused": (22,),
    "lost": (32, 104, 19),
}
_LOCAL: dict[str, dict[Kind, tuple[int, ...]]] = {
    "win32": {"timeout": (138, 10060), "lost": (108, 10053, 10054)},
    "darwin": {"timeout": (60,), "lost": (54,)},
}


def kind_of(error: OSError) -> Kind:
    local = _LOCAL.get(sys.platform, {"timeout": (errno.ETIMEDOUT,), "lost": (errno.ECONNRESET,)})
    found = (kind for kinds in (_KINDS, local) for kind, numbers in kinds.items() if error.errno in numbers)
    return next(found, "other")


def cause_of(error: OSError) -> str:
    """The system's own text may be that of another error with the same number."""
    texts = {"timeout": "it timed out", "busy": "it is busy", "lost": "the connection is lost"}
    return texts.get(kind_of(error)) or str(error.strerror)
