"""The main tables of a run, and the order in which the terminal and the page show all its tables."""

from dataclasses import dataclass
from math import ceil

from ....plumbing import join_names
from ....plumbing.notebook import notebook_html
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...prediction import full_solution
from ...results.findings import DOES_NOT_APPLY, HEADLINE
from ...results.impossible import impossible_values
from ...results.notices import remarks, shown_warnings
from ...results.result import MEASURED, Result
from ...signal.uncertainty import Measured, format_with_u95
from ..faults import faults_table, overrulings_table
from . import channels, walls, waves
from .cells import (
    MILLIMETRES,
    NOT_MEASURED,
    display_unit,
    height_cell,
    height_unit,
    label_of,
    measured_cell,
    sources_cell,
    window_cell,
)
from .full_scale import full_scale_table
from .theory import model_comparison_table, ranges_table


def _has_wave_probes(result: Result) -> bool:
    """Return whether any wave probe was analysed. If none was, the values that need probes are not missed."""
    return any(probe.name in result.probes for probe in result.tank.probes)


def _is_expected(result: Result, name: str) -> bool:
    """Return whether a value has a row even if it was not measured. A breakwater in a basin has no Kr or Kt."""
    in_basin = result.tank.structure and result.tank.structure.y
    return name in HEADLINE and _has_wave_probes(result) and not (in_basin and name in ("kr", "kt"))


def _value_with_unit(result: Result, name: str) -> str:
    measured = getattr(result, name)
    if not measured:
        return NOT_MEASURED
    unit = display_unit(result, name)
    return f"{measured_cell(measured, unit.factor)} {unit.symbol}".strip()


def values_table(result: Result) -> TextTable:
    """Return the main values beside linear theory."""
    differences = result.theory.differences if result.theory else {}
    rows = []
    for name in (*HEADLINE, *(name for name, quantity in MEASURED.items() if quantity.shown)):
        if not (getattr(result, name) or _is_expected(result, name)):
            continue
        theory = ("", "")
        if compared := differences.get(name):
            theory = (f"{compared.predicted:.3f}", f"{compared.difference / compared.predicted:+.1%}")
        rows.append((label_of(result.kind, name), _value_with_unit(result, name), *theory))
    return TextTable("Results", ("", "Measured (95 % interval)", "Linear theory", "Difference"), rows, words=2)


def methods_table(result: Result) -> TextTable:
    """Return every value with its method and its main sources of uncertainty, or the reason that it is missing."""
    rows = []
    for name, quantity in MEASURED.items():
        if measured := getattr(result, name):
            rows.append((quantity.label, _value_with_unit(result, name), measured.method, sources_cell(measured)))
        elif result.unmeasured[name] != DOES_NOT_APPLY and _has_wave_probes(result):
            rows.append((quantity.label, NOT_MEASURED, result.unmeasured[name], ""))
    return TextTable("Methods", ("", "Value", "Method", "Share of variance"), rows, words=4)


def probes_table(result: Result) -> TextTable:
    """Return each probe's window and its mean wave."""
    unit = height_unit(result)
    rows = []
    for name, probe in result.probes.items():
        window = window_cell(probe.window) if probe.window else "left out"
        lengths = [height_cell(length, unit) for length in (probe.height_mean, probe.crest_mean, probe.trough_mean)]
        period = format_number(probe.period_mean, 3)
        rows.append((name, probe.group, f"{probe.x:.2f}", window, str(probe.waves), *lengths, period))
    header = ("Probe", "Group", "x\nm", "Window\ns", "Waves", *map(unit.heading, ("H", "Crest", "Trough")), "T\ns")
    return TextTable("Probes", header, rows, words=2)


def shape_and_levels_table(result: Result) -> TextTable:
    """Return each probe's harmonics, wave shape, still water level and noise."""
    unit = height_unit(result)
    decimals = 2 if unit == MILLIMETRES else 3
    harmonic_labels = ("a1", "a2", "a3") if result.kind == "regular" else ()
    rows = []
    for name, probe in result.probes.items():
        harmonics = (probe.harmonics or (None, None, None))[: len(harmonic_labels)]
        lengths = (*harmonics, probe.height_max, probe.hm0, probe.still_water, probe.noise)
        row = (
            name,
            *(format_number(length, decimals, unit.factor) for length in lengths),
            format_number(probe.skewness, 2),
            format_number(probe.asymmetry, 2),
            format_number(probe.lowpass, 1),
            str(probe.repaired),
        )
        rows.append(row)
    length_headings = map(unit.heading, (*harmonic_labels, "Hmax", "Hm0", "Still water", "Noise"))
    header = ("Probe", *length_headings, "Skewness", "Asymmetry", "Low-pass\nHz", "Repaired\nsamples")
    return TextTable("Shape and levels", header, rows)


