"""Lets a long computation in a thread be given up, at the checkpoints that it passes."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_tests: ContextVar[tuple[Callable[[], bool], ...]] = ContextVar("tests", default=())


class Cancelled(BaseException):
    """No `Exception`, so that the code that handles failures does not catch it."""


@contextmanager
def cancelled_when(test: Callable[[], bool]) -> Iterator[None]:
    token = _tests.set((*_tests.get(), test))
    try:
        yield
    finally:
        _tests.reset(token)


def checkpoint() -> None:
    for test in _tests.get():
        if test():
            raise Cancelled
