"""A Result as rows of text, which the terminal and the page both show.

The few values that are read from across a room, each as text.
"""

from dataclasses import dataclass
from math import ceil

from ....plumbing import join_names
from ....plumbing.notebook import notebook_html
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...prediction import full_solution
from ...results.findings import DOES_NOT_APPLY, HEADLINE
from ...results.notices import remarks, shown_warnings
from ...results.result import MEASURED, Result
from ...signal.uncertainty import Measured, format_with_u95
from ..faults import faults_table
from . import channels
from . import waves as kind_tables
from .cells import height_cell, height_unit, sources_of
from .channels import channel_lines as channel_lines
from .channels import channel_methods_table, channels_table, harmonics_table
from .theory import model_comparison_table, ranges_table

_BY_KIND: dict[tuple[str | None, str], str] = {
    ("irregular", "period"): "Peak period",
    ("irregular", "incident_height"): "Incident Hm0",
    ("burst", "incident_height"): "Highest wave",
}


def label_of(kind: str | None, name: str) -> str:
    """What a value is called in this kind of run."""
    return _BY_KIND.get((kind, name)) or MEASURED[name].label


def _of_probes(result: Result) -> bool:
    """Whether any were analysed. If not, what only they could give is not missed."""
    return any(probe.name in result.probes for probe in result.tank.probes)


def _of_a_basin(result: Result, name: str) -> bool:
    return name in ("kr", "kt") and bool(result.tank.structure and result.tank.structure.y)


def _shown(result: Result, name: str, value: Measured) -> str:
    if "height" not in name:
        return str(value)
    unit, factor = height_unit(result)
    return f"{format_with_u95(value.value * factor, value.u95 * factor)} {unit}"


def values_table(result: Result) -> TextTable:
    """The headline values beside linear theory."""
    rows = []
    for name in (*HEADLINE, *(name for name, about in MEASURED.items() if about.shown)):
        value = getattr(result, name)
        if value is None and (name not in HEADLINE or not _of_probes(result) or _of_a_basin(result, name)):
            continue
        against = result.theory.differences.get(name) if result.theory else None
        theory = (f"{against.predicted:.3f}", f"{against.difference / against.predicted:+.1%}") if against else ("", "")
        label = label_of(result.kind, name)
        rows.append((label, _shown(result, name, value) if value else "not measured", *theory))
    return TextTable("Results", ("", "Measured (95 % interval)", "Linear theory", "Difference"), rows, words=2)


def methods_table(result: Result) -> TextTable:
    """Every value with its method and its largest sources of uncertainty, or the reason that it is missing."""
    rows = []
    for name, about in MEASURED.items():
        label = about.label
        if value := getattr(result, name):
            rows.append((label, _shown(result, name, value), value.method, sources_of(value)))
        elif result.unmeasured[name] != DOES_NOT_APPLY and _of_probes(result):
            rows.append((label, "not measured", result.unmeasured[name], ""))
    return TextTable("Methods", ("", "Value", "Method", "Share of variance"), rows, words=4)


def probes_table(result: Result) -> TextTable:
    """Each probe's window and mean wave."""
    (unit, _), rows = height_unit(result), []
    for name, p in result.probes.items():
        window = f"{p.window[0]:.1f}-{p.window[1]:.1f}" if p.window else "left out"
        lengths = (height_cell(result, value) for value in (p.height_mean, p.crest_mean, p.trough_mean))
        rows.append((name, p.group, f"{p.x:.2f}", window, str(p.waves), *lengths, format_number(p.period_mean, 3)))
    header = ("Probe", "Group", "x\nm", "Window\ns", "Waves", f"H\n{unit}", f"Crest\n{unit}", f"Trough\n{unit}", "T\ns")
    return TextTable("Probes", header, rows, words=2)


def details_table(result: Result) -> TextTable:
    """Each probe's harmonics, shape and noise."""
    unit, factor = height_unit(result)
    orders = ("a1", "a2", "a3") if result.kind == "regular" else ()
    places, rows = 2 if unit == "mm" else 3, []
    for name, p in result.probes.items():
        lengths = (*(p.harmonics or [None] * 3)[: len(orders)], p.height_max, p.hm0, p.still_water, p.noise)
        shape = (
            format_number(p.skewness, 2),
            format_number(p.asymmetry, 2),
            format_number(p.lowpass, 1),
            str(p.repaired),
        )
        rows.append((name, *(format_number(value, places, factor) for value in lengths), *shape))
    sizes = (f"{what}\n{unit}" for what in (*orders, "Hmax", "Hm0", "Still water", "Noise"))
    header = ("Probe", *sizes, "Skewness", "Asymmetry", "Low-pass\nHz", "Repaired\nsamples")
    return TextTable("Shape and levels", header, rows)


def regime_line(result: Result) -> str:
    """Depth regime, steepness and Ursell number in one sentence."""
    if not (theory := result.theory):
        return ""
    parts = [f"{theory.regime.capitalize()} water (kh {theory.kh:.2f})"]
    if theory.steepness is not None:
        parts.append(f"H/L {theory.steepness:.3f}, Ursell {theory.ursell:.3g}")
    if theory.steep_wavelength:
        parts.append(f"steep-wave L {theory.steep_wavelength:.3f} m")
    return ", ".join(parts) + "."


