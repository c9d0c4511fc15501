"""The tables that only one kind of run has. Each is empty for the others."""

from dataclasses import fields

import numpy as np

from ....plumbing.text_table import TextTable, format_number
from ...results.findings import HEADLINE
from ...results.result import Result
from ...signal.uncertainty import Measured, format_with_u95
from .cells import height_cell, height_unit

DIRECTIONAL_METHODS = {"likelihood": "maximum likelihood", "iterated": "iterated", "bayesian": "Bayesian"}


def harmonic_split_table(result: Result) -> TextTable:
    """Bound and free, incident and reflected."""
    unit, factor = height_unit(result)
    rows = [
        (group, name, *(_cell(getattr(split, each.name), factor) for each in fields(split)))
        for group, splits in result.harmonic_split.items()
        for name, split in splits.items()
    ]
    waves = (f"{wave}\n{unit}" for wave in ("Bound incident", "Bound reflected", "Free incident", "Free reflected"))
    return TextTable("Amplitudes of the harmonics", ("Group", "Harmonic", *waves), rows, words=2)


def _cell(value: Measured | None, factor: float = 1.0) -> str:
    return format_with_u95(value.value * factor, value.u95 * factor) if value else "not measured"


def components_table(result: Result) -> TextTable:
    """Each of the steady waves that make up groups."""
    unit, factor = height_unit(result)
    rows = [
        (_cell(wave.period), _cell(wave.incident_height, factor), _cell(wave.kr), _cell(wave.kt))
        for wave in (result.sea.components if result.sea else ())
    ]
    return TextTable("Components of the wave groups", ("Period\ns", f"Incident height\n{unit}", "Kr", "Kt"), rows)


def long_waves_table(result: Result) -> TextTable:
    """Bound and free, below half the peak frequency."""
    (unit, factor), rows = height_unit(result), []
    if long := result.sea and result.sea.long_waves:
        waves = (long.bound, long.free_incident, long.free_reflected)
        rows.append((f"{long.band[0]:.3g}-{long.band[1]:.3g}", *(_cell(wave, factor) for wave in waves)))
    heights = (f"{wave} Hm0\n{unit}" for wave in ("Bound", "Free incident", "Free reflected"))
    return TextTable("Long waves", ("Band\nHz", *heights), rows)


def statistics_table(result: Result) -> TextTable:
    """An irregular sea wave by wave."""
    (unit, _), rows = height_unit(result), []
    for name, p in result.probes.items() if result.kind == "irregular" else ():
        heights = (height_cell(result, h) for h in (p.hm0, p.height_significant, p.height_tenth, p.height_max))
        periods = (format_number(t, 3) for t in (p.period_significant, p.period_tenth, p.period_max))
        rows.append((name, *heights, *periods, format_number(p.kd, 3)))
    heights = (f"{h}\n{unit}" for h in ("Hm0", "H1/3", "H1/10", "Hmax"))
    periods = (f"{t}\ns" for t in ("T1/3", "T1/10", "Tmax"))
    return TextTable("Wave statistics", ("Probe", *heights, *periods, "Kd"), rows)


def spectra_table(result: Result) -> TextTable:
    """The parameters of the separated spectra, and of each probe's."""
    (unit, _), sea = height_unit(result), result.sea
    spectra = [(name, getattr(sea, name)) for name in ("incident", "reflected", "transmitted")] if sea else []
    spectra += [(name, probe.spectrum) for name, probe in result.probes.items()]
    rows = []
    for name, s in ((name, s) for name, s in spectra if s):
        times = (format_number(t, 3) for t in (s.tp, s.te, s.tm01, s.tm02))
        shape, band = (format_number(s.width, 2), format_number(s.peakedness, 2)), f"{s.band[0]:.3g}-{s.band[1]:.3g}"
        rows.append((name, height_cell(result, s.hm0), *times, *shape, f"{s.power or 0:.3g}", band))
    periods = (f"{t}\ns" for t in ("Tp", "Te", "Tm01", "Tm02"))
    return TextTable("Spectra", ("", f"Hm0\n{unit}", *periods, "Width", "Qp", "Power\nW/m", "Band\nHz"), rows)


def shapes_table(result: Result) -> TextTable:
    """The incident spectrum against standard shapes."""
    (unit, _), shapes = height_unit(result), {}
    if sea := result.sea:
        shapes = {"JONSWAP fit": sea.jonswap, "Pierson-Moskowitz fit": sea.pierson_moskowitz, "Target": sea.target}
    rows = [
        (name, height_cell(result, s.hm0), format_number(s.tp, 3), format_number(s.gamma, 1), f"{s.misfit:.0%}")
        for name, s in shapes.items()
        if s
    ]
    return TextTable("Shape of the incident spectrum", ("", f"Hm0\n{unit}", "Tp\ns", "Gamma", "Misfit"), rows)


def directions_table(result: Result) -> TextTable:
    """Each method's mean direction, spread and peaks."""
    rows = [
        (
            DIRECTIONAL_METHODS[name],
            ", ".join(f"{format_number(peak.direction, 0)}° ({peak.share:.0%})" for peak in estimate.peaks),
            format_number(estimate.direction, 1),
            format_number(estimate.spread, 1),
        )
        for name, estimate in (result.directional.methods.items() if result.directional else ())
    ]
    return TextTable("Directions", ("Method", "Peaks", "Direction\ndegrees", "Spread\ndegrees"), rows, words=2)


def bursts_table(result: Result) -> TextTable:
    """Each burst, and the standard deviation over them."""
    unit, _ = height_unit(result)

    def cells(values: list[float | None]) -> list[str]:
        named = zip(HEADLINE, values, strict=True)
        return [height_cell(result, v) if name == "incident_height" else format_number(v, 3) for name, v in named]

    rows = []
    for count, burst in enumerate(result.bursts, 1):
        first = min(start for start, _ in burst.gates.values())
        rows.append((str(count), format_number(first, 1), *cells([getattr(burst, name) for name in HEADLINE])))
    if result.burst_scatter:
        rows.append(("scatter", "", *cells([result.burst_scatter.get(name) for name in HEADLINE])))
    return TextTable("Bursts", ("Burst", "Start\ns", "T\ns", "c\nm/s", "L\nm", f"H\n{unit}", "Kr", "Kt"), rows)


def crests_table(result: Result) -> TextTable:
    """The crests of the first burst, one by one."""
    (unit, _), rows = height_unit(result), []
    names = list(result.bursts[0].gates) if result.bursts else []
    for count, crest in enumerate(result.bursts[0].crests if result.bursts else (), 1):
        first, *later = crest.values()
        doubts = ", ".join(dict.fromkeys(doubt for sighting in crest.values() for doubt in sighting.doubts))
        ratios = (format_number(crest[name].ratio if name in crest else None, 2) for name in names[1:])
        speeds = ([value for s in later if (value := getattr(s, key))] for key in ("celerity", "wavelength"))
        means = (format_number(float(np.mean(values)) if values else None, 3) for values in speeds)
        rows.append(
            (str(count), doubts, format_number(first.time, 2), height_cell(result, first.height), *ratios, *means)
        )
    header = ("Crest", "Doubts", "Time\ns", f"H\n{unit}", *(f"H ratio\n{name}" for name in names[1:]), "c\nm/s", "L\nm")
    return TextTable("Crests of the first burst, tracked from the first probe", header, rows, words=2)
