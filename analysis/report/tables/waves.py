"""The tables that only one kind of waves has: regular waves, seas, wave groups or bursts. For others they are empty."""

from collections.abc import Mapping

import numpy as np

from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...results.findings import HEADLINE
from ...results.quantities import quantities_of
from ...results.result import Result
from ...results.sea import IncidentWaves
from .cells import DisplayUnit, band_cell, height_cell, height_unit, measured_cell

DIRECTIONAL_METHODS = {"likelihood": "maximum likelihood", "iterated": "iterated", "bayesian": "Bayesian"}


def harmonic_split_table(result: Result) -> TextTable:
    """Return the bound and the free amplitudes of each harmonic, incident and reflected."""
    unit = height_unit(result)
    rows = []
    for group, splits in result.harmonic_split.items():
        for harmonic, split in splits.items():
            amplitudes = (split.bound_incident, split.bound_reflected, split.free_incident, split.free_reflected)
            rows.append((group, harmonic, *(measured_cell(amplitude, unit.factor) for amplitude in amplitudes)))
    headings = map(unit.heading, ("Bound incident", "Bound reflected", "Free incident", "Free reflected"))
    return TextTable("Amplitudes of the harmonics", ("Group", "Harmonic", *headings), rows, words=2)


def group_components_table(result: Result) -> TextTable:
    """Return a row for each of the steady waves that make up wave groups."""
    unit = height_unit(result)
    rows = []
    for wave in result.sea.components if result.sea else ():
        height = measured_cell(wave.incident_height, unit.factor)
        rows.append((measured_cell(wave.period), height, measured_cell(wave.kr), measured_cell(wave.kt)))
    return TextTable("Components of the wave groups", ("Period\ns", unit.heading("Incident height"), "Kr", "Kt"), rows)


def long_waves_table(result: Result) -> TextTable:
    """Return the heights of the bound and the free waves below half the peak frequency."""
    unit = height_unit(result)
    rows = []
    if result.sea and (long_waves := result.sea.long_waves):
        heights = (long_waves.bound, long_waves.free_incident, long_waves.free_reflected)
        rows.append((band_cell(long_waves.band), *(measured_cell(height, unit.factor) for height in heights)))
    headings = map(unit.heading, ("Bound Hm0", "Free incident Hm0", "Free reflected Hm0"))
    return TextTable("Long waves", ("Band\nHz", *headings), rows)


def statistics_table(result: Result) -> TextTable:
    """Return the zero-crossing statistics of an irregular sea at each probe."""
    unit = height_unit(result)
    rows = []
    for name, probe in result.probes.items() if result.kind == "irregular" else ():
        heights = (probe.hm0, probe.height_significant, probe.height_tenth, probe.height_max)
        others = (probe.period_significant, probe.period_tenth, probe.period_max, probe.kd)
        height_cells = [height_cell(height, unit) for height in heights]
        rows.append((name, *height_cells, *(format_number(value, 3) for value in others)))
    height_headings = map(unit.heading, ("Hm0", "H1/3", "H1/10", "Hmax"))
    return TextTable("Wave statistics", ("Probe", *height_headings, "T1/3\ns", "T1/10\ns", "Tmax\ns", "Kd"), rows)


def incident_places(result: Result) -> dict[str, IncidentWaves]:
    """Return a sea's incident waves, by the name of each place where they are known."""
    waves = result.sea.incident_waves if result.sea else None
    if not waves:
        return {}
    return {"first probe": waves, "toe": waves.at_toe} if waves.at_toe else {"first probe": waves}


def incident_waves_table(result: Result) -> TextTable:
    """Return the statistics of the single incident waves, with a column for each place."""
    places = incident_places(result)
    if not places:
        return TextTable("Incident waves", (), [])
    rows = [
        ("x, m", *(format_number(waves.x, 2) for waves in places.values())),
        ("Number of waves", *(str(waves.waves) for waves in places.values())),
    ]
    for name, quantity in quantities_of(IncidentWaves).items():
        unit = height_unit(result) if quantity.unit == "m" else DisplayUnit(quantity.unit or "")
        cells = [measured_cell(getattr(waves, name), unit.factor) for waves in places.values()]
        rows.append((unit.heading(quantity.label, ", "), *cells))
    return TextTable("Incident waves", ("", *(f"At the {place}" for place in places)), rows)


