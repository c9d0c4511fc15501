"""What sensors below the surface give beside their measured values, as tables."""

from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ...results.notices import needs_review
from ...results.result import Result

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
