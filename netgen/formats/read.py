"""Read network data from a file, whose format is told from its content."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from netgen.errors import NetgenError
from netgen.formats.balanced import with_modes
from netgen.formats.options import is_remark
from netgen.formats.samples import Samples, to_network
from netgen.formats.text import Block, read_blocks
from netgen.formats.touchstone import name_hint, read_touchstone
from netgen.support.files import PathLike
from netgen.values.network import Network

TELLING_LINES = 500  # lines other than comments within which every format shows itself
_ENTRY = r"[syz](?:t|[dc][dc])?[ _(\[]?\d+(?:\(1\))?(?:[,_]|\]\[)?\d"


def read(
    path: PathLike,
    *,
    unnormalised: bool = False,
    reference: ArrayLike | None = None,
    dataset: int | None = None,
    min_samples: int = 1,
) -> Network:
    """Return the network in a Touchstone, CITI, MDIF or CSV file, which may be gzipped.

    Args:
        unnormalised: version 1 Y, Z, G or H values are in ohms and siemens, against the standard.
        reference: the ohms to which S refers, one or one per port, whatever the file states.
        dataset: which network to read, from 1, where a CITI or MDIF file holds several.
        min_samples: refuse, with its line, data that has fewer frequencies. A fit needs two.

    Raises:
        NetgenError: with the file, the line and the cause, for whatever cannot be read.
    """
    source = _source(path)
    # Overflow and NaN are looked for afterwards, where the line can be named.
    with np.errstate(all="ignore"):
        samples = _samples(read_blocks(source), source, dataset)
        return to_network(
            samples, unnormalised=unnormalised, reference=reference, min_samples=min_samples
        )


def read_settings(path: PathLike) -> tuple[dict[str, str], ...]:
    """Return, for each network in a file, the values of the variables that the file sweeps."""
    source = _source(path)
    with np.errstate(all="ignore"):
        return _samples(read_blocks(source), source, 1).settings


def _source(path: PathLike) -> str:
    source = os.fsdecode(path)
    if not source or "\0" in source:
        raise NetgenError(f"'{source}' is not a file name. Give the path of the data.")
    if source.lower().endswith(".json"):
        cause = "this is a saved model, not data. Give the file that it was built from."
        raise NetgenError(cause, source)
    return source


def _samples(blocks: Iterator[Block], source: str, dataset: int | None) -> Samples:
    first = next(blocks, (1, b""))
    blocks = itertools.chain([first], blocks)
    kind = _format(first[1], source)
    if kind not in ("citi", "mdif") and dataset not in (None, 1):
        raise NetgenError("the file holds one network. Leave out --dataset.", source)
    if kind == "touchstone":
        return read_touchstone(blocks, source)
    # The rarer formats are imported on demand, since start-up is much of a small build's time.
    if kind == "citi":
        from netgen.formats.citi import read_citi

        samples = read_citi(blocks, source, dataset)
    elif kind == "mdif":
        from netgen.formats.mdif import read_mdif

        samples = read_mdif(blocks, source, dataset)
    else:
        from netgen.formats.columns import read_columns

        samples = read_columns(blocks, source)
    return with_modes(samples, samples.names)


def _format(head: bytes, source: str) -> str:
    """Return the format that the first telling line shows, or else the one the name suggests."""
    lines = (line.strip(b' \t"').lower() for line in head.split(b"\n"))
    telling = (line.decode() for line in lines if line and not line.startswith(b"!"))
    begun = has_header = False
    for line in itertools.islice(telling, TELLING_LINES):
        if line.startswith("citifile"):
            return "citi"
        is_option_line = line.startswith("#") and not is_remark(line[1:].partition("!")[0])
        if begun and line.startswith(("%", "#")):
            return "mdif"
        if line.startswith("[version]") or (is_option_line and line.strip("#,; \t")):
            return "touchstone"
        begun = begun or line.startswith("begin")
        has_header = has_header or bool(re.search(_ENTRY, line[:1000]))
    if name_hint(source)[1] is not None:
        return "touchstone"
    return "csv" if has_header or re.search(r"(?i)\.[ct]sv(\.gz)?$", source) else "touchstone"
