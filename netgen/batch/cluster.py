"""Jobs on a Dask cluster. Its workers need netgen, and none of this machine's files."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

from netgen.batch.job import DIED, Done, Job, Outcomes, failure, perform
from netgen.errors import NetgenError
from netgen.support.extras import optional

CONNECT_SECONDS = 10
IN_FLIGHT = 256  # jobs whose data the scheduler holds at once, unless --jobs says otherwise


def run_on_cluster(jobs: Iterable[Job], address: str, count: int | None) -> Outcomes:
    """Yield each job with its outcome as it ends."""
    distributed = optional("distributed", "distributed")
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = f"cannot reach a Dask scheduler: {str(error).rstrip('.')}."
        raise NetgenError(f"{cause} Give its address, like tcp://host:8786.", address) from None
    with client:
        suspects = []
        for job, done in _outcomes(client, jobs, count or IN_FLIGHT):
            if done is None:
                suspects.append(job)
            else:
                yield job, done
        # Dask blames a death on every job that the worker had queued, so each gets a try alone.
        for job, done in _outcomes(client, suspects, 1):
            yield job, done or failure(job, DIED)


def _outcomes(client: Any, jobs: Iterable[Job], count: int) -> Iterator[tuple[Job, Done | None]]:
    """Yield each job with its outcome, or with None if its workers died."""
    from distributed import KilledWorker, as_completed

    waiting, sent, ended = iter(jobs), dict[Any, Job](), as_completed(loop=client.loop)

    def send(most: int) -> None:
        for job in itertools.islice(waiting, most):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # the data has to go
                future = client.submit(perform, job, pure=False)
            sent[future] = job
            ended.add(future)

    send(count)
    for future in ended:
        job = sent.pop(future)
        try:
            done = future.result()
        except KilledWorker:
            done = None
        except Exception as error:
            cause = f"the cluster lost it: {error!r}. Check that its workers run and have netgen."
            done = failure(job, cause)
        yield job, done
        if client.status != "running":
            raise NetgenError("the Dask scheduler has gone. Run the same command to go on.")
        send(1)
