"""Going through a list: record, analyse and judge each run. All that is known of its progress is in the folder."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ...plumbing import InputError
from ...tank import Record, Signal, Tank, read_record, recover_run
from ...tank.io.setup_labels import UnknownDepthError
from ...tank.storage.amending import reject, rejection_reason
from ..pipeline import analyse
from ..results.result import Result
from .schedule import Step, signal_for_test

# A height is corrected by at most this factor. A larger miss is more likely a wrong calibration than the paddle's.
MOST_CORRECTED = 1.5
# With any of these, the next run would be of no use either.
_DEAD = ("dead_probe", "stuck", "mostly_lost", "flat_water")
_CUT = ("signal_stopped", "output_failed")
_MISSED = "The height missed its target"

# Waits for calm, counts down, and records a signal for so many seconds into a file. Returns what failed, if anything.
Play = Callable[[Step, Signal, float, Path], str]


@dataclass(frozen=True)
class Outcome:
    """A run that has just been made. `remark` says why it was rejected, was not repeated, or has no result."""

    step: Step
    path: Path
    result: Result | None
    rejected: bool = False
    remark: str = ""


@dataclass(frozen=True)
class _Verdict:
    """A `fault` stops the list. `factor` is the stroke that would have given the target, if the height missed it."""

    result: Result | None
    fault: str = ""
    factor: float | None = None
    remark: str = ""


def _factor_of(record: Record) -> float:
    return float(((record.run and record.run.signal) or {}).get("stroke_factor", 1.0))


def _judged(record: Record, step: Step, tolerance: float) -> _Verdict:
    if (cut := [w.message for w in record.warnings if w.code in _CUT]) or not record.complete:
        return _Verdict(None, cut[0] if cut else "The run was cut off before its end.")
    if record.samples < (step.seconds - 1) * record.rate:
        return _Verdict(None, "The run was stopped before its end.")
    try:
        result = analyse(record)
    except UnknownDepthError as error:  # the samples are sound, so the run is kept and the list goes on
        return _Verdict(None, remark=str(error))
    if dead := [warning.message for warning in result.warnings if warning.code in _DEAD]:
        return _Verdict(result, " ".join(dead))
    # Only a separated incident height of a steady sea says what the paddle made.
    known = result.incident_height if result.kr and step.recipe.waves in ("regular", "irregular") else None
    if not (known and step.recipe.height) or abs(known.value / step.recipe.height - 1) <= tolerance:
        return _Verdict(result)
    return _Verdict(result, factor=_factor_of(record) * step.recipe.height / known.value)


def _why_not_again(step: Step, tank: Tank, factor: float, tries: int) -> str:
    """Empty if the run may be repeated with this stroke."""
    missed = sum((rejection_reason(read_record(path)) or "").startswith(_MISSED) for path in step.made if path.exists())
    if missed + 1 >= tries:
        return f"{_MISSED}." + f" All {tries} tries are used." * (tries > 1)
    if not 1 / MOST_CORRECTED <= factor <= MOST_CORRECTED:
        return f"{_MISSED} by too much to correct. Check the calibration of the probes and of the wavemaker."
    try:
        signal_for_test(step.test, tank, factor)
    except InputError:
        return f"{_MISSED}, but a stroke {factor:.2f} times as large would be beyond the wavemaker's limits."
    return ""


def _settled(step: Step, path: Path, tank: Tank, tries: int, tolerance: float) -> tuple[Outcome, _Verdict]:
    """Judge a run, and reject it if it is to be made again."""
    verdict = _judged(record := read_record(path), step, tolerance)
    reason = verdict.fault
    if verdict.factor and (why_not := _why_not_again(step, tank, verdict.factor, tries)):
        return Outcome(step, path, verdict.result, remark=why_not), verdict
    if verdict.factor:
        reason = f"{_MISSED}, so the run is repeated with {verdict.factor:.3f} times the stroke."
    if reason:
        reject(record, reason)
    return Outcome(step, path, verdict.result, bool(reason), reason or verdict.remark), verdict


def _resumed(step: Step, tank: Tank, tries: int, tolerance: float) -> tuple[bool, float | None]:
    """Whether an earlier sitting has finished this step; and the stroke that it had come to, if it made any run."""
    if not (made := step.made):
        return False, None
    if not made[-1].exists():
        recover_run(made[-1])
    if not (reason := rejection_reason(record := read_record(made[-1]))):
        outcome, verdict = _settled(step, made[-1], tank, tries, tolerance)
        return not outcome.rejected, verdict.factor if outcome.rejected and verdict.factor else _factor_of(record)
    return False, (reason.startswith(_MISSED) and _judged(record, step, tolerance).factor) or _factor_of(record)


def open_steps(steps: Sequence[Step], tank: Tank, tries: int, tolerance: float) -> list[tuple[Step, float | None]]:
    """Those that still need a run, each with the stroke that earlier runs of its test had come to, if there are any.

    A run that a crash left unfinished is recovered, and rejected. Nothing moves.
    """
    waiting, factors = [], dict[str, float]()
    for step in steps:
        done, factor = _resumed(step, tank, tries, tolerance)
        factors |= {step.test.name: factor} if factor else {}
        waiting += [] if done else [(step, factors.get(step.test.name))]
    return waiting


def run_steps(
    waiting: Sequence[tuple[Step, float | None]], tank: Tank, play: Play, tries: int, tolerance: float
) -> Iterator[Outcome]:
    """Each run as soon as it is judged. After a run with a fault has been given, InputError stops the list."""
    factors = dict[str, float]()
    for step, earlier in waiting:
        while True:
            factor, path = factors.get(step.test.name, earlier or 1.0), step.path(len(step.made) + 1)
            failure = play(step, *signal_for_test(step.test, tank, factor), path)
            if failure and path.exists():
                reject(read_record(path), failure)
            if failure:
                raise InputError(f"{path}: {failure}")
            outcome, verdict = _settled(step, path, tank, tries, tolerance)
            yield outcome
            if verdict.fault:
                raise InputError(f"{path}: {verdict.fault}")
            if not outcome.rejected:
                break
            factors[step.test.name] = verdict.factor or factor
