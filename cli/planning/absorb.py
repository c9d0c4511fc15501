"""Design a filter for active absorption, prove it in a simulated flume, and export it for a real-time controller."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from ..common.commands import add_json_option
from ..common.model_options import values_of

NAMES = ("absorb",)
_REQUIRED = ("gauges", "delay", "servo")
_CAUTION = (
    "The filter has been tried only in theory. wavetank does not run it: that takes a real-time controller with "
    "limits of its own. Read 'Active absorption' in the manual first."
)


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options."""
    add = parser.add_argument
    add("--gauges", type=float, nargs="+", metavar="X", help="each gauge's distance from the paddle (m); 0 is on it")
    add("--delay", type=float, metavar="S", help="the loop's delay, apart from the servo and the output's hold")
    description = "the drive's natural frequency and damping ratio"
    add("--servo", type=float, nargs=2, metavar=("HZ", "DAMPING"), help=description)
    add("--rate", type=float, metavar="HZ", help="the controller's sampling rate (default: 100)")
    description = "the frequencies to absorb, in Hz (default: 0.3 to 1.3 in 0.6 m of water, scaled to the depth)"
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help=description)
    add("--check", metavar="FILE", help="prove this filter instead of designing one, perhaps with another --delay")
    add("--tank", default="tank.toml", metavar="FILE", help="a tank file with a [wavemaker] table (default: tank.toml)")
    add("--out", default="filter.csv", metavar="FILE", help="the file for the taps (default: filter.csv)")
    add_json_option(parser)


def _design_keywords(options: Namespace) -> dict[str, Any]:
    """Return the arguments of the design. A filter that is only checked gives those that the options leave out."""
    from ...plumbing import InputError, join_names
    from ...tank.io.filter_file import check_filter_name, read_filter

    keywords = {}
    if options.check:
        stored = read_filter(Path(options.check))
        keywords = {**stored.made_for, "gauges": stored.gauges, "taps": stored.taps}
    else:
        check_filter_name(Path(options.out))
    given = values_of(options, (*_REQUIRED, "rate", "band"))
    keywords |= {name: value for name, value in given.items() if value is not None}
    missing = [f"--{name}" for name in _REQUIRED if name not in keywords]
    if missing:
        raise InputError(f"Give {join_names(missing)}. For example: --gauges 1.8 2.1 --delay 0.05 --servo 5 0.7")
    return keywords


def run(options: Namespace) -> int:
    """Write the taps, their description and a figure. An unstable filter is not written, and the exit code is 1."""
    from ...analysis.experiment_design.active_absorption import design_absorber
    from ...analysis.report.figures.wavemaker import write_absorber_plot
    from ...analysis.report.tables.theory import absorber_tables
    from ...plumbing.json_documents import format_json
    from ...tank.io.filter_file import write_filter
    from ..common.terminal import show

    absorber = design_absorber(options.tank, **_design_keywords(options))
    filter_file = None
    figure_name = f"{options.check or options.out}.check.png"
    if options.check:
        action = f"Checked {options.check}"
    elif absorber.stable:
        filter_file = str(write_filter(Path(options.out), absorber.gauges, absorber.taps, absorber.to_dict()))
        figure_name = f"{filter_file}.png"
        action = f"Wrote {filter_file}"
    else:
        action = "No filter was written"
    figure = write_absorber_plot(absorber, Path(figure_name))

    if options.json:
        print(format_json({"file": filter_file, "figure": str(figure), **absorber.to_dict()}))
    else:
        positions = ", ".join(f"{x:g}" for x in absorber.gauges)
        heading = f"{action}: gauges at {positions} m, with a delay of {1000 * absorber.delay:g} ms."
        footer = [f"The figure is in {figure}.", _CAUTION]
        show(heading, absorber_tables(absorber), absorber.warnings, footer=footer, titles=True)
    return 0 if absorber.stable else 1
