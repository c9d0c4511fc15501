"""A pool of worker processes. Each one reads pickled functions from its standard input, calls them, and answers.

The process pools of libraries do not suit wavetank. With `concurrent.futures`, the user's script would need a guard
against being imported again. With loky, the workers outlive a parent that is killed, and a Dask worker cannot start
any. Here a worker ends when its input closes, and a crash is known to belong to one piece of work.

This module imports nothing heavy, so that a command can start workers before it does its own imports.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any, TypeVar

from .parallel import start_module

_Answer = TypeVar("_Answer")
_Process = subprocess.Popen[bytes]

# With one thread in each worker, the results are the same to the bit on any number of workers.
_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
# glibc and polars would hand each run's arrays back to the system, and the next run would have to fault them in again.
_KEEP_MEMORY = {
    "MALLOC_MMAP_THRESHOLD_": str(2**24),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
    "_RJEM_MALLOC_CONF": "dirty_decay_ms:10000,muzzy_decay_ms:10000",
}
_BROKEN_PIPE_ERRORS = (OSError, EOFError, ValueError, pickle.UnpicklingError)
_early_workers: list[_Process] = []


class WorkerDiedError(Exception):
    """A worker process ended before it had answered."""

    def __init__(self, exit_code: int) -> None:
        super().__init__(f"The worker process died with exit code {exit_code}.")


def _start_worker(modules: Sequence[str] = ()) -> _Process:
    environment = _KEEP_MEMORY | dict(os.environ) | _ONE_THREAD
    pipe = subprocess.PIPE
    return start_module(__name__, *modules, env=environment, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)


def _end_worker(worker: _Process) -> None:
    """Kill the worker, close its pipes and wait for it."""
    with suppress(OSError), worker:
        worker.kill()


@contextmanager
def started_early(count: int, modules: Sequence[str]) -> Iterator[None]:
    """Start workers for a pool to take over, which import these slow `modules` while this process imports its own.

    Those that no pool has taken are ended afterwards.
    """
    _early_workers.extend(_start_worker(modules) for _ in range(count))
    try:
        yield
    finally:
        while _early_workers:
            _end_worker(_early_workers.pop())


def _send(worker: _Process, work: Callable[[], Any]) -> None:
    assert worker.stdin
    worker.stdin.write(pickle.dumps(work))
    worker.stdin.flush()


def _receive(worker: _Process) -> Any:
    assert worker.stdout
    return pickle.load(worker.stdout)


class WorkerPool:
    """Worker processes that are started when they are needed, and kept for the next piece of work."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[_Process] = queue.SimpleQueue()
        self._all: set[_Process] = set()

    def _take_idle_worker(self) -> _Process | None:
        with suppress(queue.Empty):
            while True:
                worker = self._idle.get_nowait()
                if worker.poll() is None:
                    return worker
                self._end(worker)  # It died while it was idle, which is no run's fault.
        with suppress(IndexError):
            self._all.add(worker := _early_workers.pop())
            return worker
        return None

    def _take_worker(self) -> _Process:
        worker = self._take_idle_worker() or _start_worker()
        self._all.add(worker)
        return worker

    def _end(self, worker: _Process) -> None:
        _end_worker(worker)
        self._all.discard(worker)

    def call(self, work: Callable[[], _Answer]) -> _Answer:
        """Call `work` in a worker and return its answer, or raise WorkerDiedError. Any thread may call this."""
        worker = self._take_worker()
        try:
            _send(worker, work)
            answer = _receive(worker)
        except _BROKEN_PIPE_ERRORS:
            self._end(worker)
            raise WorkerDiedError(worker.returncode) from None
        self._idle.put(worker)
        return answer

    def submit_if_idle(self, work: Callable[[], _Answer]) -> Callable[[], _Answer]:
        """Let an idle worker begin `work`, and return a function that waits for the answer.

        If no worker is idle, or if the worker dies, that function does the work itself. So an exception that ended the
        worker is raised again in this process.
        """
        worker = self._take_idle_worker()
        if not worker:
            return work
        try:
            _send(worker, work)
        except OSError:
            return work

        def finish() -> _Answer:
            with suppress(*_BROKEN_PIPE_ERRORS):
                return _receive(worker)
            return work()

        return finish

    def kill(self) -> None:
        """Kill every worker, so that the threads that are waiting in `call` return."""
        for worker in list(self._all):
            worker.kill()

    def end_idle_workers(self) -> None:
        """End the workers that have no work."""
        while not self._idle.empty():
            self._end(self._idle.get())

    def close(self) -> None:
        """End every worker. No other thread may be using the pool."""
        for worker in list(self._all):
            self._end(worker)


def _serve() -> None:
    """Be a worker until the standard input ends."""
    # Garbage is collected after each piece of work. Before that, the search would only go through what is still in use.
    gc.set_threshold(500_000)
    # Whatever a library prints goes to standard error, so that it cannot get among the answers.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    for module in sys.argv[1:]:
        import_module(module)
    gc.freeze()
    while sys.stdin.buffer.peek(1):  # type: ignore[attr-defined]
        work = pickle.load(sys.stdin.buffer)
        pickle.dump(work(), answers)
        answers.flush()
        gc.collect(generation=0)


if __name__ == "__main__":
    _serve()
