"""Runs chunks of work on a Dask cluster, and says so when the cluster is lost."""

import logging
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from time import monotonic
from typing import Any, TypeVar

from fuzzyenoq.errors import FuzzyEnoqError, InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")

CONNECT_SECONDS = 10
# Long enough for a worker to be restarted.
PATIENCE_SECONDS = 20
_LOST = "the Dask scheduler {}. Nothing was written: mend the cluster, and run again."


def on_cluster(
    client: Any,
    function: Callable[[Chunk], Result],
    chunks: Sequence[Chunk],
) -> Iterator[Result]:
    # Chunks travel inside their tasks, so the scheduler can run them again if a worker dies.
    futures = [client.submit(_Task(function, chunk), pure=False) for chunk in chunks]
    try:
        for future in futures:
            yield _awaited(client, future)
            future.release()
    finally:
        for future in futures:
            future.release()


def _awaited(client: Any, future: Any) -> Any:
    """Left alone, Dask waits for ever for a worker, and fails obscurely without a scheduler."""
    from distributed import KilledWorker

    deadline = monotonic() + PATIENCE_SECONDS
    while monotonic() < deadline:
        try:
            return future.result(timeout=1)
        except TimeoutError:
            if _has_workers(client):
                deadline = monotonic() + PATIENCE_SECONDS
        except KilledWorker:
            raise FuzzyEnoqError(
                "every Dask worker that took one chunk of this job died. Give them more memory."
            ) from None
        except (CancelledError, OSError):
            if future.status == "error":
                raise
            raise FuzzyEnoqError(_LOST.format("cancelled the job, or is gone")) from None
    raise FuzzyEnoqError(
        _LOST.format(f"has had no worker, or not answered, for {PATIENCE_SECONDS} s")
    )


def _has_workers(client: Any) -> bool:
    if client.status != "running":
        return False
    try:
        return bool(client.sync(client.scheduler.identity, callback_timeout=2)["workers"])
    except (OSError, RuntimeError, AttributeError):
        return False


@dataclass(frozen=True)
class _Task:
    """Hides a chunk from Dask, which would search its containers for keys of other tasks."""

    function: Callable[[Any], Any]
    chunk: Any

    def __call__(self) -> Any:
        return self.function(self.chunk)

    def __str__(self) -> str:
        return "fuzzyenoq"


@contextmanager
def cluster_client(address: str | None) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`, or None without an address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask: pip install ".[cluster]" in the clone.') from None
    # Its background threads log a traceback for each lost connection, which our error sums up.
    for name in ("distributed", "tornado", "asyncio"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    with client:
        try:
            client.wait_for_workers(1, timeout=6 * CONNECT_SECONDS)
        except TimeoutError:
            raise FuzzyEnoqError(f"the Dask scheduler at {address} has no workers.") from None
        yield client
