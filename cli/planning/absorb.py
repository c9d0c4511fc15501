"""Design a filter for active absorption, prove it in a simulated flume, and export it for a real-time controller."""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

NAMES = ("absorb",)
_WARNING = (
    "The filter has been tried only in theory. wavetank does not run it: that takes a real-time controller with "
    "limits of its own. Read 'Active absorption' in the manual first."
)


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    add = parser.add_argument
    add(
        "--gauges",
        type=float,
        nargs="+",
        metavar="X",
        help="each gauge's distance from the paddle in metres; 0 is on it",
    )
    add(
        "--delay",
        type=float,
        metavar="S",
        help="the loop's delay in seconds, apart from the servo and the output's hold",
    )
    add(
        "--servo",
        type=float,
        nargs=2,
        metavar=("HZ", "DAMPING"),
        help="the drive's natural frequency and damping ratio",
    )
    add("--rate", type=float, metavar="HZ", help="the controller's sampling rate (default: 100)")
    about = "the frequencies to absorb, in Hz (default: 0.3 to 1.3 in 0.6 m of water, scaled to the depth)"
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help=about)
    add("--check", metavar="FILE", help="prove this filter instead of designing one, perhaps with another --delay")
    add("--tank", default="tank.toml", metavar="FILE", help="a tank file with a [wavemaker] table (default: tank.toml)")
    add("--out", default="filter.csv", metavar="FILE", help="the file for the taps (default: filter.csv)")
    add("--json", action="store_true", help="print JSON instead of tables")


def _asked(options: Namespace) -> dict[str, Any]:
    from ...plumbing import InputError, join_names
    from ...tank.io.filter_file import check_filter_name, read_filter

    asked = {}
    if options.check:
        stored = read_filter(Path(options.check))
        asked = {**stored.made_for, "gauges": stored.gauges, "taps": stored.taps}
    else:
        check_filter_name(Path(options.out))
    asked |= {
        key: value
        for key in ("gauges", "delay", "servo", "rate", "band")
        if (value := getattr(options, key)) is not None
    }
    if missing := [f"--{key}" for key in ("gauges", "delay", "servo") if key not in asked]:
        raise InputError(f"Give {join_names(missing)}. For example: --gauges 1.8 2.1 --delay 0.05 --servo 5 0.7")
    return asked


def run(options: Namespace) -> int:
    """Write the taps, their description and a figure. An unstable filter is not written: the exit code is 1."""
    from ...analysis.experiment_design.active_absorption import design_absorber
    from ...analysis.report.figures.wavemaker import write_absorber_plot
    from ...analysis.report.tables.theory import absorber_tables
    from ...plumbing.json_documents import format_json
    from ...tank.io.filter_file import write_filter
    from ..common.terminal import show

    found, path = design_absorber(options.tank, **_asked(options)), None
    if found.stable and not options.check:
        path = write_filter(Path(options.out), found.gauges, found.taps, found.to_dict())
    figure = write_absorber_plot(found, Path(f"{path}.png" if path else f"{options.check or options.out}.check.png"))
    if options.json:
        print(format_json({"file": path and str(path), "figure": str(figure), **found.to_dict()}))
    else:
        what = f"Wrote {path}" if path else f"Checked {options.check}" if options.check else "No filter was written"
        places = ", ".join(f"{x:g}" for x in found.gauges)
        heading = f"{what}: gauges at {places} m, with a delay of {1000 * found.delay:g} ms."
        show(
            heading,
            absorber_tables(found),
            found.warnings,
            footer=[f"The figure is in {figure}.", _WARNING],
            titles=True,
        )
    return 0 if found.stable else 1
