"""Hints on standard error that belong to one command line, and not to the result.

Analyse a run: measure the waves, celerity, wavelength, Kr and Kt, and compare them with theory.
"""

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...plumbing import InputError, join_names
from ...tank import Tank, read_tank
from ...tank.io.opening import DEFAULT_TANK_FILE
from ...tank.io.setup_labels import Labels, apply_labels, setup_labels
from ...tank.setup.tank_file import is_same_setup
from ..common import reading


def remark_on_tank(used: Tank, labels: Labels) -> None:
    """Say so if a run's own tank file was used while the one here differs: the user may have just corrected it."""
    if used.source == DEFAULT_TANK_FILE or not Path(DEFAULT_TANK_FILE).is_file():
        return
    try:
        same = is_same_setup(apply_labels(read_tank(DEFAULT_TANK_FILE), labels), used)
    except InputError:
        same = False
    if not same:
        remedy = f"Only if {DEFAULT_TANK_FILE} corrects a mistake in that copy, add --tank {DEFAULT_TANK_FILE}"
        print(f"Used {used.source}. {DEFAULT_TANK_FILE} differs from it. {remedy}", file=sys.stderr)


def remark_on_labels(used: Tank, labels: Labels) -> None:
    """Say so if a tank file that was named has set aside labels that describe the set-up."""
    if unused := [f"{label} = {text}" for label, text in setup_labels(labels).items()]:
        print(f"Used {used.source} as it is, and not the run's label {join_names(unused)}.", file=sys.stderr)


if TYPE_CHECKING:
    from ...analysis import Result

NAMES = ("analyse", "analyze")


def add_arguments(parser: ArgumentParser) -> None:
    """The command's options."""
    reading.add_arguments(parser)
    about = "calibration files, or their folder, to use instead of the record's calibration"
    parser.add_argument("--calibration", nargs="+", action="extend", metavar="FILE", help=about)
    add = parser.add_argument_group("settings, which override [analysis] in the tank file").add_argument
    add("--window", type=float, nargs=2, metavar=("START", "END"), help="analysis window, in the record's time (s)")
    add("--downstream-window", type=float, nargs=2, metavar=("START", "END"), help="window for the downstream probes")
    add("--automatic-windows", action="store_true", help="ignore any window saved with the record or in the tank file")
    add("--band", type=float, nargs=2, metavar=("LOW", "HIGH"), help="frequency range of the waves, in Hz")
    add("--upstream", nargs="+", action="extend", metavar="PROBE", help="probes that give the incident wave")
    add("--downstream", nargs="+", action="extend", metavar="PROBE", help="probes that give the transmitted wave")
    add("--crossing", choices=["up", "down"], help="the zero crossing that starts a wave (default: up)")
    kinds = ["regular", "irregular", "burst", "decay", "forced"]
    add("--kind", choices=kinds, help="the kind of waves (default: detected), or a model's test in calm water")
    add("--repeat-period", type=float, metavar="S", help="analyse whole repeats of an irregular signal")
    add("--target", type=float, nargs="+", metavar="NUMBER", help="JONSWAP Hm0 (m), Tp (s) and gamma (default: 3.3)")
    add("--lowpass", type=float, metavar="HZ", help="zero-phase low-pass filter; with --highpass, a band-pass filter")
    add("--highpass", type=float, metavar="HZ", help="zero-phase high-pass filter")
    add("--resample", type=float, metavar="HZ", help="change the sampling rate first")
    add("--split", type=float, metavar="S", help="analyse a record from below the surface in windows of this length")
    add(
        "--inertial",
        type=float,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="turbulence's -5/3 range (default: found), in Hz",
    )
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of tables")
    add("--report", metavar="FILE.html", help="write a report as a self-contained web page")
    add("--waves", metavar="FILE.csv", help="write every crest and trough")
    add("--crests", metavar="FILE.csv", help="write every tracked crest of the bursts")
    add("--spectra", metavar="FILE.csv", help="write an irregular run's spectra, Kr(f), Kt(f) and celerity")
    add("--series", metavar="FILE.csv", help="write an irregular run's incident, reflected and transmitted elevations")
    add("--windows", metavar="FILE.csv", help="write a row for each burst or window of a long deployment")
    add("--figures", metavar="FOLDER", help="write the report's figures")
    add("--figure-format", choices=["png", "svg", "pdf"], default="png", help="format of the figures (default: png)")


def shared_json(document: dict[str, Any], *sources: str) -> str:
    """Return a result as JSON that names no home folder, unless the user gave one of the `sources` in that way.

    A run's warnings may quote a message from the time of its recording, and that may have a path in it.
    """
    from ...analysis.results.provenance import PrivateFolders
    from ...plumbing.json_documents import plain_as_json

    if not any(Path(source).is_absolute() for source in sources):
        document = PrivateFolders().hide(document)
    return plain_as_json(document)


def print_result(result: "Result") -> None:
    """Its tables and warnings."""
    from ...analysis.report.tables import summary
    from ...analysis.report.tables.channels import channel_lines
    from ...analysis.results.notices import remarks, shown_warnings
    from ..common.terminal import show

    heading = f"{result.provenance['record']['source']}: {summary.kind_line(result)}\n{summary.regime_line(result)}"
    footer = [*summary.calibration_lines(result), *channel_lines(result), *remarks(result.warnings)]
    show(heading.strip(), summary.main_tables(result), shown_warnings(result.warnings), footer=footer)


def run(options: Namespace) -> None:
    """Analyse, write what was asked for, and print."""
    from ... import analysis
    from ...tank.setup.model import AnalysisSettings

    pass

    if options.report:
        from ...analysis.report.pages import check_page_name  # which is slow to import

        check_page_name(options.report)
    settings = {key: getattr(options, key) for key in (*AnalysisSettings.model_fields, "automatic_windows")}
    settings |= {"rate": options.rate, "group": options.group, "calibration": options.calibration}
    result = analysis.analyse(reading.files_from(options), options.tank, **settings)
    writers = {
        "crests": analysis.write_crests,
        "spectra": analysis.write_spectra,
        "series": analysis.write_series,
        "windows": analysis.write_windows,
        "waves": analysis.write_waves,
        "report": analysis.write_report,
    }
    written = [write(result, path) for option, write in writers.items() if (path := getattr(options, option))]
    written += analysis.write_figures(result, options.figures, format=options.figure_format) if options.figures else []
    if options.json:
        print(shared_json(result.to_dict(), result.provenance["record"]["source"]))
    else:
        print_result(result)
    log = result.provenance["record"]["run"]
    labels = log["labels"] if log else {}
    if options.tank:
        remark_on_labels(result.tank, labels)
    else:
        remark_on_tank(result.tank, labels)
    for path in written:
        print(f"Wrote {path}", file=sys.stderr)
