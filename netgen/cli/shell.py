"""What a POSIX shell and terminal do for a program, and those of Windows do not."""

from __future__ import annotations

import argparse
import codecs
import glob
import io
import os
import sys

from netgen.errors import NetgenError

FILE_ARGUMENTS = ("files", "file", "data", "netlist")
SPELLED = {"Ω": "ohm", "\u2126": "ohm", "μ": "u", "µ": "u", "−": "-", "…": "...", "°": "deg"}


def _matches(word: str) -> list[str]:
    """Return the files of a pattern with * or ?, or else the word. A bracket is itself."""
    if not set("*?") & set(word) or os.path.lexists(word):
        return [word]
    if found := sorted(glob.glob(word.replace("[", "[[]"))):
        return found
    raise NetgenError("no file matches this pattern. Check the folder and the suffix.", word)


def expand_patterns(arguments: argparse.Namespace) -> None:
    """Replace each pattern among the input files by the files that it matches."""
    for name in FILE_ARGUMENTS:
        given = getattr(arguments, name, None)
        if isinstance(given, list):
            setattr(arguments, name, [path for word in given for path in _matches(word)])
        elif given:
            path, *more = _matches(given)
            if more:
                cause = f"{len(more) + 1} files match this pattern, and one is needed. Name it."
                raise NetgenError(cause, given)
            setattr(arguments, name, path)


def _spell(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    letters = error.object[error.start : error.end]
    return "".join(SPELLED.get(letter) or ascii(letter)[1:-1] for letter in letters), error.end


def spell_what_streams_lack() -> None:
    """Let stdout and stderr write any text, whatever their encoding."""
    codecs.register_error("netgen", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="netgen")
