"""The link's errors and notices, as the window puts them."""

import re
import traceback
from collections.abc import Mapping

from hw.support.messages import Advice
from transceiver.cli.errors import FAILED, Failure, explain

OPTION = re.compile(r"(?<!\S)--([a-z-]+)(?=[,;]|\.?(?:\s|$))")


def worded(sentence: str, controls: Mapping[str, str]) -> str:
    """Its own wording for a window, if it has one. Otherwise each option is called by its control's name."""
    if isinstance(sentence, Advice):
        return sentence.in_window
    return OPTION.sub(lambda found: controls.get(found[1]) or found[0], sentence)


def described(error: BaseException, controls: Mapping[str, str]) -> tuple[str, str]:
    """A sentence, and the lines below it, such as a traceback. Those are never reworded."""
    if error.args and isinstance(error.args[0], Advice):
        return error.args[0].in_window, ""
    status, message = explain(error)
    sentence, _, details = message.partition("\n")
    if status == FAILED and not isinstance(error, Failure):
        details = "".join(traceback.format_exception(error)).rstrip()
    return worded(sentence, controls), details
