"""Record a run, for a set time or until Ctrl-C."""

import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING

from . import source

if TYPE_CHECKING:
    from ..tank import Signal, Tank
    from ..tank.runs.recorder import Recorder
    from ..tank.stream import Stream

NAMES = ("record",)


def label(text: str) -> tuple[str, str]:
    """`period=1.25`."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise ArgumentTypeError(f"{text!r} is no label. Write it as NAME=VALUE")
    return name.strip(), value.strip()


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add("--out", metavar="RUN.h5", help="the run file (run-001.h5, or the next number)")
    add("--duration", type=float, metavar="S", help="seconds to record (until Ctrl-C)")
    add("--play", metavar="SIGNAL", help="send this signal to the wavemaker; the run lasts until its waves have passed")
    add("--yes", action="store_true", help="with --play: everyone is clear of the paddle, so do not ask")
    add("--calm", action="store_true", help="first wait until the water is calm")
    add("--operator", default="", metavar="NAME", help="who is recording")
    add("--notes", default="", metavar="TEXT", help="stored with the run")
    add("--label", type=label, action="append", default=[], metavar="NAME=VALUE", help="stored too; may be repeated")
    add("--json", action="store_true", help="print what `info --json` would of the run")
    source.add_arguments(parser)


def run(options: Namespace) -> int:
    """Exit 1 if a fault ended the run or its file could not be finished."""
    from ..calibration.history import in_force_on
    from ..tank import InputError
    from ..tank.interrupts import interrupts_noted
    from ..tank.runs.naming import check_name, next_name
    from ..tank.runs.recording import begin_run, check_ready, prepared
    from ..tank.stream import Stream
    from ..theory.errors import positive
    from . import live

    tank = source.tank_from(options)
    path = Path(options.out) if options.out else next_name(Path())
    check_name(path)
    duration, signal = options.duration, None
    if duration is not None:
        positive("duration", duration)
    if options.play:
        signal, duration = prepared(options.play, tank, duration)
        check_ready(path, tank, duration)
        _confirm(signal, tank, given=options.yes)
        if options.calm:  # on a stream of its own, since the signal starts with the first sample
            with Stream(tank) as stream:
                _await_calm(stream)
    with interrupts_noted() if signal else nullcontext() as early, Stream(tank, play=signal) as stream:
        if stream.flume and not stream.sampling.paced and not duration:
            raise InputError("At full speed the simulated flume would fill the disk. Give a --duration.")
        if options.calm and not signal:
            _await_calm(stream)
        history = in_force_on(stream)
        about = {"operator": options.operator, "notes": options.notes, "labels": dict(options.label)}
        with nullcontext(early) if early is not None else interrupts_noted() as interrupted:
            recorder = begin_run(stream, path, duration, calibration=history if history.calibrations else None, **about)
            try:
                live.follow(stream, recorder, duration, _gains(stream), interrupted, history.warnings)
            finally:
                unfinished = _finish(recorder)
    return _report(recorder, unfinished, as_json=options.json)


def _gains(stream: "Stream") -> dict[str, float]:
    from ..calibration.history import gains_on, in_force_on

    return {name: gain for name, (gain, _) in gains_on(stream, in_force_on(stream)).items()}


def _await_calm(stream: "Stream") -> None:
    from ..tank import InputError
    from .live import await_calm

    if stream.sampling.device.get("trigger"):
        raise InputError("The card gives no samples before its trigger, so it cannot wait for calm. Leave out --calm.")
    await_calm(stream, _gains(stream))


def _confirm(signal: "Signal", tank: "Tank", *, given: bool) -> None:
    from ..tank import InputError
    from ..tank.wavemaker.playing import question
    from .terminal import warn

    warn(signal.warnings)
    print(question(signal, tank), file=sys.stderr)
    if not given:
        print("Type yes to start: ", end="", file=sys.stderr, flush=True)
        if sys.stdin.readline().strip().casefold() != "yes":
            raise InputError("Nothing was played or recorded. Type yes to start, or give --yes in a script.")


def _finish(recorder: "Recorder") -> str | None:
    from ..tank import InputError

    try:
        recorder.finish()
    except InputError as error:
        return str(error)
    return None


def _report(recorder: "Recorder", unfinished: str | None, *, as_json: bool) -> int:
    from .info import print_summary

    if not unfinished:
        print_summary(recorder.path, "Wrote", as_json=as_json, leave_out="cut_off")
    if failure := f"{recorder.failure} {unfinished or ''}".strip():
        print(f"Error: {failure}", file=sys.stderr)
    return int(bool(failure))
