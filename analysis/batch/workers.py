"""Running jobs on this computer or on a Dask cluster.

In both cases each job is done in a child process with one thread. So a crash costs one run, and the results are the
same to the bit wherever they are made.
"""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple, TypeVar

from ...plumbing import InputError
from ...plumbing.system.worker_processes import WorkerDiedError, WorkerPool
from ..campaign.run_summary import RunSummary
from .jobs import RunJob, software_version

_Answer = TypeVar("_Answer")

CONNECT_SECONDS = 15
# Each Dask worker keeps its child processes in this pool.
_CLUSTER_POOL = WorkerPool()


class JobOutcome(NamedTuple):
    """A finished job. `analysed` is False if the run's earlier result turned out to hold."""

    job: RunJob
    summary: RunSummary
    analysed: bool


def _failure(job: RunJob, reason: str) -> JobOutcome:
    return JobOutcome(job, RunSummary(failed=reason), analysed=True)


def _process_in_worker(job: RunJob) -> tuple[RunSummary, bool]:
    from .one_run import process  # Only the workers need to import the analysis.

    return process(job)


def _run_job(job: RunJob, pool: WorkerPool) -> JobOutcome:
    try:
        summary, analysed = pool.call(partial(_process_in_worker, job))
    except WorkerDiedError as error:
        return _failure(job, f"{error} If memory ran out, use fewer --workers.")
    return JobOutcome(job, summary, analysed)


def run_locally(jobs: Sequence[RunJob], workers: int, pool: WorkerPool) -> Generator[JobOutcome, None, None]:
    """Run the jobs on this computer, and yield each outcome when it is ready.

    After an interrupt the workers are killed, and the next batch does what they had not finished.
    """
    return as_they_finish([partial(_run_job, job, pool) for job in jobs], workers, pool)


def as_they_finish(
    calls: Sequence[Callable[[], _Answer]], workers: int, pool: WorkerPool
) -> Generator[_Answer, None, None]:
    """Make calls that each wait for a process of the pool, so many at a time, and yield their answers as they come."""
    threads = ThreadPoolExecutor(workers, "wavetank batch")
    try:
        waiting = {threads.submit(call) for call in calls}
        while waiting:
            # On Windows, Ctrl-C is seen only between two waits.
            with suppress(TimeoutError):
                for future in as_completed(list(waiting), timeout=1):
                    waiting.discard(future)
                    yield future.result()
    except BaseException:
        threads.shutdown(wait=False, cancel_futures=True)
        pool.kill()
        raise
    finally:
        threads.shutdown()


def _run_job_on_cluster(job: RunJob) -> JobOutcome:
    if not Path(job.out).is_dir():
        remedy = "Share it and the runs under the same paths on every machine."
        return _failure(job, f"The worker cannot see the results folder. {remedy}")
    if software_version() != job.software:
        remedy = "Install one version on every machine."
        return _failure(job, f"The worker has wavetank {software_version()}, not {job.software}. {remedy}")
    return _run_job(job, _CLUSTER_POOL)


def _end_cluster_workers() -> None:
    _CLUSTER_POOL.end_idle_workers()


def run_on_cluster(jobs: Sequence[RunJob], address: str) -> Generator[JobOutcome, None, None]:
    """Run the jobs on the workers of a Dask scheduler. They must see the same files and have the same wavetank."""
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
        futures = dict(zip(client.map(_run_job_on_cluster, list(jobs), pure=False), jobs, strict=True))
        for future in distributed.as_completed(futures, loop=client.loop):
            job = futures.pop(future)
            try:
                yield future.result()
            except Exception as error:  # A worker was lost, or it lacks wavetank.
                yield _failure(job, f"The cluster could not analyse this run: {error!r}")
        with suppress(OSError):  # If the scheduler has gone, its workers end by themselves.
            client.run(_end_cluster_workers, on_error="ignore")
