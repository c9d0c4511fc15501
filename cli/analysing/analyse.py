"""Measure a run: waves, celerity, wavelength, Kr and Kt, beside theory."""

import sys
from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from ..common import reading

if TYPE_CHECKING:
    from ...analysis import Result

NAMES = ("analyse", "analyze")


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    reading.add_arguments(parser)
    parser.add_argument(
        "--calibration",
        nargs="+",
        action="extend",
        metavar="FILE",
        help="calibrations, or their folder, in place of the record's own",
    )
    add = parser.add_argument_group("settings, which override [analysis] in the tank file").add_argument
    add("--window", type=float, nargs=2, metavar=("START", "END"), help="seconds on the record's clock")
    add("--downstream-window", type=float, nargs=2, metavar=("START", "END"), help="another for the probes behind")
    add("--automatic-windows", action="store_true", help="set aside a window that is kept or in the tank file")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="the waves' frequencies, in Hz")
    add("--upstream", nargs="+", action="extend", metavar="PROBE", help="probes that give the incident wave")
    add("--downstream", nargs="+", action="extend", metavar="PROBE", help="probes that give the transmitted wave")
    add("--crossing", choices=["up", "down"], help="where a wave begins (up)")
    add("--kind", choices=["regular", "irregular", "burst"], help="instead of the kind that is recognised")
    add("--repeat-period", type=float, metavar="S", help="analyse whole repeats of an irregular signal")
    add("--target", type=float, nargs="+", metavar="NUMBER", help="a JONSWAP sea's Hm0 (m), Tp (s) and gamma (3.3)")
    add("--lowpass", type=float, metavar="HZ", help="zero-phase filter; with --highpass, a band-pass")
    add("--highpass", type=float, metavar="HZ", help="zero-phase filter")
    add("--resample", type=float, metavar="HZ", help="change the sampling rate first")
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of tables")
    add("--report", metavar="FILE.html", help="write a self-contained page")
    add("--waves", metavar="FILE.csv", help="write every crest and trough")
    add("--crests", metavar="FILE.csv", help="write every followed crest of the bursts")
    add("--spectra", metavar="FILE.csv", help="write an irregular run's spectra, Kr(f), Kt(f) and celerity")
    add("--series", metavar="FILE.csv", help="write its incident, reflected and transmitted elevations")
    add("--figures", metavar="FOLDER", help="write the report's figures")
    add("--figure-format", choices=["png", "svg", "pdf"], default="png", help="their format (png)")


def print_result(result: "Result") -> None:
    """Its tables and warnings."""
    from ...analysis.report.tables import summary
    from ...analysis.results.notices import remarks, to_heed
    from ..common.terminal import show

    heading = f"{result.provenance['record']['source']}: {summary.kind_line(result)}\n{summary.regime_line(result)}"
    footer = [*summary.calibration_lines(result), *remarks(result.warnings)]
    show(heading.strip(), summary.main_tables(result), to_heed(result.warnings), footer=footer)


def run(options: Namespace) -> None:
    """Analyse, write what was asked for, and print."""
    from ... import analysis
    from ...tank.setup.model import Settings
    from ..common.remarks import remark_on_tank

    settings = {key: getattr(options, key) for key in (*Settings.model_fields, "automatic_windows")}
    result = analysis.analyse(
        reading.files_from(options),
        options.tank,
        rate=options.rate,
        group=options.group,
        calibration=options.calibration,
        **settings,
    )
    writers = {
        "crests": analysis.write_crests,
        "spectra": analysis.write_spectra,
        "series": analysis.write_series,
        "waves": analysis.write_waves,
        "report": analysis.write_report,
    }
    written = [write(result, path) for option, write in writers.items() if (path := getattr(options, option))]
    written += analysis.write_figures(result, options.figures, format=options.figure_format) if options.figures else []
    if options.json:
        print(result.to_json())
    else:
        print_result(result)
    if not options.tank:
        remark_on_tank(result.tank)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
