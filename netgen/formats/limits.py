"""The largest input that netgen reads. Each limit is well above real use."""

from __future__ import annotations

from netgen.errors import NetgenError

MAX_BYTES = 4 * 10**9  # of text, after unpacking
MAX_LINE_BYTES = 64 * 10**6  # holds the largest matrix on one line
MAX_PORTS = 1000
MAX_SAMPLES = 2_000_000
MAX_NUMBERS = 400_000_000  # 3.2 GB as floats, however few bytes of text they take


def check_ports(ports: int, source: str, line: int | None = None) -> int:
    """Return the port count, or refuse it before anything of that size is allocated."""
    if not 1 <= ports <= MAX_PORTS:
        cause = f"{ports:,} ports is outside the limit of 1 to {MAX_PORTS:,}."
        raise NetgenError(f"{cause} Check the count, or export fewer ports.", source, line)
    return ports


def check_samples(samples: int, source: str, line: int | None = None) -> int:
    """Return the count of frequencies, or refuse it."""
    if samples > MAX_SAMPLES:
        cause = f"there are more frequencies than the limit of {MAX_SAMPLES:,}."
        raise NetgenError(f"{cause} Export a coarser sweep.", source, line)
    return samples


def check_numbers(numbers: int, source: str, line: int | None = None) -> None:
    if numbers > MAX_NUMBERS:
        cause = f"there are more numbers than the limit of {MAX_NUMBERS:,}."
        raise NetgenError(f"{cause} Export fewer ports or samples.", source, line)


def check_bytes(size: int, source: str) -> None:
    if size > MAX_BYTES:
        cause = f"the text is larger than the limit of {MAX_BYTES / 1e9:g} GB."
        raise NetgenError(f"{cause} Export fewer ports or samples.", source)
