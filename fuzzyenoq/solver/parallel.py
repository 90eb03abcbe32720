"""Runs chunks of work in this process, on local cores or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from fuzzyenoq.errors import FuzzyEnoqError, InputError

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Told the name of a step, the chunks done and the chunks in all."""

# Below this many chunks, starting worker processes costs more than they save.
FEWEST_PARALLEL_CHUNKS = 4
CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Runner:
    """Where chunks run. Results never depend on it."""

    workers: int | None = None
    """Local processes; None uses every core for large jobs."""
    client: Any = None
    """A `distributed.Client`, which takes precedence."""
    progress: Progress | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and (not isinstance(self.workers, int) or self.workers < 1):
            raise InputError(f"workers = {self.workers!r}: must be a whole number of at least 1.")

    def announce(self, step: str, done: int = 0, total: int = 1) -> None:
        if self.progress:
            self.progress(step, done, total)

    def map(
        self, function: Callable[[Chunk], Result], chunks: Sequence[Chunk], step: str = ""
    ) -> Iterator[Result]:
        """`function` of each chunk, in order."""
        for done, result in enumerate(self._results(function, chunks), start=1):
            if step:
                self.announce(step, done, len(chunks))
            yield result

    def _results(
        self, function: Callable[[Chunk], Result], chunks: Sequence[Chunk]
    ) -> Iterator[Result]:
        fewest = FEWEST_PARALLEL_CHUNKS if self.workers is None else 2
        if self.client is not None:
            yield from _on_cluster(self.client, function, chunks)
        elif self.workers == 1 or len(chunks) < fewest:
            yield from map(function, chunks)
        else:
            # Unlike multiprocessing, joblib needs no __main__ guard and can send a user's classes.
            from joblib import Parallel, cpu_count, delayed

            pool = Parallel(
                min(self.workers or cpu_count(), 4 * cpu_count()),
                return_as="generator",
                batch_size=1,
                max_nbytes=None,
            )
            yield from pool(delayed(function)(chunk) for chunk in chunks)


def _on_cluster(
    client: Any, function: Callable[[Chunk], Result], chunks: Sequence[Chunk]
) -> Iterator[Result]:
    # Chunks travel inside their tasks, so the scheduler can run them again if a worker dies.
    futures = [client.submit(_Task(function, chunk), pure=False) for chunk in chunks]
    try:
        for future in futures:
            yield future.result()
            future.release()
    finally:
        client.cancel(futures)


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
