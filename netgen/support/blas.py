"""One thread for BLAS, whichever numpy has: faster on small problems, and always the same bytes."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager

# Each library reads its own, as it is loaded.
THREADS = "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"
# Without the last, MKL's rounding depends on where in memory an array happens to lie.
BLAS_SETTINGS = {**dict.fromkeys(THREADS, "1"), "MKL_CBWR": "AUTO"}


@contextmanager
def one_blas_thread() -> Iterator[None]:
    # Freeing one large block makes glibc keep, rather than unmap, the temporaries that follow.
    bytes(30 << 20)
    if all(os.environ.get(name) == "1" for name in THREADS):
        yield
        return
    from threadpoolctl import threadpool_limits

    with threadpool_limits(limits=1, user_api="blas"):
        yield
