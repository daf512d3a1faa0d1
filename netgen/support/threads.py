"""The build's use of BLAS threads and of the memory allocator."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

MOST_WORKERS = 4

Item = TypeVar("Item")
Value = TypeVar("Value")


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run with one BLAS thread: faster on small problems, and always the same bytes."""
    # Freeing one large block makes glibc keep, rather than unmap, the temporaries that follow.
    np.empty(30 << 20, np.uint8)
    if os.environ.get("OPENBLAS_NUM_THREADS") == "1":
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(limits=1, user_api="blas"):
        yield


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
