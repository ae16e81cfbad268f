"""The one place that changes mpmath's precision, or that of a function's balls.

Each library keeps one precision for the whole process, so threads take turns: each holds the lock
for as long as it has changed it. Neither releases the GIL, so they could not have run side by side.
"""

import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager

_LOCK = threading.RLock()


@contextmanager
def _changed(unit: str, amount: int, *, extra: bool) -> Iterator[None]:
    from mpmath import mp

    with _LOCK:
        saved = mp.prec
        try:
            setattr(mp, unit, amount + (getattr(mp, unit) if extra else 0))
            yield
        finally:
            mp.prec = saved


def workdps(digits: int) -> AbstractContextManager[None]:
    """Work with this many digits."""
    return _changed("dps", digits, extra=False)


def workprec(bits: int) -> AbstractContextManager[None]:
    """Work with this many bits."""
    return _changed("prec", bits, extra=False)


def extradps(digits: int) -> AbstractContextManager[None]:
    """Work with this many more digits."""
    return _changed("dps", digits, extra=True)


def extraprec(bits: int) -> AbstractContextManager[None]:
    """Work with this many more bits."""
    return _changed("prec", bits, extra=True)


@contextmanager
def ball_bits(bits: int) -> Iterator[None]:
    """Work with FLINT's balls at this many bits."""
    from flint import ctx

    with _LOCK, ctx.workprec(bits):
        yield


def current_digits() -> int:
    """The caller's precision, and never one that another of our threads has set."""
    from mpmath import mp

    with _LOCK:
        return mp.dps
