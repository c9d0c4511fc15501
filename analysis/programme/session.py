"""What the terminal and the window both do around a list: take the folder, ask, watch the zeros, and report."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...calibration import History
from ...plumbing import InputError, Notice, format_count, join_names
from ...plumbing.files.locking import exclusive_access
from ...plumbing.files.writing import folder_write_error, write_error
from ...plumbing.system.windows import keep_awake
from ...tank import Tank
from ...tank.acquisition.calm import CALM_SECONDS, COUNTDOWN_SECONDS, mean_levels
from ...tank.acquisition.recording import check_ready
from ...tank.acquisition.stream import Stream
from ...tank.wavemaker.playback.checks import NO_EMERGENCY_STOP, paddle_label
from ...tank.wavemaker.signal import wavemaker_of
from ..results.notices import needs_review
from .runner import MOST_CORRECTED, Outcome
from .schedule import Step

# Still water that has moved by this much (m) since the first test is a leak, a filling tank or a probe that drifts.
ZERO_MOVES = 0.002


@contextmanager
def sitting_in(folder: Path, tank: Tank) -> Iterator[None]:
    """Make the folder, and keep any other list out of it meanwhile."""
    if (tank.device.model_extra or {}).get(tank.device.driver, {}).get("trigger"):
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


def least_seconds(steps: Sequence[Step]) -> float:
    """How long they take if the water is calm at once."""
    return sum(step.seconds + CALM_SECONDS + COUNTDOWN_SECONDS for step in steps)


def question_for(steps: Sequence[Step], tank: Tank, tries: int) -> str:
    """What the operator is to agree to. Raises InputError if the paddle or the disk is not ready for these steps."""
    check_ready(steps[0].path(len(steps[0].made) + 1), tank, sum(step.seconds for step in steps))
    wavemaker, stroke, speed = wavemaker_of(tank), max(s.stroke for s in steps), max(s.speed for s in steps)
    more = f" A stroke may be raised by up to {MOST_CORRECTED - 1:.0%}, within the limits, to reach a target."
    return (
        f"{paddle_label(tank)} WILL MOVE, AND WILL START AGAIN BY ITSELF, for {format_count(len(steps), 'run')}. They take at "
        f"least {least_seconds(steps) / 60:.1f} minutes, and longer while the water settles. The largest stroke is "
        f"{stroke:.3g} m (limit {wavemaker.stroke:g} m), and the highest speed is {speed:.3g} m/s "
        f"(limit {wavemaker.speed:g} m/s).{more * (tries > 1)} Is everyone clear of the paddle, and will they stay "
        f"clear until the list has ended? {NO_EMERGENCY_STOP}"
    )


class Zeros:
    """Still water before each test, against that before the first."""

    def __init__(self) -> None:
        self._first: dict[str, float] = {}

    def take(self, stream: Stream, gains: Mapping[str, float]) -> list[Notice]:
        """From a stream whose water has just been found calm."""
        now = mean_levels(stream.recent(CALM_SECONDS), len(stream.tank.probes), gains)
        moved = {name: zero - self._first.setdefault(name, zero) for name, zero in now.items()}
        far = [f"{name} ({1000 * by:+.1f} mm)" for name, by in moved.items() if abs(by) > ZERO_MOVES]
        message = f"Since the first test, still water has moved at {join_names(far)}. Check the depth and the probes."
        return [Notice("zero_moved", message)] if far else []


def about_run(step: Step, history: History, operator: str, notes: str, labels: Mapping[str, str]) -> dict[str, Any]:
    """What is stored with a step's run. The row's labels go before those that were given for the whole list."""
    about = {"operator": operator, "notes": " ".join(filter(None, (step.test.notes, notes)))}
    return about | {"labels": {**labels, **step.labels}, "calibration": history if history.calibrations else None}


def line_of(outcome: Outcome) -> str:
    """A run and what it measured, in one line."""
    words, result, target = [], outcome.result, outcome.step.recipe.height
    if result and result.incident_height:
        words.append(f"H {1000 * result.incident_height.value:.1f} mm (target {1000 * (target or np.nan):.1f})")
    named = {"T": result.period, "Kr": result.kr, "Kt": result.kt} if result else {}
    words += [f"{name} {value}" for name, value in named.items() if value]
    if codes := [warning.code for warning in (result.warnings if result else ()) if needs_review(warning.code)]:
        words.append(f"warnings: {' '.join(codes)}")
    said = f"{', '.join(words)}." * bool(words), "REJECTED." * outcome.rejected, outcome.remark
    return f"{outcome.path.name}: {' '.join(filter(None, said))}"
