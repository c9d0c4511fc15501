"""Record a run, for a set time or until Ctrl-C; or run a whole list of tests."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common import source

if TYPE_CHECKING:
    from ...calibration import History
    from ...tank import Tank
    from ...tank.acquisition.recorder import Recorder
    from ...tank.acquisition.stream import Stream

NAMES = ("record",)


def label(text: str) -> tuple[str, str]:
    """`period=1.25`."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise ArgumentTypeError(f"{text!r} is not a label. Write it as NAME=VALUE")
    return name.strip(), value.strip()


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("--out", metavar="RUN.h5", help="the run file (default: run-001.h5, or the next number), or a list's folder")
    add("--duration", type=float, metavar="S", help="seconds to record (default: until Ctrl-C)")
    add("--play", metavar="SIGNAL", help="send this signal to the wavemaker; the run lasts until its waves have passed")
    add("--yes", action="store_true", help="for --play or --tests: confirm that everyone is clear of the paddle")
    add("--calm", action="store_true", help="first wait until the water is calm")
    add("--operator", default="", metavar="NAME", help="who is recording")
    add("--notes", default="", metavar="TEXT", help="notes to store with the run")
    add("--label", type=label, action="append", default=[], metavar="NAME=VALUE", help="a label; may be repeated")
    add("--json", action="store_true", help="describe the run in JSON, as `info --json` does")
    add = parser.add_argument_group("a list of tests").add_argument
    add("--tests", metavar="TESTS.csv", help="run every test in this list, into the folder given with --out")
    add("--tries", type=int, default=1, metavar="N", help="runs allowed for a height to reach its target (default: 1)")
    add("--tolerance", type=float, default=5, metavar="PERCENT", help="how far a height may miss it (default: 5)")
    add("--settle", type=float, default=30, metavar="MINUTES", help="longest wait for calm water (default: 30)")
    source.add_arguments(parser)


def run(options: Namespace) -> int:
    """Exit 1 if a fault ended the run or its file could not be finished."""
    from ...plumbing import require_positive
    from ...tank.storage.naming import check_run_name, next_run_name

    tank = source.tank_from(options)
    if options.tests:
        from .programme import run_list

        return run_list(options, tank)
    path = Path(options.out) if options.out else next_run_name(Path())
    check_run_name(path)
    if options.duration is not None:
        require_positive("duration", options.duration)
    recorder, unfinished = (_play if options.play else _record)(options, tank, path)
    return _report(recorder, unfinished, as_json=options.json)


def _about(options: Namespace, history: "History") -> dict[str, Any]:
    about = {"operator": options.operator, "notes": options.notes, "labels": dict(options.label)}
    return about | {"calibration": history if history.calibrations else None}


def _record(options: Namespace, tank: "Tank", path: Path) -> tuple["Recorder", str | None]:
    from ...calibration.history import in_force_for_stream
    from ...plumbing import InputError
    from ...plumbing.system.interrupts import catch_interrupts
    from ...tank.acquisition.recording import begin_run
    from ...tank.acquisition.stream import Stream
    from .live import see_through

    with Stream(tank) as stream:
        if stream.flume and not stream.sampling.paced and not options.duration:
            raise InputError("At full speed the simulated flume would fill the disk. Give a --duration.")
        if options.calm:
            _await_calm(stream)
        history = in_force_for_stream(stream)
        with catch_interrupts() as interrupted:
            recorder = begin_run(stream, path, options.duration, **_about(options, history))
            return recorder, see_through(recorder, options.duration, history, interrupted)


def _play(options: Namespace, tank: "Tank", path: Path) -> tuple["Recorder", str | None]:
    """All that can take time or go wrong comes before the question, and the paddle moves straight after it."""
    from ...calibration.history import in_force_for_stream
    from ...plumbing.system.interrupts import catch_interrupts
    from ...tank.acquisition.recording import begin_play, check_ready, prepare_playback
    from ...tank.acquisition.stream import Stream
    from ...tank.wavemaker.playback.checks import playback_question
    from ..common.terminal import confirm, warn
    from .live import count_down, see_through

    signal, duration = prepare_playback(options.play, tank, options.duration)
    check_ready(path, tank, duration)
    with Stream(tank) as stream:  # one of its own, since the signal starts with the first sample
        if options.calm:
            _await_calm(stream)
        history = in_force_for_stream(stream)
    warn(signal.warnings)
    confirm(playback_question(signal, tank), "Nothing was played or recorded.", given=options.yes)
    if options.calm and options.yes and stream.sampling.paced:
        count_down()
    with catch_interrupts(moving=True) as interrupted:
        open_stream = partial(Stream, tank, play=signal, stop=interrupted)
        recorder = begin_play(open_stream, tank, signal, path, duration, **_about(options, history))
        with recorder.stream:
            return recorder, see_through(recorder, duration, history, interrupted)


def _await_calm(stream: "Stream") -> None:
    from ...calibration.history import in_force_for_stream, live_gains
    from ...plumbing import InputError
    from ...plumbing.system.windows import keep_awake
    from .live import await_calm

    if stream.sampling.device.get("trigger"):
        raise InputError("The card gives no samples before its trigger, so it cannot detect calm. Leave out --calm.")
    with keep_awake():
        await_calm(stream, live_gains(stream, in_force_for_stream(stream)))


def _report(recorder: "Recorder", unfinished: str | None, *, as_json: bool) -> int:
    from ..files.info import print_summary

    if not unfinished:
        print_summary(recorder.path, "Wrote", as_json=as_json, leave_out="cut_off")
    if failure := f"{recorder.failure} {unfinished or ''}".strip():
        print(f"Error: {failure}", file=sys.stderr)
    return int(bool(failure))
