"""Check the current calibration at one or two levels."""

from argparse import ArgumentParser, Namespace

from . import dialogue
from . import options as sitting

NAMES = ("check",)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    sitting.add_level_arguments(parser, "one or two levels (default: one on each side of zero)")
    parser.add_argument("--json", action="store_true", help="print JSON instead of tables")
    dialogue.add_arguments(parser)


def run(options: Namespace) -> int:
    """Exit 1 if a probe is off by more than the limit."""
    from ...analysis.report.tables.calibration import check_table
    from ...calibration.guided_calibration import GuidedCalibration
    from ...calibration.guided_check import curves_to_check, evaluate_check, levels_to_check
    from ...plumbing.json_documents import format_json, to_jsonable
    from ..common.terminal import show

    with dialogue.open_stream(options) as stream:
        levels = dialogue.levels_from(options) or levels_to_check(stream)
        procedure = GuidedCalibration(stream, levels, options.probes, options.move or "probes")
        curves_to_check(procedure)  # before the operator has moved anything
        dialogue.take_points(procedure, attended=not (options.unattended or stream.flume))
        check = evaluate_check(procedure)
    if options.json:
        print(format_json(to_jsonable(check)))
    else:
        verdict = "is accurate" if check.passed else "is NOT accurate"
        heading = f"The current calibration {verdict} to within {1000 * check.limit:g} mm."
        show(heading, [check_table(check)], check.warnings)
    if not stream.flume and levels[-1]:
        dialogue.say(f"Last step: {procedure.instruction(0)}")
    return int(not check.passed)
