"""A Result as rows of text, which the terminal and the page both show."""

from ....plumbing.notice import listed
from ....plumbing.text_table import NOTHING, Sheet, number
from ...methods.uncertainty import Measured, rounded
from ...results.kind_result import HEADLINE
from ...results.result import DOES_NOT_APPLY, Result
from . import kinds as kind_sheets
from .cells import height_cell, height_unit
from .theory import comparison_sheet, ranges_sheet

LABELS = {
    "period": "Period",
    "celerity": "Celerity",
    "wavelength": "Wavelength",
    "incident_height": "Incident height",
    "kr": "Kr",
    "kt": "Kt",
    "kr_plain": "Kr, plain ratio",
    "kt_plain": "Kt, plain ratio",
    "incident_height_at_toe": "Incident height at the toe",
    "iribarren": "Iribarren number",
    "loss": "Energy loss",
    "beach_reflection": "Beach reflection",
    "reflected_height": "Reflected height",
    "transmitted_height": "Transmitted height",
    "celerity_by_crests": "Celerity, by crests",
    "celerity_by_phases": "Celerity, by phases",
    "wavelength_by_crests": "Wavelength, by crests",
    "wavelength_by_phases": "Wavelength, by phases",
    "celerity_over": "Celerity over the obstacle",
    "wavelength_over": "Wavelength over the obstacle",
    "direction": "Direction of travel",
    "spread": "Spread",
}
_ALSO_SHOWN = [
    "incident_height_at_toe",
    "iribarren",
    "loss",
    "beach_reflection",
    "wavelength_over",
    "direction",
    "spread",
]
_BY_KIND: dict[tuple[str | None, str], str] = {
    ("irregular", "period"): "Peak period",
    ("irregular", "incident_height"): "Incident Hm0",
    ("burst", "incident_height"): "Highest wave",
}


def label_of(kind: str | None, name: str) -> str:
    """What a value is called in this kind of run."""
    return _BY_KIND.get((kind, name), LABELS[name])


def _shown(result: Result, name: str, value: Measured) -> str:
    if "height" not in name:
        return str(value)
    unit, factor = height_unit(result)
    return f"{rounded(value.value * factor, value.u95 * factor)} {unit}"


def values_sheet(result: Result) -> Sheet:
    """The headline values beside linear theory."""
    rows = []
    for name in (*HEADLINE, *_ALSO_SHOWN):
        value = getattr(result, name)
        if value is None and name not in HEADLINE:
            continue
        against = result.theory.differences.get(name) if result.theory else None
        theory = (f"{against.predicted:.3f}", f"{against.difference / against.predicted:+.1%}") if against else ("", "")
        label = label_of(result.kind, name)
        rows.append((label, _shown(result, name, value) if value else "not measured", *theory))
    return Sheet("Results", ("", "Measured ± 95 %", "Linear theory", "Difference"), rows, words=2)


def methods_sheet(result: Result) -> Sheet:
    """Every value with its method and its largest sources of uncertainty, or the reason that it is missing."""
    rows = []
    for name, label in LABELS.items():
        if value := getattr(result, name):
            shares = sorted(((u / value.u95) ** 2, source) for source, u in value.budget.items())[::-1]
            sources = ", ".join(f"{source} {share:.0%}" for share, source in shares if share >= 0.05)
            rows.append((label, _shown(result, name, value), value.method, sources))
        elif result.unmeasured[name] != DOES_NOT_APPLY:
            rows.append((label, "not measured", result.unmeasured[name], ""))
    return Sheet("Methods", ("", "Value", "Method", "Share of variance"), rows, words=4)


def probes_sheet(result: Result) -> Sheet:
    """Each probe's window and mean wave."""
    (unit, _), rows = height_unit(result), []
    for name, p in result.probes.items():
        window = f"{p.window[0]:.1f}-{p.window[1]:.1f}" if p.window else "left out"
        lengths = (height_cell(result, value) for value in (p.height_mean, p.crest_mean, p.trough_mean))
        rows.append((name, p.group, f"{p.x:.2f}", window, str(p.waves), *lengths, number(p.period_mean, 3)))
    header = (
        "Probe",
        "Group",
        "x\nm",
        "Window\ns",
        "Waves",
        f"H\n{unit}",
        f"Crest\n{unit}",
        f"Trough\n{unit}",
        "T\ns",
    )
    return Sheet("Probes", header, rows, words=2)


