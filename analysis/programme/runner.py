"""Going through a programme: record each run, assess it, and repeat it if its waves missed the target.

The progress is kept nowhere but in the folder of the runs. A programme that was stopped assesses its last runs again,
by the same rules as before, and so finds where to go on and with which signal.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from ...plumbing import InputError
from ...tank import Record, Signal, Tank, read_record, read_signal, recover_run
from ...tank.acquisition.recording import prepare_playback
from ...tank.io.setup_labels import UnknownDepthError
from ...tank.storage.amending import reject, rejection_reason
from ...tank.wavemaker.playback.checks import other_tank_notices
from ...tank.wavemaker.signal import Recipe
from ...tank.wavemaker.synthesis.rounds import CorrectionTooLargeError
from ..experiment_design.matching import MATCHED_WAVES, MatchedRun, compare_with_wanted
from ..pipeline import analyse
from ..results.result import Result
from .schedule import ScheduledRun, signal_for_test

# The stroke and the speed are corrected by at most this factor. A larger miss is more likely a wrong calibration than
# a weak paddle.
MAX_STROKE_FACTOR = 1.5
# After a run with any of these warnings, the next run would be of no use either.
_DEAD_PROBE_CODES = ("dead_probe", "stuck", "mostly_lost", "flat_water")
_CUT_SIGNAL_CODES = ("signal_stopped", "output_failed")

# It plays a signal for a run, and records so many seconds into a file. It returns what failed, or an empty text.
PlayRun = Callable[[ScheduledRun, Signal, float, Path], str]


@dataclass(frozen=True)
class ProgrammeRules:
    """The operator's rules for a programme.

    A run has `tries` attempts to bring the error of its waves, as `match` measures it, within the share
    `tolerance`. The programme stops if the water has not settled in `settle_seconds`.
    """

    tries: int
    tolerance: float
    settle_seconds: float


class PendingRun(NamedTuple):
    """A run that is still to be made, and the signal of its test if earlier runs have corrected that."""

    run: ScheduledRun
    corrected: Signal | None


@dataclass(frozen=True)
class RunOutcome:
    """An attempt at a run, and what follows from it.

    `remark` says why it is rejected, is not repeated, or has no result. An attempt that `is_faulty` stops the
    programme. `next_signal` is given if the run is to be repeated with a corrected signal.
    """

    run: ScheduledRun
    path: Path
    result: Result | None
    remark: str = ""
    is_faulty: bool = False
    next_signal: Signal | None = None

    @property
    def rejected(self) -> bool:
        """Whether the run must be made again."""
        return self.is_faulty or self.next_signal is not None


@dataclass(frozen=True)
class _Assessment:
    """What one record shows. If its waves `missed` their target, that has the error and can correct it."""

    result: Result | None
    fault: str = ""
    missed: MatchedRun | None = None
    remark: str = ""


def _assess(record: Record, run: ScheduledRun, rules: ProgrammeRules) -> _Assessment:
    """Check that a record is whole and that its probes work, and compare its waves with the target."""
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

    if not _may_have_missed(run.recipe, result, rules):
        return _Assessment(result)
    try:
        matched = compare_with_wanted(record)
    except InputError as error:
        return _Assessment(result, remark=f"Its waves cannot be corrected. {error}")
    return _Assessment(result, missed=matched if matched.miss.error > rules.tolerance else None)


def _may_have_missed(recipe: Recipe, result: Result, rules: ProgrammeRules) -> bool:
    """Return whether a run must be compared with its wanted wave. For steady waves, the analysis may tell already."""
    if recipe.waves not in MATCHED_WAVES or recipe.oblique:
        return False
    if recipe.waves not in ("regular", "irregular") or recipe.at:
        return rules.tries > 1
    ratio = height_ratio(recipe, result)
    return ratio is not None and abs(ratio - 1) > rules.tolerance


def height_ratio(recipe: Recipe, result: Result) -> float | None:
    """Return the height of steady waves over the height that was asked of the paddle, or None if it is not known."""
    if recipe.waves not in ("regular", "irregular") or recipe.at or recipe.oblique:
        return None
    # Only the incident height, separated from the reflected waves, says what the paddle made.
    if not (recipe.height and result.kr and result.incident_height):
        return None
    return result.incident_height.value / recipe.height


def _count_earlier_misses(run: ScheduledRun, path: Path, rules: ProgrammeRules) -> int:
    """Count the other attempts whose waves missed the target. An attempt with a fault uses up no try."""
    misses = 0
    for attempt in run.attempts():
        if attempt == path:
            continue
        with suppress(InputError):  # An attempt that cannot be read or analysed is no miss.
            record = read_record(attempt)
            if run.has_waves_of(record) and _assess(record, run, rules).missed:
                misses += 1
    return misses


def _stroke_factor(signal: Signal, run: ScheduledRun) -> float:
    """Return the factor by which a corrected signal's travel differs from that of the test's own signal."""
    return (Recipe.of(signal.about).stroke_factor or 1.0) / (run.recipe.stroke_factor or 1.0)


def _as_agreed(signal: Signal, run: ScheduledRun, tank: Tank) -> tuple[Signal, float]:
    """Return a corrected signal as it will be sent, and the length (s) of its run, or raise InputError."""
    factors = _stroke_factor(signal, run), signal.speed / run.speed
    if min(factors) < 1 / MAX_STROKE_FACTOR or max(*factors, signal.stroke / run.stroke) > MAX_STROKE_FACTOR:
        raise CorrectionTooLargeError
    return prepare_playback(replace(signal, source=run.test.name), tank, None)


def _decide(record: Record, run: ScheduledRun, path: Path, tank: Tank, rules: ProgrammeRules) -> RunOutcome:
    """Decide whether an attempt is kept, is repeated with another signal, or stops the programme."""
    assessment = _assess(record, run, rules)
    result = assessment.result
    if assessment.fault:
        return RunOutcome(run, path, result, assessment.fault, is_faulty=True)
    if not assessment.missed:
        return RunOutcome(run, path, result, assessment.remark)

    is_steady = run.recipe.waves in ("regular", "irregular")
    error = "" if is_steady and not run.recipe.at else f"The error is {assessment.missed.miss.error:.1%}. "
    missed = f"{error}The {'height' if is_steady else 'wave'} missed its target"
    if rules.tries == 1:
        return RunOutcome(run, path, result, f"{missed}.")
    if _count_earlier_misses(run, path, rules) + 1 >= rules.tries:
        return RunOutcome(run, path, result, f"{missed}. All {rules.tries} tries are used.")
    try:
        signal, _ = _as_agreed(assessment.missed.next_signal(), run, tank)
    except CorrectionTooLargeError:
        remedy = "Check the calibration of the probes and of the wavemaker."
        return RunOutcome(run, path, result, f"{missed} by too much to correct. {remedy}")
    except InputError as beyond:
        return RunOutcome(run, path, result, f"{missed}, but a correction is beyond the wavemaker's limits. {beyond}")
    remark = f"{missed}, so the run is repeated with {_stroke_factor(signal, run):.3f} times the stroke."
    return RunOutcome(run, path, result, remark, next_signal=signal)


def _corrected_signal_of(record: Record, run: ScheduledRun, path: Path, tank: Tank) -> Signal | None:
    """Return the signal of an attempt, if it had been corrected and still suits the tank."""
    if Recipe.of(record.run and record.run.signal).stroke_factor in (None, run.recipe.stroke_factor):
        return None
    with suppress(InputError):
        signal, _ = _as_agreed(read_signal(path), run, tank)
        return None if other_tank_notices(signal, tank) else signal
    return None


def _resume(run: ScheduledRun, last_path: Path, tank: Tank, rules: ProgrammeRules) -> tuple[bool, Signal | None]:
    """Return whether the last attempt at a run is accepted, and any corrected signal with which its test goes on."""
    if not last_path.exists():
        recover_run(last_path)
    record = read_record(last_path)
    was_rejected = bool(rejection_reason(record))
    if was_rejected and not run.has_waves_of(record):
        return False, None  # The row has been changed since, so that attempt says nothing about its signal.
    played = _corrected_signal_of(record, run, last_path, tank)
    try:
        outcome = _decide(record, run, last_path, tank, rules)
    except InputError:
        if not was_rejected:
            raise
        return False, played  # A rejected run that cannot be analysed must hold up nothing.
    if outcome.rejected and not was_rejected:
        reject(record, outcome.remark)
    is_accepted = not (was_rejected or outcome.rejected)
    return is_accepted, outcome.next_signal or played


def pending_runs(runs: Sequence[ScheduledRun], tank: Tank, rules: ProgrammeRules) -> list[PendingRun]:
    """Return the runs that have no accepted attempt yet.

    An attempt that a crash left unfinished is recovered and rejected. The paddle does not move.
    """
    pending = []
    signals: dict[str, Signal | None] = {}
    for run in runs:
        is_accepted = False
        if attempts := run.attempts():
            is_accepted, signals[run.test.name] = _resume(run, attempts[-1], tank, rules)
        if not is_accepted:
            pending.append(PendingRun(run, signals.get(run.test.name)))
    return pending


def run_programme(
    pending: Sequence[PendingRun], tank: Tank, rules: ProgrammeRules, play: PlayRun
) -> Iterator[RunOutcome]:
    """Make the runs, and yield each attempt as soon as it is assessed. After a fault, raise InputError."""
    corrected_signals: dict[str, Signal] = {}  # A correction also holds for the later repeats of its test.
    for run, resumed_signal in pending:
        while True:
            corrected = corrected_signals.get(run.test.name, resumed_signal)
            path = run.next_path()
            signal, seconds = _as_agreed(corrected, run, tank) if corrected else signal_for_test(run.test, tank)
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
            if outcome.next_signal is None:
                break
            corrected_signals[run.test.name] = outcome.next_signal
