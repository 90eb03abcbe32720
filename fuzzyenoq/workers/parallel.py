"""Runs chunks of work in this process, on local cores or on a Dask cluster."""

import atexit
import gc
import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any, TypeVar

from fuzzyenoq.errors import InputError
from fuzzyenoq.workers.cancelling import checkpoint
from fuzzyenoq.workers.cluster import on_cluster
from fuzzyenoq.workers.collecting import RARE_THRESHOLD
from fuzzyenoq.workers.lifetime import follow_parent

Chunk = TypeVar("Chunk")
Result = TypeVar("Result")
Progress = Callable[[str, int, int], None]
"""Told the name of a step, the chunks done and the chunks in all."""

# Below this many chunks, starting worker processes costs more than they save.
FEWEST_PARALLEL_CHUNKS = 4
# Above this many, processes repay their start, as threads still take turns in Python.
MOST_THREADED_CHUNKS = 48
IDLE_SECONDS = 300
# Each core has a process already, and further threads would only get in its way.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Runner:
    """Where chunks run. Results never depend on it."""

    workers: int | None = None
    """Local processes, this one included; None uses every core for large jobs."""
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
        self,
        function: Callable[[Chunk], Result],
        chunks: Sequence[Chunk],
        step: str = "",
        *,
        threads: bool = False,
    ) -> Iterator[Result]:
        """`function` of each chunk, in order. Other processes start on them at once.

        `threads` says that it mostly runs compiled code, so that a small job needs no processes.
        """
        local = self.client is None and 1 < len(chunks) <= MOST_THREADED_CHUNKS
        if threads and local and (helpers := self._helpers()):
            return self._counted(_threaded(helpers + 1, function, chunks), step, len(chunks))
        return self._counted(self._results(function, chunks), step, len(chunks))

    def _counted(self, results: Iterator[Result], step: str, total: int) -> Iterator[Result]:
        for done, result in enumerate(results, start=1):
            checkpoint()
            if step:
                self.announce(step, done, total)
            yield result

    @contextmanager
    def background(self, job: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
        """Gives a function that waits for the job's result. Without helpers, the job runs first."""
        if not (helpers := self._helpers()):
            result = job()
            yield lambda: result
            return
        pool = _pool(helpers)
        task = pool.submit(job)
        try:
            yield task.result
        finally:
            if not task.done():
                pool.shutdown(kill_workers=True)

    def import_everywhere(self, module: str) -> None:
        """Start the helpers, and import a module in them and here, all at the same time."""
        for _ in range(helpers := self._helpers()):
            _pool(helpers).submit(_import, module)
        _import(module)

    def _helpers(self) -> int:
        from loky import cpu_count

        return int(min(self.workers or cpu_count(), 4 * cpu_count())) - 1

    def _results(
        self, function: Callable[[Chunk], Result], chunks: Sequence[Chunk]
    ) -> Iterator[Result]:
        fewest = FEWEST_PARALLEL_CHUNKS if self.workers is None else 2
        if self.client is not None:
            return on_cluster(self.client, function, chunks)
        if len(chunks) >= fewest and (helpers := self._helpers()):
            results = _shared(helpers, function, chunks)
            next(results)
            return results
        return map(function, chunks)


def _threaded(
    count: int, function: Callable[[Chunk], Result], chunks: Sequence[Chunk]
) -> Iterator[Result]:
    pool = ThreadPoolExecutor(count)
    try:
        yield from pool.map(function, chunks)
    finally:
        pool.shutdown(cancel_futures=True)


def _import(module: str) -> None:
    import_module(module)


def _pool(helpers: int) -> Any:
    """Unlike multiprocessing, loky needs no __main__ guard and can send a user's classes."""
    from loky import get_reusable_executor

    return get_reusable_executor(
        helpers, timeout=IDLE_SECONDS, env=ONE_THREAD, initializer=_start, initargs=(os.getpid(),)
    )


def _start(parent: int) -> None:
    follow_parent(parent)
    tune_process()


def tune_process() -> None:
    """For a process that is ours alone, before it imports NumPy."""
    for name, count in ONE_THREAD.items():
        os.environ.setdefault(name, count)
    # Imports and figures make many lasting objects, which the collector would scan time and again.
    gc.set_threshold(RARE_THRESHOLD)
    atexit.register(gc.freeze)


def _shared(
    helpers: int,
    function: Callable[[Chunk], Result],
    chunks: Sequence[Chunk],
) -> Iterator[Any]:
    """This process and its helpers each take the next chunk whenever they are free.

    It yields None once the helpers have work, and then the results.
    """
    pool = _pool(helpers)
    waiting = deque((chunk, Future[Result]()) for chunk in chunks)
    results = deque(result for _, result in waiting)

    def hand_out() -> None:
        with suppress(IndexError):
            chunk, result = waiting.popleft()
            try:
                pool.submit(function, chunk).add_done_callback(partial(receive, result))
            except Exception as error:
                result.set_exception(error)

    def receive(result: Future[Result], task: Future[Result]) -> None:
        if error := task.exception():
            result.set_exception(error)
        else:
            result.set_result(task.result())
            hand_out()

    try:
        for _ in range(helpers):
            hand_out()
        yield None
        while results:
            while not results[0].done():
                try:
                    chunk, result = waiting.popleft()
                except IndexError:
                    break
                result.set_result(function(chunk))
            yield results.popleft().result()
    finally:
        waiting.clear()
        if results:
            pool.shutdown(kill_workers=True)