def details_sheet(result: Result) -> Sheet:
    """Each probe's harmonics, shape and noise."""
    unit, factor = height_unit(result)
    orders = ("a1", "a2", "a3") if result.kind == "regular" else ()
    places, rows = 2 if unit == "mm" else 3, []
    for name, p in result.probes.items():
        lengths = (*(p.harmonics or [None] * 3)[: len(orders)], p.height_max, p.hm0, p.still_water, p.noise)
        shape = number(p.skewness, 2), number(p.asymmetry, 2), number(p.lowpass, 1), str(p.repaired)
        rows.append((name, *(number(value, places, factor) for value in lengths), *shape))
    sizes = (f"{what}\n{unit}" for what in (*orders, "Hmax", "Hm0", "Still water", "Noise"))
    return Sheet(
        "Shape and levels", ("Probe", *sizes, "Skewness", "Asymmetry", "Low-pass\nHz", "Repaired\nsamples"), rows
    )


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


def windows_sheet(result: Result) -> Sheet:
    """How each probe's window and still water were found."""
    rows = [
        (name, p.window_method, p.still_water_method or NOTHING) for name, p in result.probes.items() if p.window_method
    ]
    return Sheet("Windows", ("Probe", "Window", "Still water"), rows, words=3)


def calibration_sheet(result: Result) -> Sheet:
    """How each probe's volts became metres."""
    rows = [
        (name, about["method"], rounded(1000 * about["gain"], 1000 * about["gain_u95"]))
        for name, about in result.provenance["calibration"].items()
    ]
    return Sheet("Calibration", ("Probe", "From", "Gain ± 95 %\nmm/V"), rows, words=2)


def calibration_lines(result: Result) -> list[str]:
    """The same in brief."""
    by_method: dict[str, list[str]] = {}
    for name, about in result.provenance["calibration"].items():
        by_method.setdefault(about["method"], []).append(name)
    return [f"Volts to metres at {listed(names)}: {method}." for method, names in by_method.items()]


def kind_line(result: Result) -> str:
    """The kind of run, as a sentence."""
    bursts = "One burst." if len(result.bursts) == 1 else f"{len(result.bursts)} bursts."
    count = len(result.sea.components) if result.sea else 0
    sea = f"Wave groups of {count} frequencies." if count else "Irregular waves."
    lines = {"regular": "Regular waves.", "irregular": sea, "burst": bursts}
    kept = " The window is the one that was set by hand." if result.provenance["kept_window"] else ""
    return (
        ("SIMULATED. " if result.provenance["record"]["simulated"] else "")
        + lines.get(result.kind or "", "No waves were measured.")
        + kept
    )


def main_sheets(result: Result) -> list[Sheet]:
    """What both the terminal and the page show."""
    models = [comparison_sheet(result.theory, probes=False)] if result.theory else []
    return [
        values_sheet(result),
        *models,
        probes_sheet(result),
        kind_sheets.components_sheet(result),
        kind_sheets.statistics_sheet(result),
        kind_sheets.directions_sheet(result),
        kind_sheets.bursts_sheet(result),
    ]


def further_sheets(result: Result) -> list[Sheet]:
    """What only the page has room for."""
    models = [comparison_sheet(result.theory, probes=True), ranges_sheet(result.theory)] if result.theory else []
    own = (
        kind_sheets.spectra_sheet,
        kind_sheets.long_waves_sheet,
        kind_sheets.shapes_sheet,
        kind_sheets.crests_sheet,
        kind_sheets.harmonic_split_sheet,
    )
    return [
        *(sheet(result) for sheet in own),
        *models,
        details_sheet(result),
        methods_sheet(result),
        windows_sheet(result),
        calibration_sheet(result),
    ]
