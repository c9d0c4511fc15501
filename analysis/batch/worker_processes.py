"""Starting a worker process. This loads nothing heavy, so that a command can start some before its own imports."""

import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...plumbing.system.parallel import start_module

_ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "POLARS_MAX_THREADS"), "1")
# glibc and polars would hand each run's arrays back to the system, and the next run would have to fault them in again.
_KEEP_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(2**24), "MALLOC_TRIM_THRESHOLD_": str(2**26)}
_KEEP_MEMORY["_RJEM_MALLOC_CONF"] = "dirty_decay_ms:10000,muzzy_decay_ms:10000"
_EARLY: list[subprocess.Popen[bytes]] = []


def _started() -> subprocess.Popen[bytes]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    return start_module(f"{__package__}.worker", env=_KEEP_MEMORY | dict(os.environ) | _ONE_THREAD, **pipes)


def new_worker() -> subprocess.Popen[bytes]:
    """One that was started early, if any is left."""
    with suppress(IndexError):
        return _EARLY.pop()
    return _started()


@contextmanager
def started_early(count: int) -> Iterator[None]:
    """Those that nobody has taken by the end are ended."""
    _EARLY.extend(_started() for _ in range(count))
    try:
        yield
    finally:
        while _EARLY:
            with suppress(OSError), _EARLY.pop() as child:
                child.kill()
