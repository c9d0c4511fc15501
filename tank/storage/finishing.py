"""Making a run file of a journal: at the end of a run and after a crash, by the same steps.

The journal goes only once the run file is whole, checked and in place, so a crash at any step loses nothing.
"""

import os
import re
import shutil
import subprocess
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path

from ...plumbing import InputError
from ...plumbing.files.locking import exclusive_access
from ...plumbing.files.owners import hidden_beside, hidden_files
from ...plumbing.files.paths import PathLike, sidecar_path
from ...plumbing.files.reading import format_bytes
from ...plumbing.files.writing import discard_file, folder_write_error, retry_if_held, write_error
from ...plumbing.system.parallel import start_module
from .journal import DAMAGED, journal_path, read_header

# Room for a run file's tables and its last, part-filled chunks.
SPARE_BYTES = 20_000_000


def lock_run(run: Path, busy: str = "") -> AbstractContextManager[None]:
    """Keeps other processes off this run."""
    return exclusive_access(
        run, busy or f"{run} is being recorded or recovered by another wavetank. Wait, or stop that program."
    )


def _claim_if_writable(run: Path, stack: ExitStack) -> bool:
    """Nobody can be recording on a disk that cannot be written to."""
    if writable := not folder_write_error(run.parent):
        stack.enter_context(lock_run(run))
    return writable


def run_file_size(journal_size: float, channels: int) -> float:
    """About how large the run file will be: it has a series of times too."""
    return journal_size * (1 + 1 / channels) + min(SPARE_BYTES, journal_size + 100_000)


def _convert_apart(journal: Path, partial: Path) -> str | None:
    """Why the conversion failed, if it did."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with start_module(
        "wavetank.tank.storage.convert", str(journal.resolve()), str(partial.resolve()), **pipes
    ) as child:
        try:
            assert child.stderr
            said = child.stderr.read().decode(errors="replace").strip()
            code = child.wait()
        except BaseException:
            child.kill()
            raise
    return (said.splitlines() or [f"exit code {code}"])[-1] if code else None


def _convert_here(journal: Path, partial: Path) -> str | None:
    """Why the conversion failed, if it did."""
    from .convert import convert

    try:
        convert(journal, partial)
    except RuntimeError as error:  # as which HDF5 reports a full disk
        return str(error)
    return None


def _discard_earlier_attempts(run: Path) -> None:
    """For a run that is claimed, and whose samples are safe elsewhere. No other sweep takes these files."""
    pattern = re.escape(hidden_beside(run, "").name) + r"\d+\.partial"
    for partial in hidden_files(run.parent, pattern):
        discard_file(partial)


def _write(journal: Path, run: Path, channels: int, apart: bool) -> None:
    _discard_earlier_attempts(run)
    command = f'wavetank recover "{journal.with_suffix("")}" (add --out for another disk)'
    again = f"Every sample is safe in {journal}. Free some space and run: {command}."
    needed, free = run_file_size(journal.stat().st_size, channels), shutil.disk_usage(run.parent).free
    if needed > free:
        raise InputError(
            f"{run} needs {format_bytes(needed)}, but the disk has only {format_bytes(free)} free. {again}"
        )
    partial = hidden_beside(run, f"{os.getpid()}.partial")
    try:
        if why := _convert_apart(journal, partial) if apart else _convert_here(journal, partial):
            raise InputError(f"{run} could not be written ({why}). {again}")
        if run.exists():
            raise InputError(f"{run} was created by another program. Recover {journal} under another name with --out.")
        retry_if_held(lambda: partial.rename(run))
    finally:
        discard_file(partial)


def finish(journal: Path, run: Path, apart: bool = True, *, keep: bool = False) -> None:
    """For a run that the caller has claimed. Raises InputError, with the journal untouched, if it cannot be done.

    Only a run that could be made again is not converted `apart`, which spares starting a process. A journal
    that cannot be removed is to `keep`.
    """
    from .convert import verify
    from .run_file import read_run_header

    try:
        header = read_header(journal)
        run.parent.mkdir(parents=True, exist_ok=True)
        if not run.exists():
            _write(journal, run, len(header["channels"]), apart)
        else:  # the last attempt may have been cut off just before the journal went
            try:
                verify(journal, run)
            except InputError:
                cause = f"{run} exists and is not the run in {journal}."
                raise InputError(f"{cause} Give another name with --out.") from None
        if keep:
            return
        if any(event.code == DAMAGED for event in read_run_header(run).log.events):
            retry_if_held(
                lambda: journal.replace(sidecar_path(journal, ".damaged"))
            )  # an expert may get more out of it
        else:
            retry_if_held(journal.unlink)
    except OSError as error:
        not_removed = f"{run} is complete, but its journal cannot be removed ({error.strerror})."
        cause = not_removed if run.is_file() else write_error(run, error)
        raise InputError(f"{cause} Every sample is safe in {journal}. Try again with `wavetank recover`.") from None


def recover_run(path: PathLike, out: PathLike | None = None) -> Path:
    """Finish a run that was cut off, and return its file. `path` names the run or its journal; `out` another name.

    A run that is finished already is left as it is, and so is a journal on a disk that cannot be written to.
    """
    run = Path(path)
    run = run.with_suffix("") if run.suffix == ".journal" else run
    if not journal_path(run).is_file():
        if run.is_file() and not out:
            return run
        others = ", ".join(str(each) for each in unfinished_runs(run.parent))
        hint = f"Unfinished runs in that folder: {others}." if others else "Check the name and the folder."
        raise InputError(f"{run}: there is no journal {journal_path(run).name} to recover. {hint}")
    target = Path(out or run)
    with ExitStack() as stack:
        if not (writable := _claim_if_writable(run, stack)) and not out:
            raise InputError(f"{run}: its folder cannot be written to. Give a name on another disk with --out.")
        if target.resolve() != run.resolve():
            stack.enter_context(lock_run(target))
        finish(journal_path(run), target, keep=not writable)
        if writable:
            _discard_earlier_attempts(run)
    return target


def unfinished_runs(folder: Path) -> list[Path]:
    """The runs in a folder that have a journal, and that nobody is recording."""
    runs = []
    for journal in sorted(folder.glob("*.journal")):
        with suppress(InputError), ExitStack() as stack:
            _claim_if_writable(journal.with_suffix(""), stack)
            runs.append(journal.with_suffix(""))
    return runs
