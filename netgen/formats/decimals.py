"""Decimal text to floats, a block at a time, faster than by numpy's own parser.

numpy reads integers several times faster than floats. So the points are deleted, each number is
read as an integer and an exponent, and the two are joined with one rounding. Whatever that
cannot settle goes to `float`, which also finds the word to blame in a bad file.
"""

from __future__ import annotations

import re

import numpy as np

from netgen.errors import NetgenError
from netgen.formats import limits
from netgen.formats.text import quoted
from netgen.support.arrays import Indices, Mask, Reals

_SPACES = b'\f\v;"'
PLAIN_BYTES = b"0123456789+-.,eEdD \t\n" + _SPACES  # all that lines of finite numbers hold

WORK_BYTES = 1 << 23

_UNUSUAL = b"dD," + _SPACES
_CANONICAL = bytes.maketrans(b"dD" + _SPACES, b"ee" + b" " * len(_SPACES))
_SPLIT_EXPONENT = bytes.maketrans(b"eE", b"  ")
_EXACT_POWER = 22  # the last power of ten that a float holds exactly
_TIMES = np.array([float(10 ** max(k, 0)) for k in range(-_EXACT_POWER, _EXACT_POWER + 1)])
_OVER = _TIMES[::-1].copy()
_LARGEST_MANTISSA = 9 * 10**18  # the integer parser saturates just above
_LARGEST_POWER = 280  # times that mantissa, still a finite float
_POWERS = np.longdouble(10) ** np.arange(-_LARGEST_POWER, _LARGEST_POWER + 1)
# The product's rounding error lies between these, so where both give one float, it is the nearest.
# Where long double is no wider than a float, the two are equal and the last digit may be off.
_BELOW, _ABOVE = (_POWERS * (1 + side * np.longdouble(2) ** -62) for side in (-1, 1))


