"""The option line, ``# GHz S MA R 50``, of Touchstone and MDIF files."""

from __future__ import annotations

import re
from typing import NamedTuple

from netgen.errors import NetgenError
from netgen.formats.decimals import to_float
from netgen.formats.samples import FREQUENCY_UNITS
from netgen.formats.text import quoted

_FIELDS = {
    **dict.fromkeys(FREQUENCY_UNITS, "unit"),
    **dict.fromkeys("syzgh", "parameter"),
    **dict.fromkeys(("ri", "ma", "db"), "form"),
}


class Options(NamedTuple):
    """The fields in lower case, and empty where the line leaves them out."""

    unit: str = ""
    parameter: str = ""
    form: str = ""
    reference: tuple[float, ...] | None = None


def split_fields(text: str) -> list[str]:
    """Split at spaces, semicolons and the commas that are not decimal marks."""
    return re.sub(r'[;"]|(?<!\d),|,(?!\d)', " ", text).split()


def parse_options(text: str, source: str = "", line: int | None = None) -> Options:
    """Read what follows the ``#``: fields in any order, and after R one or more resistances."""
    fields: dict[str, str] = {}
    ohms: list[float] = []
    after_r = False
    for word in split_fields(re.sub(r"(?i)\br\s*=?(?=[\s\d.])", "r ", text)):
        key = word.lower()
        if after_r and (value := to_float(key)) is not None:
            ohms.append(value)
        elif key in _FIELDS:
            if fields.setdefault(_FIELDS[key], key) != key:
                both = f"{fields[_FIELDS[key]].upper()} and {key.upper()}"
                raise NetgenError(f"the option line says both {both}. Keep one.", source, line)
            after_r = False
        elif key == "r":
            after_r = True
        elif key not in ("ohm", "ohms"):
            cause = f"{quoted(word)} has no meaning on the option line."
            raise NetgenError(f"{cause} Write it like '# GHz S MA R 50'.", source, line)
    unit, parameter, form = (fields.get(name, "") for name in Options._fields[:3])
    return Options(unit, parameter, form, tuple(ohms) or None)


def is_remark(text: str) -> bool:
    """Say whether a line that begins with ``#`` is prose, as scripts write it, and not options."""
    words = split_fields(text.lower())
    known = sum(word in _FIELDS or word == "r" or to_float(word) is not None for word in words)
    return 2 * known < len(words) or (
        bool(words) and not _FIELDS.keys() & words and "r" not in words
    )