def spectra_table(result: Result) -> TextTable:
    """Return the parameters of the separated spectra, and of each probe's spectrum."""
    unit = height_unit(result)
    spectra = []
    if sea := result.sea:
        spectra += [("incident", sea.incident), ("reflected", sea.reflected), ("transmitted", sea.transmitted)]
    spectra += [(name, probe.spectrum) for name, probe in result.probes.items()]
    rows = [
        (
            name,
            height_cell(spectrum.hm0, unit),
            *(format_number(period, 3) for period in (spectrum.tp, spectrum.te, spectrum.tm01, spectrum.tm02)),
            format_number(spectrum.width, 2),
            format_number(spectrum.peakedness, 2),
            EMPTY_CELL if spectrum.power is None else f"{spectrum.power:.3g}",
            band_cell(spectrum.band),
        )
        for name, spectrum in spectra
        if spectrum
    ]
    header = ("", unit.heading("Hm0"), "Tp\ns", "Te\ns", "Tm01\ns", "Tm02\ns", "Width", "Qp", "Power\nW/m", "Band\nHz")
    return TextTable("Spectra", header, rows)


def spectral_shapes_table(result: Result) -> TextTable:
    """Return the standard spectra that were fitted to the incident spectrum, and the target."""
    unit = height_unit(result)
    shapes = {}
    if sea := result.sea:
        shapes = {"JONSWAP fit": sea.jonswap, "Pierson-Moskowitz fit": sea.pierson_moskowitz, "Target": sea.target}
    rows = [
        (name, height_cell(shape.hm0, unit), f"{shape.tp:.3f}", f"{shape.gamma:.1f}", f"{shape.misfit:.0%}")
        for name, shape in shapes.items()
        if shape
    ]
    return TextTable("Shape of the incident spectrum", ("", unit.heading("Hm0"), "Tp\ns", "Gamma", "Misfit"), rows)


def directions_table(result: Result) -> TextTable:
    """Return the peaks, the mean direction and the spread by each method."""
    rows = []
    for method, estimate in result.directional.methods.items() if result.directional else ():
        peaks = ", ".join(f"{format_number(peak.direction, 0)}° ({peak.share:.0%})" for peak in estimate.peaks)
        direction = format_number(estimate.direction, 1)
        rows.append((DIRECTIONAL_METHODS[method], peaks, direction, format_number(estimate.spread, 1)))
    return TextTable("Directions", ("Method", "Peaks", "Direction\ndegrees", "Spread\ndegrees"), rows, words=2)


def bursts_table(result: Result) -> TextTable:
    """Return the main values of each burst, and their standard deviations over the bursts."""
    unit = height_unit(result)

    def cells(values: Mapping[str, float | None]) -> list[str]:
        return [
            height_cell(values.get(name), unit) if name == "incident_height" else format_number(values.get(name), 3)
            for name in HEADLINE
        ]

    rows = []
    for index, burst in enumerate(result.bursts, start=1):
        start = min(gate_start for gate_start, _ in burst.gates.values())
        rows.append((str(index), format_number(start, 1), *cells(vars(burst))))
    if result.burst_scatter:
        rows.append(("scatter", "", *cells(result.burst_scatter)))
    return TextTable("Bursts", ("Burst", "Start\ns", "T\ns", "c\nm/s", "L\nm", unit.heading("H"), "Kr", "Kt"), rows)


def _mean_cell(values: list[float | None]) -> str:
    known = [value for value in values if value]
    return format_number(float(np.mean(known)) if known else None, 3)


def crests_table(result: Result) -> TextTable:
    """Return a row for each crest of the first burst."""
    unit = height_unit(result)
    crests = result.bursts[0].crests if result.bursts else ()
    later_probes = list(result.bursts[0].gates)[1:] if result.bursts else []
    rows = []
    for index, crest in enumerate(crests, start=1):
        first, *later = crest.values()
        row = (
            str(index),
            ", ".join(dict.fromkeys(doubt for observation in crest.values() for doubt in observation.doubts)),
            format_number(first.time, 2),
            height_cell(first.height, unit),
            *(format_number(crest[name].ratio if name in crest else None, 2) for name in later_probes),
            _mean_cell([observation.celerity for observation in later]),
            _mean_cell([observation.wavelength for observation in later]),
        )
        rows.append(row)
    ratio_headings = [f"H ratio\n{name}" for name in later_probes]
    header = ("Crest", "Doubts", "Time\ns", unit.heading("H"), *ratio_headings, "c\nm/s", "L\nm")
    return TextTable("Crests of the first burst, tracked from the first probe", header, rows, words=2)