def windows_table(result: Result) -> TextTable:
    """Return how each probe's window and still water level were found."""
    rows = [
        (name, probe.window_method, probe.still_water_method or EMPTY_CELL)
        for name, probe in result.probes.items()
        if probe.window_method
    ]
    return TextTable("Windows", ("Probe", "Window", "Still water"), rows, words=3)


def calibration_table(result: Result) -> TextTable:
    """Return how each probe's volts were converted to metres, and any factor by which a sensor was then multiplied."""
    calibrations = result.provenance["calibration"]
    factors = result.provenance["factors"]
    rows = []
    for name in calibrations | factors:
        row = (name, "as the record and the tank file give it", EMPTY_CELL)
        if used := calibrations.get(name):
            row = (name, used["method"], format_with_u95(1000 * used["gain"], 1000 * used["gain_u95"]))
        rows.append((*row, f"{factors.get(name, 1):g}") if factors else row)
    header = ("Probe", "Source", "Gain, mm/V\n(95 % interval)")
    if factors:
        header = ("Sensor", *header[1:], "Then corrected\nby a factor of")
    return TextTable("Calibration", header, rows, words=2)


def calibration_lines(result: Result) -> list[str]:
    """Return a sentence for each calibration and each factor that was used."""
    by_method: dict[str, list[str]] = {}
    for name, calibration in result.provenance["calibration"].items():
        by_method.setdefault(calibration["method"], []).append(name)
    lines = [f"Volts converted to metres for {join_names(names)}: {method}." for method, names in by_method.items()]
    factors = result.provenance["factors"].items()
    return lines + [f"{name} was corrected by a factor of {factor:g}." for name, factor in factors]


def _run_log_rows(log: dict) -> list[tuple[str, str]]:
    """Return what a run file says about its own recording."""
    device = log["device"].get("model", log["device"].get("driver"))
    by_operator = f", by {log['operator']}" if log["operator"] else ""
    rows = [("Recorded", f"{log['started']} with {device}{by_operator}"), ("Notes", log["notes"])]
    rows += [("Label", f"{name} = {value}") for name, value in log["labels"].items()]
    if log["signal"]:
        rows.append(("Signal", log["signal"]["source"]))
    rows += [("Mark", f"{event['time']:.2f} s: {event['text']}") for event in log["events"] if event["code"] == "mark"]
    return rows


def provenance_table(result: Result) -> TextTable:
    """Return where the record and the tank came from, and when and by what they were analysed."""
    record = result.provenance["record"]
    reference = result.provenance.get("reference")
    stated = result.tank.uncertainty
    sampling = f"{record['samples']} samples at {record['rate']:.6g} Hz from {record['start']:g} s"
    assumed = (
        f"gain ± {100 * stated.gain:g} % unless the calibrations give a bound, "
        f"position ± {1000 * stated.position:g} mm, depth ± {1000 * stated.depth:g} mm, "
        f"beach reflection up to {100 * stated.beach:g} % unless it is measured"
    )
    rows = [
        ("Record", f"{record['source']}: {sampling}"),
        ("Read as", "; ".join(record["read_as"])),
        ("SHA-256", record["sha256"]),
        *(_run_log_rows(record["run"]) if record["run"] else ()),
        ("Reference run", f"{reference['source']}, SHA-256 {reference['sha256']}" if reference else ""),
        ("Tank", result.tank.source),
        ("Assumed uncertainties (95 %)", assumed),
        ("Analysed", f"{result.provenance['created']} by {result.provenance['software']}"),
    ]
    return TextTable("Provenance", (), [(label, text) for label, text in rows if text], words=2)


def regime_line(result: Result) -> str:
    """Return the depth regime, the steepness and the Ursell number in one sentence."""
    theory = result.theory
    if not theory:
        return ""
    parts = [f"{theory.regime.capitalize()} water (kh {theory.kh:.2f})"]
    if theory.steepness is not None:
        parts.append(f"H/L {theory.steepness:.3f}, Ursell {theory.ursell:.3g}")
    if theory.steep_wavelength:
        parts.append(f"steep-wave L {theory.steep_wavelength:.3f} m")
    return ", ".join(parts) + "."


def _kind_sentence(result: Result) -> str:
    match result.kind:
        case "regular":
            return "Regular waves."
        case "irregular" if result.sea and result.sea.components:
            return f"Wave groups of {len(result.sea.components)} frequencies."
        case "irregular":
            return "Irregular waves."
        case "burst":
            return "One burst." if len(result.bursts) == 1 else f"{len(result.bursts)} bursts."
        case "decay":
            return "Free decay."
        case "forced":
            return "Forced motion."
    return "No waves were measured."


