"""Puts the messages of the parser and of a run into the page's terms."""

import os
import re
from pathlib import Path

from oncotrend.app.uploads import ROLES

# Flags for which the page has a box or a field. The reading options' controls name their flags.
_FLAGS = {
    r"with --population( FILE)?(?![\w-])": "in the box Population",
    r"with --map": "in the box Map",
    r"give --map": "give a map",
    r"(?<!\S)-p (?=[a-z])": "the option ",
}


def for_the_page(message: str, folder: Path) -> str:
    """Return a message with the files in `folder` by their names alone, and with fewer flags."""
    for role in ROLES:
        message = message.replace(f"{folder / role}{os.sep}", "")
    for flag, words in _FLAGS.items():
        message = re.sub(flag, words, message)
    return message
