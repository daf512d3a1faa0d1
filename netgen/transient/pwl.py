"""Read a piecewise-linear source from a file of times and voltages."""

from __future__ import annotations

import math
import re
from pathlib import Path

import numpy as np

from netgen.errors import NetgenError
from netgen.support.files import PathLike
from netgen.support.units import parse_quantity
from netgen.transient.sources import Source


def read_pwl(path: PathLike) -> Source:
    """Return the source whose rows are ``time voltage``, perhaps under a header."""
    try:
        text = Path(path).read_text("utf-8-sig", "replace")
    except OSError as error:
        raise NetgenError(f"cannot read: {error.strerror}. Check the path.", path) from None
    points: list[tuple[float, float]] = []
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if not line or line[0] in "#*!" or not (points or re.match(r"[-+.\d]", line)):
            continue
        words = re.split(r"\s*[,;]\s*|\s+", line)
        try:
            time, volts = words
            points.append((parse_quantity(time, "s"), parse_quantity(volts, "V")))
        except ValueError:
            cause = "this row is not a time and a voltage. Write it like '1.5n, 0.8'."
            raise NetgenError(cause, path, number) from None
        earlier = points[-2][0] if len(points) > 1 else -math.ulp(0)
        if points[-1][0] <= earlier:
            cause = "times must rise strictly from 0 or above. Give every edge a length."
            raise NetgenError(cause, path, number)
    if len(points) < 2:
        raise NetgenError("a source needs two rows of time and voltage, or more.", path)
    table = np.array(points)
    return Source(table[:, 0], table[:, 1])
