"""`record --tests`: a list of tests, checked, agreed to once, and run one after another."""

import sys
from argparse import Namespace
from functools import partial
from pathlib import Path

from ...analysis.programme.runner import Outcome, open_steps, run_steps
from ...analysis.programme.schedule import Step, steps_of, warnings_of
from ...analysis.programme.session import Zeros, about_run, line_of, question_for, sitting_in
from ...calibration.history import in_force_for_stream, live_gains
from ...plumbing import InputError, format_count, require_positive
from ...plumbing.json_documents import format_json, to_jsonable
from ...plumbing.system.interrupts import catch_interrupts
from ...tank import Signal, Tank
from ...tank.acquisition.recording import begin_play, check_ready
from ...tank.acquisition.stream import Stream
from ..common.terminal import confirm, warn
from .live import await_calm, count_down, see_through

_GO_ON = "The list has stopped, and all runs so far are kept. Run the same command again to go on."


class _Player:
    """Waits for calm, takes the zero, counts down, and records."""

    def __init__(self, options: Namespace, tank: Tank) -> None:
        self._options, self._tank, self.interrupted = options, tank, False
        self._zeros = Zeros()

    def __call__(self, step: Step, signal: Signal, seconds: float, path: Path) -> str:
        options, tank = self._options, self._tank
        if self.interrupted:  # too late for the run before, which is whole
            raise KeyboardInterrupt
        check_ready(path, tank, seconds)
        with Stream(tank) as stream:  # one of its own, since the signal starts with the first sample
            gains = live_gains(stream, history := in_force_for_stream(stream))
            await_calm(stream, gains, longest=60 * options.settle)
            warn(self._zeros.take(stream, gains))
        if stream.real_time:
            count_down()
        about = about_run(step, history, options.operator, options.notes, dict(options.label))
        with catch_interrupts(moving=True) as interrupted:
            open_stream = partial(Stream, tank, play=signal, stop=interrupted)
            recorder = begin_play(open_stream, tank, signal, path, seconds, **about)
            with recorder.stream:
                unfinished = see_through(recorder, seconds, history, interrupted)
            self.interrupted = interrupted()
        return f"{recorder.failure} {unfinished or ''}".strip()


def _row(outcome: Outcome) -> dict[str, object]:
    values = {
        name: getattr(outcome.result, name, None) for name in ("period", "incident_height", "kr", "kt", "warnings")
    }
    about = {"file": str(outcome.path), "test": outcome.step.test.name, "repeat": outcome.step.repeat}
    return to_jsonable(about | {"rejected": outcome.rejected, "remark": outcome.remark} | values)


def _check(options: Namespace) -> Path:
    if not options.out:
        raise InputError("A list of tests needs a folder for its runs. Give one with --out.")
    if options.play or options.duration is not None:
        raise InputError("The list gives each run's waves and duration. Leave out --play and --duration.")
    for name in ("tries", "tolerance", "settle"):
        require_positive(name, getattr(options, name))
    return Path(options.out)


def run_list(options: Namespace, tank: Tank) -> int:
    """Exit 1 if a fault stopped the list. Nothing moves until every row has been checked."""
    folder, judging = _check(options), (options.tries, options.tolerance / 100)
    steps, outcomes, stopped = steps_of(Path(options.tests), tank, folder), list[Outcome](), ""
    with sitting_in(folder, tank):
        waiting = open_steps(steps, tank, *judging)
        print(f"{len(steps) - len(waiting)} of {format_count(len(steps), 'run')} done already.", file=sys.stderr)
        if own := [step for step, _ in waiting]:
            question = question_for(own, tank, options.tries)
            warn(warnings_of(own))
            confirm(question, "Nothing was played or recorded.", given=options.yes)
        try:
            for outcome in run_steps(waiting, tank, _Player(options, tank), *judging):
                outcomes.append(outcome)
                print(line_of(outcome), file=sys.stderr if options.json else sys.stdout, flush=True)
        except InputError as error:
            stopped = str(error)
    if options.json:
        print(format_json({"runs": [_row(outcome) for outcome in outcomes], "stopped": stopped or None}))
    ending = f"Error: {stopped} {_GO_ON}" if stopped else f'The list is done. Next, run: wavetank batch "{folder}"'
    print(ending, file=sys.stderr)
    return int(bool(stopped))
