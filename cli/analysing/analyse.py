"""Analyse a run: measure the waves, celerity, wavelength, Kr and Kt, and compare them with theory."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..common import reading
from ..common.commands import EarlyWorkers, add_figure_format_option, add_json_option, peek_at_option, say, say_written
from ..common.model_options import add_model_options, values_of

if TYPE_CHECKING:
    from ...analysis import Result
    from ...tank import Tank
    from ...tank.io.setup_labels import Labels

NAMES = ("analyse", "analyze")
_METAVARS = {
    **dict.fromkeys(("upstream", "downstream"), "PROBE"),
    **dict.fromkeys(("window", "downstream_window"), ("START", "END")),
    **dict.fromkeys(("band", "inertial"), ("LOW", "HIGH")),
    **dict.fromkeys(("lowpass", "highpass", "resample"), "HZ"),
    "sea_density": "KG/M3",
    **dict.fromkeys(("repeat_period", "split"), "S"),
}


def add_arguments(parser: ArgumentParser) -> None:
    """Add the command's options. Each key of [analysis] in the tank file is one of them."""
    from ...tank.setup.model import AnalysisSettings

    reading.add_arguments(parser)
    reading.add_calibration_option(parser, "calibration files, or their folder, in place of the record's calibration")
    settings = parser.add_argument_group("settings, which override [analysis] in the tank file")
    add_model_options(settings, AnalysisSettings, AnalysisSettings.model_fields, _METAVARS)
    add = settings.add_argument
    add("--automatic-windows", action="store_true", help="ignore any window saved with the record or in the tank file")

    add = parser.add_argument_group("a reference run, which had the same waves but no model").add_argument
    add("--reference", nargs="+", metavar="RUN", help="its record, which has a probe in the model's place")
    add("--reference-tank", metavar="FILE", help="its tank file (default: a run file's own copy, or else this run's)")
    add("--reference-lag", type=float, metavar="S", help="how much later the waves come in this run (default: found)")

    output = parser.add_argument_group("output")
    add_json_option(output)
    add = output.add_argument
    add("--report", metavar="FILE.html", help="write a report as a self-contained web page")
    add("--waves", metavar="FILE.csv", help="write every crest and trough")
    add("--crests", metavar="FILE.csv", help="write every tracked crest of the bursts")
    add("--peaks", metavar="FILE.csv", help="write every event of the channels, with the wave that caused it")
    add("--spectra", metavar="FILE.csv", help="write an irregular run's spectra, Kr(f), Kt(f) and celerity")
    add("--rao-curves", metavar="FILE.csv", help="write each channel's RAO against frequency, in a sea or a burst")
    add("--series", metavar="FILE.csv", help="write an irregular run's incident, reflected and transmitted elevations")
    add("--windows", metavar="FILE.csv", help="write a row for each burst or window of a long deployment")
    add("--figures", metavar="FOLDER", help="write the report's figures")
    add_figure_format_option(output, "png")


def early_workers(arguments: Sequence[str]) -> EarlyWorkers | None:
    """Ask for a worker to draw the figures. Loading matplotlib takes about as long as analysing a short run."""
    if not (peek_at_option(arguments, "--report") or peek_at_option(arguments, "--figures")):
        return None
    return EarlyWorkers(1, ["wavetank.analysis.report.figures.catalogue", "matplotlib.backends.backend_svg"])


def run(options: Namespace) -> None:
    """Analyse the record, write the files that were asked for, and print the result."""
    from ...analysis import analyse
    from ...tank.setup.model import AnalysisSettings

    if options.report:
        from ...analysis.report.web_page import check_page_name

        check_page_name(options.report)
    keywords = values_of(options, (*AnalysisSettings.model_fields, "automatic_windows", "rate", "group", "calibration"))
    keywords |= values_of(options, ("reference", "reference_tank", "reference_lag"))
    result = analyse(reading.files_from(options), options.tank, **keywords)
    written = _write_files(result, options)
    about_record = result.provenance["record"]
    if options.json:
        print(shareable_json(result.to_dict(), about_record["source"]))
    else:
        print_result(result)
    labels = about_record["run"]["labels"] if about_record["run"] else {}
    if options.tank:
        _remark_on_labels(result.tank, labels)
    else:
        _remark_on_tank(result.tank, labels)
    say_written(written)


def _write_files(result: "Result", options: Namespace) -> list[Path]:
    """Write each file that an option names. A writer is loaded only if it is needed."""
    from ... import analysis

    written = []
    if options.crests:
        written.append(analysis.write_crests(result, options.crests))
    if options.peaks:
        written.append(analysis.write_peaks(result, options.peaks))
    if options.spectra:
        written.append(analysis.write_spectra(result, options.spectra))
    if options.rao_curves:
        written.append(analysis.write_rao_curves(result, options.rao_curves))
    if options.series:
        written.append(analysis.write_series(result, options.series))
    if options.windows:
        written.append(analysis.write_windows(result, options.windows))
    if options.waves:
        written.append(analysis.write_waves(result, options.waves))
    if options.report:
        written.append(analysis.write_report(result, options.report))
    if options.figures:
        written += analysis.write_figures(result, options.figures, format=options.figure_format)
    return written


def shareable_json(document: dict[str, Any], *sources: str) -> str:
    """Return a result as JSON that names no home folder, unless the user gave one of the `sources` in that way.

    A run's warnings may quote a message from the time of its recording, and that may have a path in it.
    """
    from ...analysis.results.provenance import PrivateFolders
    from ...plumbing.json_documents import format_json

    if not any(Path(source).is_absolute() for source in sources):
        document = PrivateFolders().hide(document)
    return format_json(document)


def print_result(result: "Result") -> None:
    """Print a result's tables and warnings."""
    from ...analysis.report.tables import summary
    from ...analysis.report.tables.channels import channel_lines
    from ...analysis.results.notices import remarks, shown_warnings
    from ..common.terminal import show

    heading = f"{result.provenance['record']['source']}: {summary.kind_line(result)}\n{summary.regime_line(result)}"
    footer = [*summary.calibration_lines(result), *channel_lines(result), *remarks(result.warnings)]
    show(heading.strip(), summary.main_tables(result), shown_warnings(result.warnings), footer=footer)


def _remark_on_tank(used: "Tank", labels: "Labels") -> None:
    """Say so if a run's own tank file was used while the one here differs: the user may have just corrected it."""
    from ...plumbing import InputError
    from ...tank import read_tank
    from ...tank.io.opening import DEFAULT_TANK_FILE
    from ...tank.io.setup_labels import apply_labels
    from ...tank.setup.tank_file import is_same_setup

    if used.source == DEFAULT_TANK_FILE or not Path(DEFAULT_TANK_FILE).is_file():
        return
    try:
        is_same = is_same_setup(apply_labels(read_tank(DEFAULT_TANK_FILE), labels), used)
    except InputError:
        is_same = False
    if not is_same:
        remedy = f"Only if {DEFAULT_TANK_FILE} corrects a mistake in that copy, add --tank {DEFAULT_TANK_FILE}"
        say(f"Used {used.source}. {DEFAULT_TANK_FILE} differs from it. {remedy}")


def _remark_on_labels(used: "Tank", labels: "Labels") -> None:
    """Say so if the tank file that the user named takes the place of labels that describe the set-up."""
    from ...plumbing import join_names
    from ...tank.io.setup_labels import setup_labels

    unused = [f"{label} = {text}" for label, text in setup_labels(labels).items()]
    if unused:
        say(f"Used {used.source} as it is, and not the run's label {join_names(unused)}.")
