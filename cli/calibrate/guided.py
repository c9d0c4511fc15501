"""Guide the operator through the levels, down and back up, and make the result the current calibration."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from . import dialogue
from . import options as sitting

if TYPE_CHECKING:
    from ...calibration.guided_calibration import GuidedCalibration
    from ...tank.acquisition.stream import Stream

NAMES = ("run",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    sitting.add_level_arguments(parser, "water levels on the probe (default: eleven, spanning a third of the depth)")
    sitting.add_arguments(parser)
    parser.add_argument("--restart", action="store_true", help="discard an interrupted calibration")
    dialogue.add_arguments(parser)


def _procedure(options: Namespace, stream: "Stream") -> "GuidedCalibration":
    from ...calibration.guided_calibration import (
        GuidedCalibration,
        default_levels,
        resume_calibration,
        unfinished_file,
        with_return_pass,
    )
    from ...plumbing import InputError

    levels = with_return_pass(dialogue.levels_from(options) or default_levels(stream.tank))
    if len(set(levels)) < max(2, (options.degree + 2) * (options.degree > 1)):
        needed = "A line needs two levels, and a polynomial needs its degree plus two."
        raise InputError(f"There are too few different levels ({len(set(levels))}). {needed}")
    fresh = GuidedCalibration(stream, levels, options.probes, options.move or "probes")
    fresh.autosave_to(unfinished_file(stream))
    if options.restart or not (earlier := resume_calibration(stream)):
        return fresh
    asked = {"levels": options.levels, "probes": options.probes, "moving": options.move}
    if any(given and getattr(earlier, key) != getattr(fresh, key) for key, given in asked.items()):
        remedy = "Leave these options out to resume it, or add --restart."
        raise InputError(f"A calibration with other levels or probes was interrupted. {remedy}")
    dialogue.say(f"Resuming: {sum(map(bool, earlier.readings))} of {len(earlier.levels)} points are taken.")
    return earlier


def run(options: Namespace) -> int:
    """Exit 1 if some probe could not be calibrated."""
    from ...plumbing import InputError

    with dialogue.open_stream(options) as stream:
        facts = sitting.facts_from(options, stream.tank)
        procedure = _procedure(options, stream)
        attended = not (options.unattended or stream.flume)
        try:
            dialogue.take_points(procedure, attended=attended)
            while attended:
                sitting.print_calibration(procedure.fitted(options.degree, **facts), stderr=True)
                answer = dialogue.ask("\nPress Enter to accept the calibration, or type a point's number to repeat it:")
                if not dialogue.redone(procedure, answer):
                    break
                dialogue.take_points(procedure, attended=True)
        except (KeyboardInterrupt, InputError):
            if any(procedure.readings):
                dialogue.say("\nThe points so far are saved. To resume, use `wavetank calibrate run`.")
            raise
        calibration = procedure.fitted(options.degree, **facts)
    if not calibration.probes:
        raise InputError(f"{calibration.warnings[0].message} Then begin again with --restart.")
    sitting.keep(calibration, stream.tank)
    procedure.forget()
    if options.json or not attended:
        sitting.print_calibration(calibration, as_json=options.json)
    if not stream.flume:
        dialogue.say(f"Last step: {procedure.instruction(0)}")
    return int(len(calibration.probes) < len(procedure.probes))
