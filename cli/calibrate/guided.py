"""Guide the operator through the levels, down and back up, and make the result the current calibration."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from ..common.commands import say
from . import dialogue
from .options import (
    add_detail_arguments,
    add_fit_arguments,
    add_level_arguments,
    details_from,
    print_calibration,
    save_calibration,
)

if TYPE_CHECKING:
    from ...calibration.guided_calibration import GuidedCalibration
    from ...tank.acquisition.stream import Stream

NAMES = ("run",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_level_arguments(parser, "water levels on the probe (default: eleven, spanning a third of the depth)")
    add_fit_arguments(parser)
    add_detail_arguments(parser)
    parser.add_argument("--restart", action="store_true", help="discard an interrupted calibration")
    dialogue.add_arguments(parser)


def run(options: Namespace) -> int:
    """Take the points, fit and save. The exit code is 1 if some probe could not be calibrated."""
    from ...plumbing import InputError

    with dialogue.open_stream(options) as stream:
        details = details_from(options, stream.tank)
        procedure = _start_or_resume(options, stream)
        attended = dialogue.is_attended(options, stream)
        try:
            dialogue.take_points(procedure, attended=attended)
            if attended:
                _review_until_accepted(procedure, options.degree, details)
        except (KeyboardInterrupt, InputError):
            if any(procedure.readings):
                say("\nThe points so far are saved. To resume, use `wavetank calibrate run`.")
            raise
        calibration = procedure.fitted(options.degree, **details)
    if not calibration.probes:
        raise InputError(f"{calibration.warnings[0].message} Then begin again with --restart.")
    save_calibration(calibration, stream.tank)
    procedure.forget()
    if options.json or not attended:
        print_calibration(calibration, as_document=options.json)
    if not stream.flume:
        say(f"Last step: {procedure.instruction(0)}")
    return 1 if len(calibration.probes) < len(procedure.probes) else 0


def _start_or_resume(options: Namespace, stream: "Stream") -> "GuidedCalibration":
    """Return the calibration that was interrupted, if there is one and the options fit it, or else a new one."""
    from ...calibration.guided_calibration import (
        GuidedCalibration,
        default_levels,
        resume_calibration,
        unfinished_file,
        with_return_pass,
    )
    from ...plumbing import InputError

    levels = with_return_pass(dialogue.levels_from(options) or default_levels(stream.tank))
    min_levels = options.degree + 2 if options.degree > 1 else 2
    if len(set(levels)) < min_levels:
        needed = "A line needs two levels, and a polynomial needs its degree plus two."
        raise InputError(f"There are too few different levels ({len(set(levels))}). {needed}")
    new = GuidedCalibration(stream, levels, options.probes, options.move or "probes")
    new.autosave_to(unfinished_file(stream))
    interrupted = None if options.restart else resume_calibration(stream)
    if not interrupted:
        return new

    other_levels = options.levels and interrupted.levels != new.levels
    other_probes = options.probes and interrupted.probes != new.probes
    other_motion = options.move and interrupted.moving != new.moving
    if other_levels or other_probes or other_motion:
        remedy = "Leave these options out to resume it, or add --restart."
        raise InputError(f"A calibration with other levels or probes was interrupted. {remedy}")
    taken = sum(bool(reading) for reading in interrupted.readings)
    say(f"Resuming: {taken} of {len(interrupted.levels)} points are taken.")
    return interrupted


def _review_until_accepted(procedure: "GuidedCalibration", degree: int, details: dict[str, Any]) -> None:
    """Show the fit, and let the operator repeat points until it is accepted."""
    while True:
        print_calibration(procedure.fitted(degree, **details), stderr=True)
        answer = dialogue.ask("\nPress Enter to accept the calibration, or type a point's number to repeat it:")
        if not answer:
            return
        dialogue.repeat_point(procedure, answer)
        dialogue.take_points(procedure, attended=True)
