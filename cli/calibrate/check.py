"""Check the current calibration at one or two levels."""

from argparse import ArgumentParser, Namespace

from ..common.commands import add_json_option, say
from . import dialogue
from .options import add_level_arguments

NAMES = ("check",)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add_level_arguments(parser, "one or two levels (default: one on each side of zero)")
    add_json_option(parser)
    dialogue.add_arguments(parser)


def run(options: Namespace) -> int:
    """Take the points and compare them with the calibration. The exit code is 1 if a probe is beyond the limit."""
    from ...analysis.report.tables.calibration import check_table
    from ...calibration.guided_calibration import GuidedCalibration
    from ...calibration.guided_check import curves_to_check, evaluate_check, levels_to_check
    from ...plumbing.json_documents import format_json, to_jsonable
    from ..common.terminal import show

    with dialogue.open_stream(options) as stream:
        levels = dialogue.levels_from(options) or levels_to_check(stream)
        procedure = GuidedCalibration(stream, levels, options.probes, options.move or "probes")
        curves_to_check(procedure)  # If there is nothing to check, this says so before anything has been moved.
        dialogue.take_points(procedure, attended=dialogue.is_attended(options, stream))
        check = evaluate_check(procedure)
    if options.json:
        print(format_json(to_jsonable(check)))
    else:
        verdict = "is accurate" if check.passed else "is NOT accurate"
        heading = f"The current calibration {verdict} to within {1000 * check.limit:g} mm."
        show(heading, [check_table(check)], check.warnings)
    if not stream.flume and levels[-1] != 0:
        say(f"Last step: {procedure.instruction(0)}")
    return 0 if check.passed else 1
