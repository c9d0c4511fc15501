"""What the terminal and the window both do around a programme: claim its folder, ask, play each run, and report."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ...plumbing import InputError, format_count
from ...plumbing.files.locking import exclusive_access
from ...plumbing.files.writing import folder_write_error, write_error
from ...plumbing.system.windows import keep_awake
from ...tank import Signal, Tank
from ...tank.acquisition.calm import CALM_SECONDS, COUNTDOWN_SECONDS
from ...tank.acquisition.recording import check_ready
from ...tank.wavemaker.playback.checks import NO_EMERGENCY_STOP, paddle_label
from ...tank.wavemaker.signal import wavemaker_of
from ..results.notices import needs_review
from ..results.result import Result
from .playing import FrontEnd, RunDetails, ZeroWatch, play_and_record
from .runner import MAX_STROKE_FACTOR, PlayRun, ProgrammeRules, RunOutcome
from .schedule import ScheduledRun


@contextmanager
def programme_folder(folder: Path, tank: Tank) -> Iterator[None]:
    """Make the folder of the runs. While the block runs, keep other programmes out of it and the computer awake."""
    driver_settings = (tank.device.model_extra or {}).get(tank.device.driver, {})
    if driver_settings.get("trigger"):
        raise InputError("A card that waits for a trigger cannot detect calm water. Remove the trigger to run a list.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise write_error(folder, error) from None
    if error := folder_write_error(folder):
        raise write_error(folder, error)
    with (
        exclusive_access(folder / "tests", f"Another wavetank is running a list in {folder}. Wait, or stop that one."),
        keep_awake(),
    ):
        yield


def shortest_duration(runs: Sequence[ScheduledRun]) -> float:
    """Return how many seconds these runs take if the water is always calm at once."""
    return sum(run.seconds + CALM_SECONDS + COUNTDOWN_SECONDS for run in runs)


def programme_question(runs: Sequence[ScheduledRun], tank: Tank, rules: ProgrammeRules) -> str:
    """Return what the operator must agree to. Raises InputError if the paddle or the disk is not ready."""
    check_ready(runs[0].next_path(), tank, sum(run.seconds for run in runs))
    wavemaker = wavemaker_of(tank)
    stroke = max(run.stroke for run in runs)
    speed = max(run.speed for run in runs)
    sentences = [
        f"{paddle_label(tank)} WILL MOVE, AND WILL START AGAIN BY ITSELF, for {format_count(len(runs), 'run')}.",
        f"They take at least {shortest_duration(runs) / 60:.1f} minutes, and longer while the water settles.",
        f"The largest stroke is {stroke:.3g} m (limit {wavemaker.stroke:g} m),",
        f"and the highest speed is {speed:.3g} m/s (limit {wavemaker.speed:g} m/s).",
    ]
    if rules.tries > 1:
        increase = MAX_STROKE_FACTOR - 1
        sentences.append(
            f"A stroke or a speed may be raised by up to {increase:.0%}, within the limits, to reach a target."
        )
    sentences.append("Is everyone clear of the paddle, and will they stay clear until the list has ended?")
    return " ".join([*sentences, NO_EMERGENCY_STOP])


def programme_player(front_end: FrontEnd, tank: Tank, rules: ProgrammeRules, details: RunDetails) -> PlayRun:
    """Return the function that makes each run of a programme that the operator has agreed to.

    `details` are stored with every run. A row's own labels take the place of those with the same name.
    """
    zero_watch = ZeroWatch()

    def play(run: ScheduledRun, signal: Signal, seconds: float, path: Path) -> str:
        notes = " ".join(text for text in (run.test.notes, details.notes) if text)
        run_details = RunDetails(details.operator, notes, {**details.labels, **run.labels()})
        ended = play_and_record(
            front_end,
            tank,
            signal,
            path,
            seconds,
            run_details,
            settle_seconds=rules.settle_seconds,
            zero_watch=zero_watch,
            countdown=True,
        )
        return ended.failure

    return play


def _main_values(result: Result, target_height: float | None, with_codes: bool) -> list[str]:
    """Return the height, the period, Kr, Kt and the warning codes as texts, as far as the result has them."""
    texts = []
    if result.incident_height:
        target = f" (target {1000 * target_height:.1f})" if target_height else ""
        texts.append(f"H {1000 * result.incident_height.value:.1f} mm{target}")
    for name, value in (("T", result.period), ("Kr", result.kr), ("Kt", result.kt)):
        if value:
            texts.append(f"{name} {value}")
    codes = [warning.code for warning in result.warnings if needs_review(warning.code)]
    if codes and with_codes:
        texts.append(f"warnings: {' '.join(codes)}")
    return texts


def outcome_line(outcome: RunOutcome, *, with_codes: bool = True) -> str:
    """Return one line with a run's name and what it measured, and `with_codes` also the codes of its warnings."""
    parts = [f"{outcome.path.name}:"]
    recipe = outcome.run.recipe
    target_height = None if recipe.target else recipe.height
    values = _main_values(outcome.result, target_height, with_codes) if outcome.result else []
    if values:
        parts.append(f"{', '.join(values)}.")
    if outcome.rejected:
        parts.append("REJECTED.")
    if outcome.remark:
        parts.append(outcome.remark)
    return " ".join(parts)