def kind_line(result: Result) -> str:
    """Return the kind of run, and what must be known to read its values."""
    sentences = ["SIMULATED."] if result.provenance["record"]["simulated"] else []
    sentences.append(_kind_sentence(result))
    if result.provenance["kept_window"]:
        sentences.append("The analysis window was set by hand.")
    if overruled := dict.fromkeys(entry["probe"] for entry in result.provenance["overruled"]):
        sentences.append(f"The search for faults was overruled by hand at {join_names(overruled)}.")
    if result.windows:
        sentences.append(f"Each value is the mean over those of {len(result.windows)} windows that have it.")
        sentences.append("The figures are of the window with the highest waves.")
    return " ".join(sentences)


def main_tables(result: Result) -> list[TextTable]:
    """Return the tables that both the terminal and the page show. Those that do not apply have no rows."""
    theory = result.theory
    responses = [channels.channels_table(result)]
    loads = [*channels.statistics_tables(result), walls.goda_table(result), walls.runup_table(result)]
    return [
        values_table(result),
        full_scale_table(result),
        *([model_comparison_table(theory, probes="diffraction" in theory.models)] if theory else []),
        *(loads + responses if result.wall or result.runup else responses + loads),
        channels.cleaning_table(result),
        channels.inertial_ranges_table(result),
        channels.wavenumber_agreement_table(result),
        channels.deployment_table(result),
        probes_table(result),
        waves.group_components_table(result),
        waves.incident_waves_table(result),
        waves.statistics_table(result),
        waves.directions_table(result),
        waves.bursts_table(result),
    ]


def further_tables(result: Result) -> list[TextTable]:
    """Return the tables that only the page has room for."""
    theory = result.theory
    return [
        faults_table(result),
        overrulings_table(result),
        waves.spectra_table(result),
        waves.long_waves_table(result),
        waves.spectral_shapes_table(result),
        waves.crests_table(result),
        waves.harmonic_split_table(result),
        *([model_comparison_table(theory, probes=True), ranges_table(theory)] if theory else []),
        shape_and_levels_table(result),
        channels.harmonics_table(result),
        walls.pressure_profile_table(result),
        methods_table(result),
        channels.channel_methods_table(result),
        windows_table(result),
        calibration_table(result),
        provenance_table(result),
    ]


def result_html(result: Result) -> str:
    """Return what the terminal shows, as HTML for a notebook."""
    heading = f"{result.provenance['record']['source']}: {kind_line(result)} {regime_line(result)}"
    text = " ".join([heading, *remarks(result.warnings)])
    return notebook_html(text, main_tables(result), shown_warnings(result.warnings))


# The window shows these values large enough to be read from across a room.
HEADLINE_ORDER = ("incident_height", "period", "kr", "kt", "celerity", "wavelength")


@dataclass(frozen=True)
class Headline:
    """One main value as text for the window.

    `about` is the method. If the value was not measured, `value` is empty, `about` is the reason, and `instead` is
    shown in place of the value. `doubt` says why a value that is shown cannot be true.
    """

    label: str
    value: str = ""
    unit: str = ""
    u95: str = ""
    theory: str = ""
    about: str = ""
    instead: str = NOT_MEASURED
    doubt: str = ""


def _theory_text(result: Result, name: str) -> str:
    model = full_solution(result.theory)
    differences = {**(model.differences if model else {}), **(result.theory.differences if result.theory else {})}
    if name not in differences:
        return ""
    if name in ("kr", "kt") and model and not model.valid:
        return "no valid theory"
    return f"theory {differences[name].predicted:.3f}"


def _headline(result: Result, name: str, measured: Measured) -> Headline:
    unit = display_unit(result, name)
    value = measured.value * unit.factor
    u95 = measured.u95 * unit.factor
    # More decimals than these would only flicker.
    value_in_table = format_with_u95(abs(value), u95).split()[0]
    decimals = min(len(value_in_table.partition(".")[2]), 3 if abs(value) < 10 else 1)
    # The uncertainty is rounded up, unless it is only just above a step, so that it claims no more than is known.
    steps = max(ceil(u95 * 10**decimals - 0.05), 1)
    return Headline(
        label=label_of(result.kind, name),
        value=f"{value:.{decimals}f}",
        unit=unit.symbol,
        u95=f"{steps / 10**decimals:.{decimals}f}",
        theory=_theory_text(result, name),
        about=measured.method,
        doubt=impossible_values({name: measured}, result.warnings).get(name, ""),
    )


def headlines(result: Result | None, why: str = "") -> list[Headline]:
    """Return the main values for the window. If there is no result, `why` is the reason for all of them."""
    if result is None:
        return [Headline(label_of(None, name), about=why) for name in HEADLINE_ORDER]
    lines = []
    for name in HEADLINE_ORDER:
        if measured := getattr(result, name):
            lines.append(_headline(result, name, measured))
        else:
            lines.append(Headline(label_of(result.kind, name), about=result.unmeasured[name]))
    return lines
