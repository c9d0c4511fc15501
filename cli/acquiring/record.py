"""Record a run, for a set time or until Ctrl-C; or run a whole list of tests."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from math import inf
from pathlib import Path
from typing import TYPE_CHECKING

from ..common import source
from ..common.commands import say

if TYPE_CHECKING:
    from ...analysis.programme.playing import EndedRun, RunDetails
    from ...tank import Tank

NAMES = ("record",)


def parse_label(text: str) -> tuple[str, str]:
    """Return the name and the value of a label such as `period=1.25`."""
    name, equals, value = text.partition("=")
    if not (equals and name.strip()):
        raise ArgumentTypeError(f"{text!r} is not a label. Write it as NAME=VALUE")
    return name.strip(), value.strip()


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("--out", metavar="RUN.h5", help="the run file (default: run-001.h5, or the next number), or a list's folder")
    add("--duration", type=float, metavar="S", help="seconds to record (default: until Ctrl-C)")
    add("--play", metavar="SIGNAL", help="send this signal to the wavemaker; the run lasts until its waves have passed")
    add("--yes", action="store_true", help="for --play or --tests: confirm that everyone is clear of the paddle")
    add("--calm", action="store_true", help="first wait until the water is calm")
    add("--operator", default="", metavar="NAME", help="who is recording")
    add("--notes", default="", metavar="TEXT", help="notes to store with the run")
    add("--label", type=parse_label, action="append", default=[], metavar="NAME=VALUE", help="a label; may be repeated")
    add("--json", action="store_true", help="describe the run in JSON, as `info --json` does")
    add = parser.add_argument_group("a list of tests").add_argument
    add("--tests", metavar="TESTS.csv", help="run every test in this list, into the folder given with --out")
    add("--tries", type=int, default=1, metavar="N", help="runs allowed for the waves to reach a target (default: 1)")
    add("--tolerance", type=float, default=5, metavar="PERCENT", help="how far they may miss it (default: 5)")
    add("--settle", type=float, default=30, metavar="MINUTES", help="longest wait for calm water (default: 30)")
    source.add_arguments(parser)


def run(options: Namespace) -> int:
    """Record. The exit code is 1 if a fault ended the run, or if its file could not be finished."""
    from ...analysis.programme.playing import RunDetails
    from ...plumbing import require_positive
    from ...plumbing.system.windows import keep_awake
    from ...tank.storage.naming import check_run_name, next_run_name
    from ..files.info import print_summary

    tank = source.tank_from(options)
    details = RunDetails(options.operator, options.notes, dict(options.label))
    if options.tests:
        from .programme import run_list_of_tests

        return run_list_of_tests(options, tank, details)

    path = Path(options.out) if options.out else next_run_name(Path())
    check_run_name(path)
    if options.duration is not None:
        require_positive("duration", options.duration)
    with keep_awake():
        ended = _play(options, tank, path, details) if options.play else _record(options, tank, path, details)
    if not ended.file_error:
        print_summary(ended.recorder.path, "Wrote", as_document=options.json, leave_out="cut_off")
    if ended.failure:
        say(f"Error: {ended.failure}")
        return 1
    return 0


def _record(options: Namespace, tank: "Tank", path: Path, details: "RunDetails") -> "EndedRun":
    """Record a run in which wavetank does not drive the paddle."""
    from ...analysis.programme.playing import await_calm, record_only
    from ...plumbing import InputError
    from .live import TerminalFrontEnd

    terminal = TerminalFrontEnd(tank)
    with terminal.idle_stream() as stream:
        if stream.flume and not stream.sampling.paced and not options.duration:
            raise InputError("At full speed the simulated flume would fill the disk. Give a --duration.")
        if options.calm:
            await_calm(terminal, stream, max_seconds=inf)
        return record_only(terminal, stream, path, options.duration, details)


def _play(options: Namespace, tank: "Tank", path: Path, details: "RunDetails") -> "EndedRun":
    """Play a signal and record its run, once the operator has agreed."""
    from ...analysis.programme.playing import play_and_record
    from ...tank.acquisition.recording import prepare_playback
    from ...tank.wavemaker.playback.checks import playback_question
    from ..common.terminal import confirm, warn
    from .live import TerminalFrontEnd

    signal, seconds = prepare_playback(options.play, tank, options.duration)

    def ask() -> None:
        warn(signal.warnings)
        confirm(playback_question(signal, tank), "Nothing was played or recorded.", given=options.yes)

    return play_and_record(
        TerminalFrontEnd(tank),
        tank,
        signal,
        path,
        seconds,
        details,
        settle_seconds=inf if options.calm else None,
        confirm=ask,
        countdown=options.calm and options.yes,  # The yes was then given before a wait of unknown length.
    )
