"""Finishing a run, which turns its journal into a run file. The same steps are taken after a crash.

The journal is deleted only when the run file is complete, verified and in place. So a crash at any step loses nothing.
The modules that use h5py are imported inside the functions, because h5py is slow to import.
"""

import os
import re
import shutil
import subprocess
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path
from typing import Any

from ...plumbing import InputError
from ...plumbing.files.locking import exclusive_access
from ...plumbing.files.owners import find_hidden_files, hidden_path
from ...plumbing.files.paths import PathLike, sidecar_path
from ...plumbing.files.reading import format_bytes
from ...plumbing.files.writing import discard_file, folder_write_error, retry_if_held, write_error
from ...plumbing.system.parallel import start_module
from .journal import DAMAGED_JOURNAL, FAST_GROUP, journal_path, read_journal_header

# A run file's tables and its last, partly filled chunks take no more space than this.
_MAX_OVERHEAD_BYTES = 20_000_000
_TABLE_BYTES = 100_000


def lock_run(run: Path, busy: str = "") -> AbstractContextManager[None]:
    """Return a context that keeps other processes away from this run. `busy` is the message if one has it."""
    busy = busy or f"{run} is being recorded or recovered by another wavetank. Wait, or stop that program."
    return exclusive_access(run, busy)


def _lock_if_writable(run: Path, stack: ExitStack) -> bool:
    """Lock the run and return True, unless its folder is read-only. Nobody can be recording in such a folder."""
    if folder_write_error(run.parent):
        return False
    stack.enter_context(lock_run(run))
    return True


def time_share(channels: int, fast_channels: int, fast_factor: int) -> float:
    """Return how many times a run file holds for each value of a channel. Each rate has its own times."""
    times = 1 + fast_factor if fast_channels else 1
    return times / (channels + fast_channels * fast_factor)


def run_file_size(journal_size: float, share_of_times: float) -> float:
    """Estimate the size (bytes) of the run file. It holds the times as well as the channels."""
    return journal_size * (1 + share_of_times) + min(_MAX_OVERHEAD_BYTES, journal_size + _TABLE_BYTES)


def _convert_in_child_process(journal: Path, partial: Path) -> str | None:
    """Convert in a child process. Return the reason if it fails."""
    paths = str(journal.resolve()), str(partial.resolve())
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with start_module("wavetank.tank.storage.convert", *paths, **pipes) as child:
        try:
            assert child.stderr
            error_lines = child.stderr.read().decode(errors="replace").strip().splitlines()
            exit_code = child.wait()
        except BaseException:
            child.kill()
            raise
    if exit_code == 0:
        return None
    return error_lines[-1] if error_lines else f"exit code {exit_code}"


def _convert_in_this_process(journal: Path, partial: Path) -> str | None:
    """Convert without a child process. Return the reason if it fails."""
    from .convert import convert

    try:
        convert(journal, partial)
    except RuntimeError as error:  # HDF5 reports a full disk in this way.
        return str(error)
    return None


def _discard_earlier_attempts(run: Path) -> None:
    """Delete the partial run files that crashes have left. Nothing else deletes them.

    The run must be locked, and its samples must be safe in another file.
    """
    pattern = re.escape(hidden_path(run, "").name) + r"\d+\.partial"
    for partial in find_hidden_files(run.parent, pattern):
        discard_file(partial)


def _create_run_file(journal: Path, run: Path, header: dict[str, Any], apart: bool) -> None:
    _discard_earlier_attempts(run)
    command = f'wavetank recover "{journal.with_suffix("")}" (add --out for another disk)'
    remedy = f"Every sample is safe in {journal}. Free some space and run: {command}."
    fast = header.get(FAST_GROUP, {"factor": 1, "channels": []})
    share_of_times = time_share(len(header["channels"]), len(fast["channels"]), fast["factor"])
    needed = run_file_size(journal.stat().st_size, share_of_times)
    free = shutil.disk_usage(run.parent).free
    if needed > free:
        cause = f"{run} needs {format_bytes(needed)}, but the disk has only {format_bytes(free)} free."
        raise InputError(f"{cause} {remedy}")
    partial = hidden_path(run, f"{os.getpid()}.partial")
    try:
        failure = _convert_in_child_process(journal, partial) if apart else _convert_in_this_process(journal, partial)
        if failure:
            raise InputError(f"{run} could not be written ({failure}). {remedy}")
        if run.exists():
            raise InputError(f"{run} was created by another program. Recover {journal} under another name with --out.")
        retry_if_held(lambda: partial.rename(run))
    finally:
        discard_file(partial)


