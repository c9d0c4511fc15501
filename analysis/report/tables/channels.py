"""What the channels give, as tables.

What sensors below the surface give beside their measured values, as tables.
"""

from itertools import groupby

import numpy as np

from ....plumbing import format_count
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ....theory.obstacles.overtopping import DISCHARGE_SCATTER_FACTOR
from ...results.notices import needs_review
from ...results.result import Result
from ...results.tables import ResultRow, part_rows
from .cells import sources_of, yes_or_no


def _named(values: list[ResultRow]) -> list[tuple[str, ResultRow]]:
    """Only the first row of a channel has its name."""
    groups = groupby(values, lambda each: (each.of, each.of_a_channel))
    return [
        ("" if n else each.of if each.of_a_channel else each.of.capitalize(), each)
        for _, own in groups
        for n, each in enumerate(own)
    ]


def _label(result: Result, each: ResultRow) -> str:
    if each.name != "damping_ratio" or not (at := (channel := result.channels[each.of]).at_amplitude):
        return each.label
    return f"{each.label} at " + (f"{np.degrees(at):.3g}°" if (channel.unit or "").startswith("rad") else f"{at:.3g} m")


def channels_table(result: Result) -> TextTable:
    """A row for each value. Of values that are missing for one reason, only the first has a row."""
    first = dict[tuple[str, str], ResultRow]()
    shown = [v for v in part_rows(result) if v.value or first.setdefault((v.of, v.reason), v) is v]
    compared, rows = any(each.theory for each in shown), []
    for name, each in _named(shown):
        theory = (
            (f"{each.theory.predicted:.4g}", yes_or_no(each.theory.within_uncertainty)) if each.theory else ("", "")
        )
        rows.append((name, _label(result, each), str(each.value or "not measured"), *theory[: 2 * compared]))
    header = ("Channel", "", "Measured (95 % interval)", *("Theory", "Agrees")[: 2 * compared])
    return TextTable("Channels", header, rows, words=3)


def channel_lines(result: Result) -> list[str]:
    """Where a decay was measured, and the reasons that no warning gives."""
    said = " ".join(warning.message for warning in result.warnings)
    windows = {name: own.window for name, own in result.channels.items() if own.natural_period and own.window}
    lines = [
        f"The decay of {name} is that of its largest release, from {a:.1f} to {b:.1f} s."
        for name, (a, b) in windows.items()
    ]
    if (caught := result.overtopping) and caught.events and caught.smallest:
        smallest = f"The smallest volume that can be seen is {1000 * caught.smallest:.2g} L."
        lines.append(f"{format_count(caught.events, 'wave')} came over. {smallest}")
    if caught and caught.differences:
        lines.append(
            f"A discharge agrees with its formula's mean value if it is within a factor of {DISCHARGE_SCATTER_FACTOR:g}."
        )
    return [*lines, *dict.fromkeys(v.reason for v in part_rows(result) if v.reason and v.reason[-40:] not in said)]


def harmonics_table(result: Result) -> TextTable:
    """Each channel's window, and its harmonics or its coherence."""
    rows = []
    for name, c in ((name, c) for name, c in result.channels.items() if c.window and (c.harmonics or c.coherence)):
        sizes = [*(f"{size:.3g}" for size in c.harmonics or ()), *[EMPTY_CELL] * 3][:3]
        rows.append(
            (name, c.unit or "", "{:.1f}-{:.1f}".format(*c.window or ()), *sizes, format_number(c.coherence, 2))
        )
    header = ("Channel", "Unit", "Window\ns", "First\nharmonic", "Second", "Third", "Coherence\nat the peak")
    return TextTable("Harmonics of the channels", header, rows, words=2)


def channel_methods_table(result: Result) -> TextTable:
    """Each value's method and largest sources of uncertainty, or the reason that it is missing."""
    rows = [
        (name, each.label, each.value.method if each.value else each.reason, sources_of(each.value))
        for name, each in _named(list(part_rows(result)))
    ]
    return TextTable("Methods for the channels", ("Channel", "", "Method", "Share of variance"), rows, words=4)


# A longer table of windows is cut; the JSON and the CSV file have them all.
MOST_WINDOWS = 100
_IN_A_WINDOW = {
    "incident_height": "Height",
    "period": "Period",
    "depth": "Depth",
    "direction": "Direction",
    "kr": "Kr",
    "speed": "Speed",
    "dissipation": "Dissipation",
}


def _band(band: tuple[float, float] | None) -> str:
    return "{:.3g}-{:.3g}".format(*band) if band else EMPTY_CELL


def cleaning_table(result: Result) -> TextTable:
    """The band of each pressure, and the samples that each velocity has lost."""
    own = (
        (name, c.band, c.dropped, c.spikes) for name, c in result.channels.items() if c.band or c.dropped is not None
    )
    rows = [
        (name, _band(band), format_number(dropped, 0), format_number(spikes, 0)) for name, band, dropped, spikes in own
    ]
    return TextTable("Bands and cleaning", ("Channel", "Band, Hz", "Poor samples", "Spikes"), rows)


def components_table(result: Result) -> TextTable:
    """Each velocity's inertial range."""
    rows = [
        (
            name,
            _band(own.band),
            f"{own.slope:.2f}",
            f"{own.noise:.2g}",
            f"{own.dissipation:.3g}" if own.dissipation else "refused",
        )
        for name, own in (result.turbulence.components if result.turbulence else {}).items()
    ]
    return TextTable(
        "Inertial ranges", ("Velocity", "Range\nHz", "Slope", "Noise\nm²/s²/Hz", "Dissipation\nW/kg"), rows
    )


def agreement_table(result: Result) -> TextTable:
    """A profiler's wavenumbers against that by dispersion."""
    rows = [
        (
            name.replace("_", " "),
            str(own.windows),
            f"{own.mean_squared_error:.2g}",
            format_number(own.squared_correlation, 2),
            f"{own.slope:.3f}",
        )
        for name, own in (result.profiler.agreement if result.profiler else {}).items()
    ]
    header = ("Against dispersion", "Windows", "Mean squared error\nrad²/m²", "Squared\ncorrelation", "Slope")
    return TextTable("Agreement of the wavenumbers", header, rows)


def deployment_table(result: Result) -> TextTable:
    """A row for each burst or window."""
    known = {path: value.unit for row in result.windows for path, value in row.values.items()}
    paths = {
        label: path
        for key, label in _IN_A_WINDOW.items()
        for path in sorted(known, key=len)[::-1]
        if path.split(".")[-1] == key
    }
    rows = [
        (
            f"{row.window[0]:.0f}-{row.window[1]:.0f}",
            *(f"{row.values[p]:.3g}" if p in row.values else EMPTY_CELL for p in paths.values()),
            " ".join(filter(needs_review, row.warnings)),
        )
        for row in result.windows[:MOST_WINDOWS]
    ]
    rows += [(f"and {len(result.windows) - MOST_WINDOWS} more", *[""] * (len(paths) + 1))] * (
        len(result.windows) > MOST_WINDOWS
    )
    header = ("Window\ns", *(f"{label}\n{known[path].strip('1')}" for label, path in paths.items()), "Warnings")
    return TextTable("Bursts and windows", header, rows)
