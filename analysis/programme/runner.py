"""Going through a programme: record each run, assess it, and repeat it if its wave height missed the target.

The progress is kept nowhere but in the folder of the runs. A programme that was stopped assesses its last runs again,
by the same rules as before, and so finds where to go on and with which stroke.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from ...plumbing import InputError
from ...tank import Record, Signal, Tank, read_record, recover_run
from ...tank.io.setup_labels import UnknownDepthError
from ...tank.storage.amending import reject, rejection_reason
from ..pipeline import analyse
from ..results.result import Result
from .schedule import ScheduledRun, signal_for_test

# The stroke is corrected by at most this factor. A larger miss is more likely a wrong calibration than a weak paddle.
MAX_STROKE_FACTOR = 1.5
# After a run with any of these warnings, the next run would be of no use either.
_DEAD_PROBE_CODES = ("dead_probe", "stuck", "mostly_lost", "flat_water")
_CUT_SIGNAL_CODES = ("signal_stopped", "output_failed")

# It plays a signal for a run, and records so many seconds into a file. It returns what failed, or an empty text.
PlayRun = Callable[[ScheduledRun, Signal, float, Path], str]


@dataclass(frozen=True)
class ProgrammeRules:
    """The operator's rules for a programme.

    A run has `tries` attempts to bring its wave height within `tolerance` of the target, which is a share of that
    target. The programme stops if the water has not settled in `settle_seconds`.
    """

    tries: int
    tolerance: float
    settle_seconds: float


class PendingRun(NamedTuple):
    """A run that is still to be made, and the stroke factor that the earlier runs of its test had reached."""

    run: ScheduledRun
    stroke_factor: float


@dataclass(frozen=True)
class RunOutcome:
    """An attempt at a run, and what follows from it.

    `remark` says why it is rejected, is not repeated, or has no result. An attempt that `is_faulty` stops the
    programme. `next_stroke_factor` is given if the run is to be repeated with a corrected stroke.
    """

    run: ScheduledRun
    path: Path
    result: Result | None
    remark: str = ""
    is_faulty: bool = False
    next_stroke_factor: float | None = None

    @property
    def rejected(self) -> bool:
        """Whether the run must be made again."""
        return self.is_faulty or self.next_stroke_factor is not None


@dataclass(frozen=True)
class _Assessment:
    """What one record shows. If its height missed the target, `needed_stroke_factor` would have reached it."""

    result: Result | None
    fault: str = ""
    needed_stroke_factor: float | None = None
    remark: str = ""


def _stroke_factor_of(record: Record) -> float:
    """Return the factor by which the stroke of a recorded run was corrected."""
    signal = (record.run and record.run.signal) or {}
    return float(signal.get("stroke_factor", 1.0))


def _assess(record: Record, run: ScheduledRun, tolerance: float) -> _Assessment:
    """Check that a record is whole and that its probes work, and compare its wave height with the target."""
    cuts = [warning.message for warning in record.warnings if warning.code in _CUT_SIGNAL_CODES]
    if cuts:
        return _Assessment(None, fault=cuts[0])
    if not record.complete:
        return _Assessment(None, fault="The run was cut off before its end.")
    if record.samples < (run.seconds - 1) * record.rate:
        return _Assessment(None, fault="The run was stopped before its end.")
    try:
        result = analyse(record)
    except UnknownDepthError as error:  # The samples are sound, so the run is kept and the programme goes on.
        return _Assessment(None, remark=str(error))
    dead_probes = [warning.message for warning in result.warnings if warning.code in _DEAD_PROBE_CODES]
    if dead_probes:
        return _Assessment(result, fault=" ".join(dead_probes))

    # Only the incident height of steady waves, separated from the reflected waves, says what the paddle made.
    target = run.recipe.height
    is_steady = run.recipe.waves in ("regular", "irregular")
    if not (is_steady and target and result.kr and result.incident_height):
        return _Assessment(result)
    measured = result.incident_height.value
    if abs(measured / target - 1) <= tolerance:
        return _Assessment(result)
    return _Assessment(result, needed_stroke_factor=_stroke_factor_of(record) * target / measured)


def _count_earlier_misses(run: ScheduledRun, path: Path, tolerance: float) -> int:
    """Count the other attempts whose height missed the target. An attempt with a fault uses up no try."""
    misses = 0
    for attempt in run.attempts():
        if attempt == path:
            continue
        with suppress(InputError):  # An attempt that cannot be read or analysed is no miss.
            record = read_record(attempt)
            if run.has_waves_of(record) and _assess(record, run, tolerance).needed_stroke_factor:
                misses += 1
    return misses


def _why_not_repeated(run: ScheduledRun, path: Path, stroke_factor: float, tank: Tank, rules: ProgrammeRules) -> str:
    """Return why a run that missed its target may not be repeated with this stroke, or an empty text if it may."""
    missed = "The height missed its target"
    if rules.tries == 1:
        return f"{missed}."
    if _count_earlier_misses(run, path, rules.tolerance) + 1 >= rules.tries:
        return f"{missed}. All {rules.tries} tries are used."
    if not 1 / MAX_STROKE_FACTOR <= stroke_factor <= MAX_STROKE_FACTOR:
        return f"{missed} by too much to correct. Check the calibration of the probes and of the wavemaker."
    try:
        signal_for_test(run.test, tank, stroke_factor)
    except InputError:
        return f"{missed}, but a stroke {stroke_factor:.2f} times as large would be beyond the wavemaker's limits."
    return ""


def _decide(record: Record, run: ScheduledRun, path: Path, tank: Tank, rules: ProgrammeRules) -> RunOutcome:
    """Decide whether an attempt is kept, is repeated with another stroke, or stops the programme."""
    assessment = _assess(record, run, rules.tolerance)
    result = assessment.result
    if assessment.fault:
        return RunOutcome(run, path, result, assessment.fault, is_faulty=True)
    factor = assessment.needed_stroke_factor
    if factor is None:
        return RunOutcome(run, path, result, assessment.remark)
    if reason := _why_not_repeated(run, path, factor, tank, rules):
        return RunOutcome(run, path, result, reason)
    remark = f"The height missed its target, so the run is repeated with {factor:.3f} times the stroke."
    return RunOutcome(run, path, result, remark, next_stroke_factor=factor)


def _resume(run: ScheduledRun, last_path: Path, tank: Tank, rules: ProgrammeRules) -> tuple[bool, float]:
    """Return whether the last attempt at a run is accepted, and the stroke factor with which its test goes on."""
    if not last_path.exists():
        recover_run(last_path)
    record = read_record(last_path)
    was_rejected = bool(rejection_reason(record))
    if was_rejected and not run.has_waves_of(record):
        return False, 1.0  # The row has been changed since, so that attempt says nothing about its stroke.
    try:
        outcome = _decide(record, run, last_path, tank, rules)
    except InputError:
        if not was_rejected:
            raise
        return False, _stroke_factor_of(record)  # A rejected run that cannot be analysed must hold up nothing.
    if outcome.rejected and not was_rejected:
        reject(record, outcome.remark)
    is_accepted = not (was_rejected or outcome.rejected)
    return is_accepted, outcome.next_stroke_factor or _stroke_factor_of(record)


def pending_runs(runs: Sequence[ScheduledRun], tank: Tank, rules: ProgrammeRules) -> list[PendingRun]:
    """Return the runs that have no accepted attempt yet.

    An attempt that a crash left unfinished is recovered and rejected. The paddle does not move.
    """
    pending = []
    stroke_factors: dict[str, float] = {}
    for run in runs:
        is_accepted = False
        if attempts := run.attempts():
            is_accepted, stroke_factors[run.test.name] = _resume(run, attempts[-1], tank, rules)
        if not is_accepted:
            pending.append(PendingRun(run, stroke_factors.get(run.test.name, 1.0)))
    return pending


def run_programme(
    pending: Sequence[PendingRun], tank: Tank, rules: ProgrammeRules, play: PlayRun
) -> Iterator[RunOutcome]:
    """Make the runs, and yield each attempt as soon as it is assessed. After a fault, raise InputError."""
    corrected_factors: dict[str, float] = {}  # A correction also holds for the later repeats of its test.
    for run, resumed_factor in pending:
        while True:
            stroke_factor = corrected_factors.get(run.test.name, resumed_factor)
            path = run.next_path()
            signal, seconds = signal_for_test(run.test, tank, stroke_factor)
            if failure := play(run, signal, seconds, path):
                if path.exists():
                    reject(read_record(path), failure)
                raise InputError(f"{path}: {failure}")

            record = read_record(path)
            outcome = _decide(record, run, path, tank, rules)
            if outcome.rejected:
                reject(record, outcome.remark)
            yield outcome
            if outcome.is_faulty:
                raise InputError(f"{path}: {outcome.remark}")
            if outcome.next_stroke_factor is None:
                break
            corrected_factors[run.test.name] = outcome.next_stroke_factor
