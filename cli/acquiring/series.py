"""`record --tests`: a list of tests, checked, agreed to once, and run one after another."""

import sys
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np

from ...analysis.results.notices import casts_doubt
from ...analysis.series.running import MOST_CORRECTED, Outcome, open_steps, run_steps
from ...analysis.series.schedule import Step, steps_of, warnings_of
from ...calibration.history import in_force_on
from ...plumbing import InputError, Notice, counted, listed, positive
from ...plumbing.documents import as_json, plain
from ...plumbing.files.writing import claim, refusal, unwritable
from ...plumbing.system.interrupts import interrupts_noted
from ...plumbing.system.windows import awake
from ...tank import Signal, Tank
from ...tank.acquisition.calm import CALM_SECONDS, zeros
from ...tank.acquisition.recording import begin_play, check_ready
from ...tank.acquisition.stream import Stream
from ...tank.wavemaker.playing.checks import NO_EMERGENCY_STOP, paddle_of
from ...tank.wavemaker.signal import wavemaker_of
from ..common.terminal import confirm, warn
from .live import COUNT_DOWN, await_calm, count_down, gains_of, see_through

# Still water that has moved by this much (m) since the first test is a leak, a filling tank or a probe that drifts.
ZERO_MOVES = 0.002
_GO_ON = "The list has stopped, and all runs so far are kept. Run the same command again to go on."


def _question(steps: Sequence[Step], tank: Tank, tries: int) -> str:
    wavemaker, stroke, speed = wavemaker_of(tank), max(s.stroke for s in steps), max(s.speed for s in steps)
    minutes = sum(step.seconds + CALM_SECONDS + COUNT_DOWN for step in steps) / 60
    more = f" A stroke may be raised by up to {MOST_CORRECTED - 1:.0%}, within the limits, to reach a target."
    return (
        f"{paddle_of(tank)} WILL MOVE, AND WILL START AGAIN BY ITSELF, for {counted(len(steps), 'run')}. They take at "
        f"least {minutes:.1f} minutes, and longer while the water settles. The largest stroke is {stroke:.3g} m "
        f"(limit {wavemaker.stroke:g} m), and the highest speed is {speed:.3g} m/s (limit {wavemaker.speed:g} m/s)."
        f"{more * (tries > 1)} Is everyone clear of the paddle, and will they stay clear until the list has ended? "
        f"{NO_EMERGENCY_STOP}"
    )


class _Player:
    """Waits for calm, takes the zero, counts down, and records."""

    def __init__(self, options: Namespace, tank: Tank) -> None:
        self._options, self._tank, self.interrupted = options, tank, False
        self._first_zeros: dict[str, float] = {}

    def _warn_of_zeros(self, now: dict[str, float]) -> None:
        moved = {name: zero - self._first_zeros.setdefault(name, zero) for name, zero in now.items()}
        if far := [f"{name} ({1000 * by:+.1f} mm)" for name, by in moved.items() if abs(by) > ZERO_MOVES]:
            message = f"Since the first test, still water has moved at {listed(far)}. Check the depth and the probes."
            warn([Notice("zero_moved", message)])

    def __call__(self, step: Step, signal: Signal, seconds: float, path: Path) -> str:
        options, tank = self._options, self._tank
        if self.interrupted:  # too late for the run before, which is whole
            raise KeyboardInterrupt
        check_ready(path, tank, seconds)
        with Stream(tank) as stream:  # one of its own, since the signal starts with the first sample
            gains = gains_of(stream, history := in_force_on(stream))
            await_calm(stream, gains, longest=60 * options.settle)
            self._warn_of_zeros(zeros(stream.recent(CALM_SECONDS), len(tank.probes), gains))
        if stream.real_time:
            count_down()
        about = {"operator": options.operator, "notes": " ".join(filter(None, (step.test.notes, options.notes)))}
        about |= {"labels": dict(options.label) | step.labels, "calibration": history if history.calibrations else None}
        with interrupts_noted(moving=True) as interrupted:
            open_stream = partial(Stream, tank, play=signal, stop=interrupted)
            recorder = begin_play(open_stream, tank, signal, path, seconds, **about)
            with recorder.stream:
                unfinished = see_through(recorder, seconds, history, interrupted)
            self.interrupted = interrupted()
        return f"{recorder.failure} {unfinished or ''}".strip()


def _line(outcome: Outcome) -> str:
    words, result, target = [], outcome.result, outcome.step.recipe.height
    if result and result.incident_height:
        words.append(f"H {1000 * result.incident_height.value:.1f} mm (target {1000 * (target or np.nan):.1f})")
    named = {"T": result.period, "Kr": result.kr, "Kt": result.kt} if result else {}
    words += [f"{name} {value}" for name, value in named.items() if value]
    if codes := [warning.code for warning in (result.warnings if result else ()) if casts_doubt(warning.code)]:
        words.append(f"warnings: {' '.join(codes)}")
    said = f"{', '.join(words)}." * bool(words), "REJECTED." * outcome.rejected, outcome.remark
    return f"{outcome.path.name}: {' '.join(filter(None, said))}"


def _row(outcome: Outcome) -> dict[str, object]:
    values = {
        name: getattr(outcome.result, name, None) for name in ("period", "incident_height", "kr", "kt", "warnings")
    }
    about = {"file": str(outcome.path), "test": outcome.step.test.name, "repeat": outcome.step.repeat}
    return plain(about | {"rejected": outcome.rejected, "remark": outcome.remark} | values)


def _check(options: Namespace, tank: Tank) -> Path:
    if not options.out:
        raise InputError("A list of tests needs a folder for its runs. Give one with --out.")
    if options.play or options.duration is not None:
        raise InputError("The list gives each run's waves and duration. Leave out --play and --duration.")
    if (tank.device.model_extra or {}).get(tank.device.driver, {}).get("trigger"):
        raise InputError("A card that waits for a trigger cannot detect calm water. Remove the trigger to run a list.")
    for name in ("tries", "tolerance", "settle"):
        positive(name, getattr(options, name))
    return Path(options.out)


def run_list(options: Namespace, tank: Tank) -> int:
    """Exit 1 if a fault stopped the list. Nothing moves until every row has been checked."""
    folder, judging = _check(options, tank), (options.tries, options.tolerance / 100)
    steps, outcomes, stopped = steps_of(Path(options.tests), tank, folder), list[Outcome](), ""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None
    if error := refusal(folder):
        raise unwritable(folder, error)
    with claim(folder / "tests", f"Another wavetank is running a list in {folder}. Wait, or stop that one."), awake():
        waiting = open_steps(steps, tank, *judging)
        print(f"{len(steps) - len(waiting)} of {counted(len(steps), 'run')} done already.", file=sys.stderr)
        if own := [step for step, _ in waiting]:
            check_ready(own[0].path(len(own[0].made) + 1), tank, sum(step.seconds for step in own))
            warn(warnings_of(own))
            confirm(_question(own, tank, options.tries), "Nothing was played or recorded.", given=options.yes)
        try:
            for outcome in run_steps(waiting, tank, _Player(options, tank), *judging):
                outcomes.append(outcome)
                print(_line(outcome), file=sys.stderr if options.json else sys.stdout, flush=True)
        except InputError as error:
            stopped = str(error)
    if options.json:
        print(as_json({"runs": [_row(outcome) for outcome in outcomes], "stopped": stopped or None}))
    ending = f"Error: {stopped} {_GO_ON}" if stopped else f'The list is done. Next, run: wavetank batch "{folder}"'
    print(ending, file=sys.stderr)
    return int(bool(stopped))
