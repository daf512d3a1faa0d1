"""Independent pieces of work on several cores."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

MOST_WORKERS = 4

Item = TypeVar("Item")
Value = TypeVar("Value")


def side_by_side(
    work: Callable[[Item], Value], items: Sequence[Item], worthwhile: bool
) -> list[Value]:
    """Return `work` of each item, on several cores where that is worthwhile.

    numpy lets go of the interpreter inside large operations. Unlike more BLAS threads, this leaves
    every result the same to the last bit.
    """
    workers = min(len(items), os.cpu_count() or 1, MOST_WORKERS) if worthwhile else 1
    if workers < 2:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(work, items))
