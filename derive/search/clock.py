"""The deadline of the search that this thread is working for. Long loops look at it."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

_T = TypeVar("_T")
_end = ContextVar("end", default=math.inf)


@contextmanager
def allowing(seconds: float | None) -> Iterator[None]:
    """Let the work inside take this long."""
    token = _end.set(math.inf if seconds is None else time.monotonic() + seconds)
    try:
        yield
    finally:
        _end.reset(token)


def left() -> float:
    """The seconds that remain, perhaps infinitely many."""
    return max(_end.get() - time.monotonic(), 0.0)


def check() -> None:
    """Raise `TimeoutError` once the time is up."""
    if not left():
        raise TimeoutError


def timed(items: Iterable[_T]) -> Iterator[_T]:
    """The items, with a `check` before each."""
    for item in items:
        check()
        yield item
