"""Handing trials to an executor or to local processes, and taking their results in order.

A local worker is a new interpreter that runs this module, so it needs no `__main__` guard. It
reads one JSON job a line and answers in kind. When its input closes, for whatever reason, it ends
at once: it cannot outlive its parent.
"""

import functools
import gc
import json
import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import (
    FIRST_COMPLETED,
    BrokenExecutor,
    CancelledError,
    Future,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager, suppress
from functools import partial
from itertools import count, islice
from typing import Any, NamedTuple

from derive import checks
from derive.errors import InputError
from derive.search.state import TrialOutcome
from derive.search.task import Task

MAX_WORKERS = 1024

_AHEAD = 8  # trials in flight for each worker: they differ in length
_TICK = 0.2
# The end of a timed search is kept for its last trials to hand back what they have, and for proving
# that: a share of its time, or these seconds if they are more, up to a larger share.
_MARGIN, _MARGIN_SECONDS, _MOST_MARGIN = 0.04, 0.6, 0.2
_COMPILING = "compiling\n"

Submit = Callable[[Task, int, float | None], Future[TrialOutcome]]
_Worker = subprocess.Popen[str]
_SETTINGS = {"OPENBLAS_NUM_THREADS": "1"}


class Pool(NamedTuple):
    """A way to start trials, how many run at once, and whether they still can."""

    submit: Submit
    workers: int
    is_alive: Callable[[], bool] = lambda: True


@contextmanager
def pool_of(executor: Any, workers: int | None) -> Iterator[Pool]:
    """The pool of an `executor`, or of local processes."""
    if workers is not None:
        workers = checks.integer("workers", workers, most=MAX_WORKERS)
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    if executor is None:
        local = Workers(workers := workers or cores or 1)
        try:
            yield Pool(local.submit, workers)
        finally:
            local.close()
        return
    if hasattr(executor, "get_executor"):  # a Dask client
        workers = workers or sum(executor.nthreads().values())
        executor = executor.get_executor(pure=False)
    if not callable(getattr(executor, "submit", None)):
        raise InputError(
            f"executor={checks.brief(executor)}: give a concurrent.futures one or a Dask client"
        )
    from numeric.search.trial import run_trial

    # A trial that is handed to a Dask cluster as it closes is never answered.
    client = getattr(executor, "_client", None)
    yield Pool(
        partial(executor.submit, run_trial),
        workers or cores or 1,
        lambda: getattr(client, "status", "running") == "running",
    )


def results(
    pool: Pool, task: Task, done: int, trials: int | None, end: float | None
) -> Generator[tuple[int, TrialOutcome] | None, None, None]:
    """What trials `done + 1` to `trials` find, in order; None now and then between.

    Trials stop a little before the time `end`, and what they have found by then comes last.
    """
    submit, workers, is_alive = pool
    numbers = islice(count(done + 1), None if trials is None else max(trials - done, 0))
    pending: dict[int, Future[TrialOutcome]] = {}
    span = 0.0 if end is None else end - time.monotonic()
    margin = max(_MARGIN * span, min(_MARGIN_SECONDS, _MOST_MARGIN * span)) / 2  # for each step
    try:
        while (left := math.inf if end is None else end - margin - time.monotonic()) > 0:
            running = [future for future in pending.values() if not future.done()]
            # A trial that waited in a queue would not know how much of its time is left.
            room = _AHEAD * workers - len(pending) if end is None else workers - len(running)
            for number in islice(numbers, room if left > margin else 0):
                pending[number] = submit(task, number, None if end is None else left - margin)
                running.append(pending[number])
            if not pending:
                return
            if not pending[first := min(pending)].done():
                if not is_alive():
                    raise ConnectionError
                wait(running, min(_TICK, left), FIRST_COMPLETED)
            yield (first, pending.pop(first).result()) if pending[first].done() else None
        yield from ((n, future.result()) for n, future in pending.items() if future.done())
    except Exception as error:
        lost = isinstance(error, CancelledError | BrokenExecutor | ConnectionError)
        if not (lost or type(error).__module__.startswith("distributed")):
            raise
        raise ChildProcessError(
            f"the executor stopped running trials ({type(error).__name__}): what was found is in "
            "the checkpoint and the output file, if there are such"
        ) from None
    finally:
        for future in pending.values():
            future.cancel()


class Workers:
    """Runs trials in up to `count` processes, each started when first needed."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count)
        self._idle: queue.SimpleQueue[_Worker] = queue.SimpleQueue()
        self._all: list[_Worker] = []
        self._lock, self._closed = threading.Lock(), False

    def submit(self, task: Task, number: int, seconds: float | None) -> Future[TrialOutcome]:
        """Have `run_trial` called with these arguments."""
        end = None if seconds is None else time.time() + seconds  # starting a worker takes time too
        return self._threads.submit(self._call, json.dumps([task, number, end]))

    def close(self) -> None:
        """End every worker, busy or not."""
        with self._lock:
            self._closed = True
        for worker in self._all:
            worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._all:
            with suppress(OSError), worker:  # closes its pipes and waits for it
                pass

    def _call(self, job: str) -> TrialOutcome:
        try:
            worker = self._idle.get_nowait()
        except queue.Empty:
            with self._lock:
                if self._closed:
                    return TrialOutcome([], False)
                self._all.append(worker := _start())
        assert worker.stdin and worker.stdout
        with suppress(OSError):  # a dead worker is reported below
            print(job, file=worker.stdin, flush=True)
        while (answer := worker.stdout.readline()) == _COMPILING:
            _say_compiling()
        if not answer.endswith("\n"):
            raise ChildProcessError(f"a search worker ended early, with status {worker.wait()}")
        self._idle.put(worker)
        if isinstance(found := json.loads(answer), str):
            raise InputError(found)
        return TrialOutcome(*found)


@functools.cache
def _say_compiling() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("Compiling the search's inner loops, once: 10 to 20 seconds.", file=sys.stderr)


def _start() -> _Worker:
    paths = [path for path in sys.path if path and isinstance(path, str)]
    root = os.path.abspath(os.path.join(__file__, *[os.pardir] * 3))
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=_SETTINGS | dict(os.environ, PYTHONPATH=os.pathsep.join([*paths, root])),
        text=True,
        process_group=0 if os.name == "posix" else None,  # out of the reach of Ctrl-C
    )


def _serve() -> None:
    answers, sys.stdout = sys.stdout, sys.stderr
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(100_000)  # compiling makes many objects and little garbage

    def work(job: str) -> None:
        try:
            from numeric import jit
            from numeric.search.trial import run_trial

            task, number, end = json.loads(job)
            with jit.announcing(lambda: print(end=_COMPILING, file=answers, flush=True)):
                try:
                    outcome: Any = run_trial(Task(*task), number, end and end - time.time())
                except InputError as refusal:  # a strategy may have limits of its own
                    outcome = str(refusal)
            print(json.dumps(outcome), file=answers, flush=True)
        except Exception as error:
            if not isinstance(error, BrokenPipeError):
                traceback.print_exc()
            os._exit(1)

    for job in sys.stdin:
        threading.Thread(target=work, args=(job,), daemon=True).start()
    os._exit(0)


if __name__ == "__main__":
    _serve()