def _check_existing_run_file(journal: Path, run: Path) -> None:
    """Accept a run file from an earlier attempt that was cut off just before it deleted the journal."""
    from .convert import verify

    try:
        verify(journal, run)
    except InputError:
        raise InputError(f"{run} exists and is not the run in {journal}. Give another name with --out.") from None


def _remove_journal(journal: Path, run: Path) -> None:
    """Delete the journal. A damaged one is only renamed, because an expert may get more out of it."""
    from .run_file import read_run_header

    if any(event.code == DAMAGED_JOURNAL for event in read_run_header(run).log.events):
        retry_if_held(lambda: journal.replace(sidecar_path(journal, ".damaged")))
    else:
        retry_if_held(journal.unlink)


def finish(journal: Path, run: Path, apart: bool = True, *, keep: bool = False) -> None:
    """Turn a journal into a run file. The caller must have locked the run.

    With `apart`, the conversion runs in a child process. Only a run that could be made again should save that time.
    With `keep`, the journal is not removed. If InputError is raised, the journal is untouched.
    """
    try:
        header = read_journal_header(journal)
        run.parent.mkdir(parents=True, exist_ok=True)
        if run.exists():
            _check_existing_run_file(journal, run)
        else:
            _create_run_file(journal, run, header, apart)
        if not keep:
            _remove_journal(journal, run)
    except OSError as error:
        if run.is_file():
            cause = f"{run} is complete, but its journal cannot be removed ({error.strerror})."
        else:
            cause = str(write_error(run, error))
        raise InputError(f"{cause} Every sample is safe in {journal}. Try again with `wavetank recover`.") from None


def recover_run(path: PathLike, out: PathLike | None = None) -> Path:
    """Make the run file of a recording that was cut off, for example by a crash or a power cut.

    A run that is already finished is left as it is. So is a journal on a disk that cannot be written to.

    Parameters
    ----------
    path : str or Path
        The name of the run, such as `run-001.h5`, or of its journal, `run-001.h5.journal`.
    out : str or Path, optional
        Another name for the run file, for example on another disk.

    Returns
    -------
    Path
        The run file, with every sample that reached the journal.

    Examples
    --------
    >>> tank = make_tank(depth=0.6, probes={"A": 5.0}, device={"simulated": {"realtime": False}})
    >>> run = record_run("run-001.h5", tank, duration=1)
    >>> recover_run("run-001.h5").name
    'run-001.h5'
    """
    run = Path(path)
    if run.suffix == ".journal":
        run = run.with_suffix("")
    journal = journal_path(run)
    if not journal.is_file():
        if run.is_file() and not out:
            return run
        others = ", ".join(map(str, unfinished_runs(run.parent)))
        remedy = f"Unfinished runs in that folder: {others}." if others else "Check the name and the folder."
        raise InputError(f"{run}: there is no journal {journal.name} to recover. {remedy}")
    target = Path(out or run)
    with ExitStack() as stack:
        is_writable = _lock_if_writable(run, stack)
        if not is_writable and not out:
            raise InputError(f"{run}: its folder cannot be written to. Give a name on another disk with --out.")
        if target.resolve() != run.resolve():
            stack.enter_context(lock_run(target))
        finish(journal, target, keep=not is_writable)
        if is_writable:
            _discard_earlier_attempts(run)
    return target


def unfinished_runs(folder: Path) -> list[Path]:
    """Return the runs in a folder that have a journal and are not being recorded."""
    runs = []
    for journal in sorted(folder.glob("*.journal")):
        run = journal.with_suffix("")
        with suppress(InputError), ExitStack() as stack:  # Locking fails for a run that is being recorded.
            _lock_if_writable(run, stack)
            runs.append(run)
    return runs
