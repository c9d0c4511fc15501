"""Lead the operator through the levels, down and back up, and put the result in force."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from . import dialogue, sitting

if TYPE_CHECKING:
    from ...calibration.guided.procedure import Procedure
    from ...tank.acquisition.stream import Stream

NAMES = ("run",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    sitting.add_level_arguments(parser, "the water's heights on the probe (eleven, over a third of the depth)")
    sitting.add_arguments(parser)
    parser.add_argument("--restart", action="store_true", help="give up an interrupted calibration")
    dialogue.add_arguments(parser)


def _procedure(options: Namespace, stream: "Stream") -> "Procedure":
    from ...calibration.guided.procedure import Procedure, resumed, there_and_back, unfinished_file, usual_levels
    from ...plumbing import InputError

    levels = there_and_back(dialogue.levels_from(options) or usual_levels(stream.tank))
    if len(set(levels)) < max(2, (options.degree + 2) * (options.degree > 1)):
        raise InputError(
            f"{len(set(levels))} level is too few: a gain takes two, and a polynomial its degree and two more."
        )
    fresh = Procedure(stream, levels, options.probes, options.move or "probes")
    fresh.keep_in(unfinished_file(stream))
    if options.restart or not (earlier := resumed(stream)):
        return fresh
    asked = {"levels": options.levels, "probes": options.probes, "moving": options.move}
    if any(given and getattr(earlier, key) != getattr(fresh, key) for key, given in asked.items()):
        raise InputError(
            "A calibration with other levels or probes was interrupted. Leave these options out to resume it, or "
            "add --restart."
        )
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
                if not dialogue.redone(procedure, dialogue.ask("\nEnter accepts it; a point's number redoes that:")):
                    break
                dialogue.take_points(procedure, attended=True)
        except (KeyboardInterrupt, InputError):
            if any(procedure.readings):
                dialogue.say("\nThe points so far are kept: `wavetank calibrate run` resumes.")
            raise
        calibration = procedure.fitted(options.degree, **facts)
    if not calibration.probes:
        raise InputError(f"{calibration.warnings[0].message} Then begin again with --restart.")
    sitting.keep(calibration, stream.tank)
    procedure.forget()
    if options.json or not attended:
        sitting.print_calibration(calibration, as_json=options.json)
    if not stream.flume:
        dialogue.say(f"Last: {procedure.instruction(0)}")
    return int(len(calibration.probes) < len(procedure.probes))
