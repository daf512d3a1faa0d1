"""Text files as they are saved: gzipped or not, in any common encoding, with any line ends."""

from __future__ import annotations

import codecs
import os
import zlib
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from netgen.errors import NetgenError
from netgen.formats import limits

# The number of its first line, and whole lines of UTF-8 that end in "\n" (but for the file's last).
Block = tuple[int, bytes]

BLOCK_BYTES = 1 << 17  # the parser's work arrays for this much text stay in the processor's cache
QUOTED_LENGTH = 40  # enough to find the place, and keeps a message on one line

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it begins with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or a workbook. Unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "an Office document. Save the sheet as CSV",
    b"\xfd7zXZ": "packed with xz. Unpack it first",
    b"BZh91AY": "packed with bzip2. Unpack it first",
    b"version https://git-lfs": "a Git LFS pointer, not the data. Run 'git lfs pull'",
}
# What word processors and web pages put for minus and space, and marks that print nothing.
_LOOKALIKES = {
    "\u2212": "-",
    "\u2013": "-",
    "\xa0": " ",
    "\u2009": " ",
    "\u202f": " ",
    "\u3000": " ",
    "\ufeff": "",
    "\u200b": "",
}


def read_blocks(source: str) -> Iterator[Block]:
    """Yield the file's text a block at a time, so that memory does not grow with its size."""
    line = 1
    try:
        with open(source, "rb") as file:
            limits.check_bytes(os.fstat(file.fileno()).st_size, source)
            for raw in _whole_lines(_narrowed(_unpacked(file, source), source), source):
                text = _tidy(raw)
                if b"\0" in text:
                    line += text.count(b"\n", 0, text.index(b"\0"))
                    cause = "this is binary data, not text. Export the network as Touchstone."
                    raise NetgenError(cause, source, line)
                yield line, text
                line += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))
    except (EOFError, zlib.error):
        raise NetgenError("the gzip data is damaged or cut short. Copy it again.", source) from None
    except UnicodeError:
        cause = "the UTF-16 or UTF-32 text is damaged or cut short. Save it again as UTF-8."
        raise NetgenError(cause, source) from None
    except OSError as error:
        cause = f"cannot read: {error.strerror or error}. Check the name and the file."
        raise NetgenError(cause, source) from None


def decoded(raw: bytes) -> str:
    """Return a whole file's text, in any of the encodings that `read_blocks` knows."""
    encoding = _wide_encoding(raw)
    return _tidy(raw.decode(encoding, "replace").encode() if encoding else raw).decode()


def numbered_lines(blocks: Iterable[Block]) -> Iterator[tuple[int, str]]:
    """Yield each line that is not blank, stripped, with its number."""
    for first, text in blocks:
        for number, line in enumerate(text.decode().split("\n"), first):
            if stripped := line.strip():
                yield number, stripped


def quoted(text: str | bytes) -> str:
    """Return a piece of a file as a message shows it."""
    text = (text.decode(errors="replace") if isinstance(text, bytes) else text).strip()
    return f"'{text}'" if len(text) <= QUOTED_LENGTH else f"'{text[:QUOTED_LENGTH]}...'"


def _unpacked(file: Any, source: str) -> Iterator[bytes]:
    if file.peek(2).startswith(b"\x1f\x8b"):
        import gzip

        file = gzip.GzipFile(fileobj=file)
    size = 0
    while chunk := file.read(BLOCK_BYTES):
        size += len(chunk)
        limits.check_bytes(size, source)
        yield chunk


def _narrowed(chunks: Iterator[bytes], source: str) -> Iterator[bytes]:
    """Pass on one-byte encodings as they are, and wider ones as UTF-8."""
    head = next(chunks, b"")
    if not head:
        raise NetgenError("the file is empty. Export or copy it again.", source)
    for magic, what in _NOT_TEXT.items():
        if head.startswith(magic):
            raise NetgenError(f"this is {what}.", source)
    encoding = _wide_encoding(head)
    if not encoding:
        yield head
        yield from chunks
        return
    decoder = codecs.getincrementaldecoder(encoding)()
    yield decoder.decode(head).encode()
    for chunk in chunks:
        yield decoder.decode(chunk).encode()
    yield decoder.decode(b"", final=True).encode()


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero in every other byte of its ASCII characters.
    even, odd = head[:400:2].count(0), head[1:400:2].count(0)
    if max(even, odd) > len(head[:400]) / 4 and min(even, odd) < max(even, odd) / 4:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _whole_lines(chunks: Iterator[bytes], source: str) -> Iterator[bytes]:
    waiting = bytearray()
    for chunk in chunks:
        # A final CR may be half of a CRLF, so it waits for the next chunk.
        end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
        if not end and b"\0" in chunk:
            end = len(chunk)  # binary data need not wait for a line end to be refused
        if end:
            yield b"".join((waiting, chunk[:end]))
            waiting.clear()
        waiting += chunk[end:]
        if len(waiting) > limits.MAX_LINE_BYTES:
            cause = f"a line is longer than the limit of {limits.MAX_LINE_BYTES / 1e6:g} MB."
            raise NetgenError(f"{cause} Check that this is the right file.", source)
    if waiting:
        yield bytes(waiting)


def _tidy(raw: bytes) -> bytes:
    if not raw.isascii():
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.replace(codecs.BOM_UTF8, b"").decode("cp1252", errors="replace")
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
        raw = text.encode()
    if b"\r" in raw:
        codes = np.frombuffer(raw + b" ", np.uint8)
        if np.any((codes[:-1] == ord("\r")) & (codes[1:] != ord("\n"))):
            raw = raw.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        else:
            raw = raw.replace(b"\r", b"")  # several times faster than replacing the pairs
    return raw.replace(b"\x1a", b"")  # the end-of-file mark of DOS and of some instruments