def windows_table(result: Result) -> TextTable:
    """How each probe's window and still water were found."""
    rows = [
        (name, p.window_method, p.still_water_method or EMPTY_CELL)
        for name, p in result.probes.items()
        if p.window_method
    ]
    return TextTable("Windows", ("Probe", "Window", "Still water"), rows, words=3)


def calibration_table(result: Result) -> TextTable:
    """How each probe's volts became metres."""
    rows = [
        (name, about["method"], format_with_u95(1000 * about["gain"], 1000 * about["gain_u95"]))
        for name, about in result.provenance["calibration"].items()
    ]
    return TextTable("Calibration", ("Probe", "Source", "Gain, mm/V\n(95 % interval)"), rows, words=2)


def calibration_lines(result: Result) -> list[str]:
    """The same in brief."""
    by_method: dict[str, list[str]] = {}
    for name, about in result.provenance["calibration"].items():
        by_method.setdefault(about["method"], []).append(name)
    return [f"Volts converted to metres for {join_names(names)}: {method}." for method, names in by_method.items()]


def kind_line(result: Result) -> str:
    """The kind of run, as a sentence."""
    bursts = "One burst." if len(result.bursts) == 1 else f"{len(result.bursts)} bursts."
    count = len(result.sea.components) if result.sea else 0
    sea = f"Wave groups of {count} frequencies." if count else "Irregular waves."
    lines = {"regular": "Regular waves.", "irregular": sea, "burst": bursts}
    lines |= {"decay": "Free decay.", "forced": "Forced motion."}
    kept = " The analysis window was set by hand." if result.provenance["kept_window"] else ""
    if result.windows:
        kept += f" Each value is the mean over those of {len(result.windows)} windows that have it."
        kept += " The figures are of the window with the highest waves."
    simulated = "SIMULATED. " if result.provenance["record"]["simulated"] else ""
    return simulated + lines.get(result.kind or "", "No waves were measured.") + kept


def main_tables(result: Result) -> list[TextTable]:
    """What both the terminal and the page show."""
    basin = bool(result.theory and "diffraction" in result.theory.models)
    models = [model_comparison_table(result.theory, probes=basin)] if result.theory else []
    return [
        values_table(result),
        *models,
        channels_table(result),
        channels.cleaning_table(result),
        channels.components_table(result),
        channels.agreement_table(result),
        channels.deployment_table(result),
        probes_table(result),
        kind_tables.components_table(result),
        kind_tables.statistics_table(result),
        kind_tables.directions_table(result),
        kind_tables.bursts_table(result),
    ]


def further_tables(result: Result) -> list[TextTable]:
    """What only the page has room for."""
    models = [model_comparison_table(result.theory, probes=True), ranges_table(result.theory)] if result.theory else []
    own = (
        kind_tables.spectra_table,
        kind_tables.long_waves_table,
        kind_tables.shapes_table,
        kind_tables.crests_table,
        kind_tables.harmonic_split_table,
    )
    return [
        faults_table(result),
        *(table(result) for table in own),
        *models,
        details_table(result),
        harmonics_table(result),
        methods_table(result),
        channel_methods_table(result),
        windows_table(result),
        calibration_table(result),
    ]


def result_html(result: Result) -> str:
    """For a notebook: what the terminal shows."""
    heading = f"{result.provenance['record']['source']}: {kind_line(result)} {regime_line(result)}"
    return notebook_html(
        " ".join([heading, *remarks(result.warnings)]), main_tables(result), shown_warnings(result.warnings)
    )


SHOWN = ("incident_height", "period", "kr", "kt", "celerity", "wavelength")


@dataclass(frozen=True)
class Headline:
    """`value` is empty if it was not measured, and `about` is then the reason; otherwise it is the method.

    `instead` is what is shown where there is no value.
    """

    label: str
    value: str = ""
    unit: str = ""
    u95: str = ""
    theory: str = ""
    about: str = ""
    instead: str = "not measured"


def _theory(result: Result, name: str) -> str:
    theory, exact = result.theory, full_solution(result.theory)
    against = (theory and theory.differences.get(name)) or (exact and exact.differences.get(name))
    outside = name in ("kr", "kt") and exact and not exact.valid
    return "" if not against else "no valid theory" if outside else f"theory {against.predicted:.3f}"


def headlines(result: Result | None, why: str = "") -> list[Headline]:
    """One for each of SHOWN. With no result, `why` is the reason for all."""
    if result is None:
        return [Headline(label_of(None, name), about=why) for name in SHOWN]
    lines = []
    for name in SHOWN:
        if (value := getattr(result, name)) is None:
            lines.append(Headline(label_of(result.kind, name), about=result.unmeasured[name]))
            continue
        unit, factor = height_unit(result) if name == "incident_height" else (value.unit.strip("1"), 1.0)
        size = abs(value.value * factor)
        # More figures than these only flicker. The uncertainty is rounded up, so that it claims no more than is known.
        places = min(len(format_with_u95(size, value.u95 * factor).split()[0].partition(".")[2]), 3 if size < 10 else 1)
        number = f"{value.value * factor:.{places}f}"
        u95 = f"{ceil(value.u95 * factor * 10**places - 0.05) / 10**places or 10.0**-places:.{places}f}"
        lines.append(Headline(label_of(result.kind, name), number, unit, u95, _theory(result, name), value.method))
    return lines
