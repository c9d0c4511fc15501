"""Running jobs, here or on a Dask cluster. Either way each is done in a child process with one thread.

So a crash costs one run and is known to be that run's, and the results are the same to the bit wherever they are made.
A script that calls this needs no guard against being imported again, as it would with multiprocessing.
"""

import os
import pickle
import queue
import subprocess
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ...plumbing import InputError
from ..campaign.run_summary import Entry
from .jobs import Job, software
from .worker_processes import new_worker

Outcome = tuple[Job, Entry, bool]
CONNECT_SECONDS = 15
_Found = TypeVar("_Found")
_CHILD_DIED = (OSError, EOFError, ValueError, pickle.UnpicklingError)


def _asked(child: subprocess.Popen[bytes], work: object) -> Callable[[], Any]:
    """What waits for the child's answer."""
    assert child.stdin
    assert child.stdout
    child.stdin.write(pickle.dumps(work))
    child.stdin.flush()
    return partial(pickle.load, child.stdout)


class Crew:
    """Child processes that are started as they are needed, and kept for the next job."""

    def __init__(self) -> None:
        self._idle: queue.SimpleQueue[subprocess.Popen[bytes]] = queue.SimpleQueue()
        self._all: set[subprocess.Popen[bytes]] = set()

    def _child(self) -> subprocess.Popen[bytes]:
        with suppress(queue.Empty):
            while (child := self._idle.get_nowait()).poll() is not None:
                self._end(child)  # it died between two jobs, which is no run's fault
            return child
        child = new_worker()
        self._all.add(child)
        return child

    def do(self, job: Job) -> Outcome:
        """From any thread."""
        child = self._child()
        try:
            entry, anew = _asked(child, job)()
        except _CHILD_DIED:
            self._end(child)
            why = f"The worker process died with exit code {child.returncode}. If memory ran out, use fewer --workers."
            return job, Entry(failed=why), True
        self._idle.put(child)
        return job, entry, anew

    def aside(self, work: Callable[[], _Found]) -> Callable[[], _Found]:
        """Let an idle child begin `work`. What is returned waits for it, and does it here if no child has done it."""
        try:
            answer = _asked(self._idle.get_nowait(), work)
        except (queue.Empty, OSError):
            return work

        def finish() -> _Found:
            with suppress(*_CHILD_DIED):
                return answer()
            return work()  # which also raises whatever ended the child

        return finish

    def _end(self, child: subprocess.Popen[bytes]) -> None:
        child.kill()
        with suppress(OSError), child:  # which closes its pipes, and waits
            self._all.discard(child)

    def dismiss(self, *, busy_too: bool = False) -> None:
        """End the children. What a busy one has not finished is done the next time."""
        for child in list(self._all) if busy_too else ():
            child.kill()
        while not self._idle.empty():
            self._end(self._idle.get())

    def close(self) -> None:
        """End every child, once no other thread is using any."""
        for child in list(self._all):
            self._end(child)


def here(jobs: Sequence[Job], workers: int, crew: Crew) -> Generator[Outcome, None, None]:
    """The outcomes, as they come. If all have come, the crew's children are left idle."""
    pool = ThreadPoolExecutor(workers, "wavetank batch")
    try:
        waiting = {pool.submit(crew.do, job) for job in jobs}
        while waiting:
            with suppress(TimeoutError):  # on Windows, Ctrl-C is seen only between waits
                for future in as_completed(list(waiting), timeout=1):
                    waiting.discard(future)
                    yield future.result()
    except BaseException:
        pool.shutdown(wait=False, cancel_futures=True)
        crew.dismiss(busy_too=True)
        raise
    finally:
        pool.shutdown()


_CLUSTER_CREW = Crew()


def _on_a_cluster(job: Job) -> Outcome:
    if not os.path.isdir(job.out):  # noqa: PTH112
        why = "The worker cannot see the results folder. Share it and the runs under the same paths on every machine."
        return job, Entry(failed=why), True
    if software() != job.software:
        why = f"The worker has wavetank {software()}, not {job.software}. Install one version on every machine."
        return job, Entry(failed=why), True
    return _CLUSTER_CREW.do(job)


def _leave_the_cluster() -> None:
    _CLUSTER_CREW.dismiss()


def on_cluster(jobs: Sequence[Job], address: str) -> Generator[Outcome, None, None]:
    """The same on the workers of a Dask scheduler, which must see the same files and have the same wavetank."""
    try:
        import distributed
    except ImportError:
        remedy = 'In wavetank\'s folder, run: python -m pip install ".[cluster]"'
        raise InputError(f"A cluster needs Dask. {remedy}") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        message = f"No Dask scheduler answers at {address} ({error}). Check the address, and that it is running."
        raise InputError(message) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError:
            message = f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
            raise InputError(message) from None
        futures = dict(zip(client.map(_on_a_cluster, list(jobs), pure=False), jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                yield future.result()
            except Exception as error:  # a worker that was lost, or that lacks wavetank
                yield job, Entry(failed=f"The cluster could not analyse this run: {error!r}"), True
        with suppress(OSError):  # the scheduler has gone, and its workers will follow
            client.run(_leave_the_cluster, on_error="ignore")