def to_float(word: str) -> float | None:
    """Return the number in one word, which may have a decimal comma or a D exponent, or None."""
    if not word.isascii() or "_" in word:
        return None
    try:
        return float(word.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        return None


def parse_lines(text: bytes, source: str = "", first_line: int = 1) -> tuple[Reals, Indices]:
    """Return all numbers in the text, and how many each of its lines holds."""
    unusual = any(code in text for code in _UNUSUAL)
    padded = b" %b\n " % (_without_commas(text.translate(_CANONICAL)) if unusual else text)
    codes = np.frombuffer(padded, np.uint8)
    newline = codes == ord("\n")
    blank = newline | (codes == ord(" ")) | (codes == ord("\t"))
    point, mark = codes == ord("."), (codes | 0x20) == ord("e")
    # The places of each word's point, exponent mark and end, in one list.
    stops = point | mark
    stops[1:] |= blank[1:] > blank[:-1]
    places = np.flatnonzero(stops)
    last = np.flatnonzero(blank[places])
    ends = places[last]
    counts = np.searchsorted(ends, np.flatnonzero(newline), "right")
    counts[1:] -= counts[:-1].copy()
    if not len(ends):
        return np.empty(0), counts
    regular = _is_regular(codes, blank, point, mark)
    values = _from_integers(padded, places, last) if regular else None
    if values is None:
        values = np.empty(len(ends))
        for k, word in enumerate(re.finditer(rb"[^ \t\n]+", padded)):
            value = to_float(word[0].decode(errors="replace"))
            if value is None:
                cause = f"{quoted(text[word.start() - 1 : word.end() - 1])} is not a number."
                line = first_line + padded.count(b"\n", 0, word.start())
                raise NetgenError(f"{cause} Correct it, or export the file again.", source, line)
            values[k] = value
    return values, counts


class Numbers:
    """Gathers the numbers of a file, and remembers which line each came from."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.size = 0
        # Once it has freed a block this large, glibc stops handing each block's work arrays back
        # to the system, only to fault them in again. That is a quarter of the reading time.
        np.empty(WORK_BYTES, np.uint8)
        self._values = bytearray()  # grows in place, where joining arrays would double the peak
        self._lines = [np.empty((2, 0), np.int64)]

    def add(self, text: bytes, first_line: int) -> None:
        values, counts = parse_lines(text, self.source, first_line)
        self.size += len(values)
        limits.check_numbers(self.size, self.source, first_line)
        self._values += values.data
        filled = np.flatnonzero(counts)
        self._lines.append(np.array([first_line + filled, counts[filled]]))

    def take(self) -> tuple[Reals, Indices, Indices]:
        """Hand over the values, the numbers of the lines that hold any, and the count on each."""
        lines, counts = np.concatenate(self._lines, axis=1)
        values = np.frombuffer(self._values)
        self.size, self._values, self._lines = 0, bytearray(), self._lines[:1]
        return values, lines, counts


def _without_commas(text: bytes) -> bytes:
    """Turn commas into points where they can only be decimal marks, and else into spaces."""
    if b"," not in text:
        return text
    separate = b"." in text or re.search(rb",(?:\D|[-+\de]*,|$)", text)
    return text.replace(b",", b" " if separate else b".")


def _is_regular(codes: Indices, blank: Mask, point: Mask, mark: Mask) -> bool:
    """Say whether each character has the neighbours that it has in a number."""
    digit = codes - np.uint8(ord("0")) < 10
    sign = (codes == ord("-")) | (codes == ord("+"))
    figure = digit | point
    before, here, after = slice(None, -2), slice(1, -1), slice(2, None)
    good = blank[here] | digit[here]
    good |= sign[here] & (blank[before] | mark[before]) & figure[after]
    good |= point[here] & (digit[before] | digit[after])
    good |= mark[here] & figure[before] & (digit[after] | sign[after])
    return bool(good.all())


def _from_integers(text: bytes, places: Indices, last: Indices) -> Reals | None:
    """Return the value of each word, or None if one has a point or a mark too many.

    `places[last]` are the ends of the words, and the other places their points and marks.
    """
    kinds = np.frombuffer(text, np.uint8)[places]
    has_mark = (kinds[last - 1] | 0x20) == ord("e")
    mantissa_end = last - has_mark
    has_point = kinds[mantissa_end - 1] == ord(".")
    marks = np.count_nonzero(has_mark)
    if len(places) != len(last) + marks + np.count_nonzero(has_point):
        return None
    power = (places[mantissa_end - 1] + 1 - places[mantissa_end]) * has_point
    mantissa = np.fromstring(text.translate(_SPLIT_EXPONENT, b"."), np.int64, sep=" ")
    if marks:
        final = np.cumsum(has_mark + 1) - 1
        power += mantissa[final].clip(-_LARGEST_MANTISSA, _LARGEST_MANTISSA) * has_mark
        mantissa = mantissa[final - has_mark]
    # One correctly rounded operation on two exact floats gives the nearest float.
    row = power.clip(-_EXACT_POWER, _EXACT_POWER) + _EXACT_POWER
    values = mantissa * _TIMES[row]
    values /= _OVER[row]
    is_long = mantissa.min() <= -(2**53) or mantissa.max() >= 2**53
    if max(-power.min(), power.max()) > _EXACT_POWER or is_long:
        hard = np.flatnonzero((abs(power) > _EXACT_POWER) | (abs(mantissa.astype(float)) >= 2**53))
        values[hard], unsure = _extended(mantissa[hard], power[hard])
        for k in hard[unsure].tolist():
            values[k] = float(text[places[last[k - 1]] if k else 0 : places[last[k]]])
    return values


def _extended(mantissa: Indices, power: Indices) -> tuple[Reals, Mask]:
    """Return mantissa · 10^power by way of long double, and where that may not be the nearest."""
    wide = mantissa.astype(np.longdouble)
    row = power.clip(-_LARGEST_POWER, _LARGEST_POWER) + _LARGEST_POWER
    values = (wide * _BELOW[row]).astype(float)
    unsure = (values != (wide * _ABOVE[row]).astype(float)) | (abs(power) > _LARGEST_POWER)
    return values, unsure | (mantissa > _LARGEST_MANTISSA) | (mantissa < -_LARGEST_MANTISSA)
