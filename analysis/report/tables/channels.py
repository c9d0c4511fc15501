"""The tables of the channels that are not wave probes: their statistics, responses, and sensors below the surface."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ....plumbing import format_count
from ....plumbing.text_table import EMPTY_CELL, TextTable, format_number
from ....theory.obstacles.overtopping import DISCHARGE_SCATTER_FACTOR
from ...results.channels import STATISTICS, ChannelResult
from ...results.findings import DOES_NOT_APPLY
from ...results.notices import needs_review
from ...results.result import Result
from ...results.tables import ResultRow, part_rows
from ...signal.uncertainty import format_with_u95
from .cells import NOT_MEASURED, DisplayUnit, band_cell, label_of, sources_cell, unit_symbol_of, window_cell, yes_or_no
from .walls import wall_and_runup_lines

# A longer table of windows is cut. The JSON and the CSV file have them all.
MAX_WINDOWS_SHOWN = 100
FROUDE_REMARK = (
    "Values at full scale follow Froude's law. Friction, surface tension and the air that an impact traps do not, and "
    "the intervals leave those scale effects out."
)
_LEVEL_COLUMNS = {"static": "Static", "minimum": "Minimum", "maximum": "Maximum", "std": "Standard\ndeviation"}
_PEAK_COLUMNS = {"peak_count": "Events", "peak_2pc": "Peak\n2 %", "peak_250": "Peak\n1/250"}
_EVENT_COLUMNS = {"rise_time": "Highest event's\nrise, ms", "impulse": "Its impulse\nunit × s"}
_FATIGUE_COLUMNS = {"equivalent_range": "Equivalent\nrange", "slack_count": "Times\nslack"}
_MAIN_WINDOW_VALUES = ("incident_height", "period", "depth", "direction", "kr", "speed", "dissipation")


def _with_channel_names(values: Iterable[ResultRow]) -> Iterator[tuple[str, ResultRow]]:
    """Yield each value with its first cell. Only the first row of each channel has the channel's name."""
    previous = None
    for value in values:
        owner = (value.of, value.of_a_channel)
        name = value.of if value.of_a_channel else value.of.capitalize()
        yield ("" if owner == previous else name), value
        previous = owner


def _label_with_amplitude(result: Result, value: ResultRow) -> str:
    """Return a value's label. That of a damping ratio also gives the amplitude at which it holds."""
    channel = result.channels[value.of] if value.name == "damping_ratio" else None
    if not (channel and channel.at_amplitude):
        return value.label
    if (channel.unit or "").startswith("rad"):
        return f"{value.label} at {np.degrees(channel.at_amplitude):.3g}°"
    return f"{value.label} at {channel.at_amplitude:.3g} m"


def _is_statistic(row: ResultRow) -> bool:
    return row.of_a_channel and row.name in STATISTICS


def channels_with_peaks(result: Result) -> dict[str, ChannelResult]:
    """Return the channels whose peaks are worth showing. A steady oscillation's say no more than its amplitude."""
    shown = {}
    for name, channel in result.channels.items():
        is_steady = result.kind in ("regular", "decay", "forced") or channel.amplitude
        has_impacts = channel.events and channel.events.impulsive.any() and result.kind != "decay"
        if channel.peak_count is not None and (has_impacts or not is_steady or channel.kind == "runup"):
            shown[name] = channel
    return shown


def _statistic_cell(channel: ChannelResult, name: str) -> str:
    """Return a count, or a value with its u95. A bound has its sign, and no upper end."""
    value = getattr(channel, name)
    if value is None or isinstance(value, int):
        return format_number(value, 0)
    factor = 1000 if name == "rise_time" else 1
    text = format_with_u95(value.value * factor, value.u95 * factor)
    if name in channel.lower_bounds:
        return f"{'at most' if name == 'minimum' else 'at least'} {text.split()[0]}"
    return text


def _table_of_statistics(title: str, channels: dict[str, ChannelResult], columns: dict[str, str]) -> TextTable:
    """Return a row for each channel. A column in which none of them has a value is left out."""
    names = [name for name in columns if any(getattr(channel, name) is not None for channel in channels.values())]
    rows = [
        (name, channel.unit or "", *(_statistic_cell(channel, column) for column in names))
        for name, channel in channels.items()
        if any(getattr(channel, column) is not None for column in names)
    ]
    return TextTable(title, ("Channel", "Unit", *(columns[name] for name in names)), rows, words=2)


def statistics_tables(result: Result) -> Sequence[TextTable]:
    """Return the levels of the channels, their peaks, and what bears on the fatigue of a load."""
    with_peaks = channels_with_peaks(result)
    loads = {
        name: channel
        for name, channel in result.channels.items()
        if channel.kind in ("force", "moment") and (name in with_peaks or channel.slack_count)
    }
    return (
        _table_of_statistics("Statistics of the channels", dict(result.channels), _LEVEL_COLUMNS),
        _table_of_statistics("Peaks above the static level", with_peaks, _PEAK_COLUMNS | _EVENT_COLUMNS),
        _table_of_statistics("Fatigue and slack", loads, _FATIGUE_COLUMNS),
    )


def _is_mainly_negative(channel: ChannelResult) -> bool:
    """Return whether a channel goes twice as far below its static level as above it."""
    if not (channel.static and channel.maximum and channel.minimum):
        return False
    return channel.static.value - channel.minimum.value > 2 * (channel.maximum.value - channel.static.value)


def _statistics_lines(result: Result) -> list[str]:
    """Return what the tables of statistics rest on, and why a value that they would show is missing."""
    with_peaks = channels_with_peaks(result)
    lines = []
    counts = {channel.waves for channel in with_peaks.values() if channel.waves and channel.peak_2pc}
    if counts:
        waves = f"{max(counts)} waves" + (", or those of them that a channel recorded" if len(counts) > 1 else "")
        lines.append(f"Peaks are above the static level. The 2 % and the 1/250 peak refer to {waves}.")
    for name, channel in with_peaks.items():
        if channel.kind in ("force", "moment") and _is_mainly_negative(channel):
            lines.append(f"The largest loads of {name} are negative. For their peaks, give it `reversed = true`.")
        reasons = (result.unmeasured.get(f"channels.{name}.{key}", DOES_NOT_APPLY) for key in STATISTICS)
        lines += [reason for reason in reasons if reason != DOES_NOT_APPLY]
    return lines


def channels_table(result: Result) -> TextTable:
    """Return a row for each value. Of a channel's values that are missing for one reason, only the first has a row."""
    values = []
    reasons_shown = set()
    for value in part_rows(result):
        if _is_statistic(value) and (value.value or not value.code):
            continue
        if value.value or (value.of, value.reason) not in reasons_shown:
            values.append(value)
        if not value.value:
            reasons_shown.add((value.of, value.reason))
    header = ("Channel" if result.channels else "", "", "Measured (95 % interval)")
    if any(value.theory for value in values):
        header += ("Theory", "Agrees")
    rows = []
    for name, value in _with_channel_names(values):
        theory = ("", "")
        if value.theory:
            theory = (f"{value.theory.predicted:.4g}", yes_or_no(value.theory.within_uncertainty))
        row = (name, _label_with_amplitude(result, value), str(value.value or NOT_MEASURED), *theory)
        rows.append(row[: len(header)])
    return TextTable("Channels" if result.channels else "Further results", header, rows, words=3)


def channel_lines(result: Result) -> list[str]:
    """Return the remarks on the table of channels, and the reasons for missing values that no warning gives."""
    lines = []
    for name, channel in result.channels.items():
        if channel.natural_period and channel.window:
            start, end = channel.window
            lines.append(f"The decay of {name} is that of its largest release, from {start:.1f} to {end:.1f} s.")
    overtopping = result.overtopping
    if overtopping and overtopping.events and overtopping.smallest:
        lines.append(
            f"{format_count(overtopping.events, 'wave')} came over. "
            f"The smallest volume that can be seen is {1000 * overtopping.smallest:.2g} L."
        )
    if overtopping and overtopping.differences:
        factor = DISCHARGE_SCATTER_FACTOR
        lines.append(f"A discharge agrees with its formula's mean value if it is within a factor of {factor:g}.")
    lines += wall_and_runup_lines(result)
    if result.full_scale:
        lines.append(FROUDE_REMARK)
    warned_of = {warning.code for warning in result.warnings}
    rows = (row for row in part_rows(result) if not _is_statistic(row))
    reasons = [row.reason for row in rows if row.reason and row.code not in warned_of]
    return lines + list(dict.fromkeys([*reasons, *_statistics_lines(result)]))


def harmonics_table(result: Result) -> TextTable:
    """Return each channel's window, and its harmonics or its coherence."""
    rows = []
    for name, channel in result.channels.items():
        if channel.window and (channel.harmonics or channel.coherence):
            amplitudes = [f"{amplitude:.3g}" for amplitude in (channel.harmonics or ())[:3]]
            amplitudes += [EMPTY_CELL] * (3 - len(amplitudes))
            coherence = format_number(channel.coherence, 2)
            rows.append((name, channel.unit or "", window_cell(channel.window), *amplitudes, coherence))
    header = ("Channel", "Unit", "Window\ns", "First\nharmonic", "Second", "Third", "Coherence\nat the peak")
    return TextTable("Harmonics of the channels", header, rows, words=2)


def channel_methods_table(result: Result) -> TextTable:
    """Return each value's method and its main sources of uncertainty, or the reason that it is missing."""
    with_peaks = channels_with_peaks(result)
    values = (row for row in part_rows(result) if not _is_statistic(row) or row.of in with_peaks)
    rows = [
        (name, value.label, value.value.method if value.value else value.reason, sources_cell(value.value))
        for name, value in _with_channel_names(values)
    ]
    title, first = ("Methods for the channels", "Channel") if result.channels else ("Methods of further results", "")
    return TextTable(title, (first, "", "Method", "Share of variance"), rows, words=4)


def cleaning_table(result: Result) -> TextTable:
    """Return the band that is used of each pressure, and the samples that each velocity has lost."""
    rows = []
    for name, channel in result.channels.items():
        if channel.band or channel.dropped is not None:
            band = band_cell(channel.band) if channel.band else EMPTY_CELL
            rows.append((name, band, format_number(channel.dropped, 0), format_number(channel.spikes, 0)))
    return TextTable("Bands and cleaning", ("Channel", "Band, Hz", "Poor samples", "Spikes"), rows)


def inertial_ranges_table(result: Result) -> TextTable:
    """Return the inertial range of each velocity component."""
    rows = []
    for name, spectrum in result.turbulence.components.items() if result.turbulence else ():
        dissipation = f"{spectrum.dissipation:.3g}" if spectrum.dissipation else "refused"
        rows.append((name, band_cell(spectrum.band), f"{spectrum.slope:.2f}", f"{spectrum.noise:.2g}", dissipation))
    header = ("Velocity", "Range\nHz", "Slope", "Noise\nm²/s²/Hz", "Dissipation\nW/kg")
    return TextTable("Inertial ranges", header, rows)


def wavenumber_agreement_table(result: Result) -> TextTable:
    """Return how well each of a profiler's wavenumbers agrees with that from the dispersion relation."""
    agreements = result.profiler.agreement if result.profiler else {}
    rows = [
        (
            name.replace("_", " "),
            str(agreement.windows),
            f"{agreement.mean_squared_error:.2g}",
            format_number(agreement.squared_correlation, 2),
            f"{agreement.slope:.3f}",
        )
        for name, agreement in agreements.items()
    ]
    header = ("Against dispersion", "Windows", "Mean squared error\nrad²/m²", "Squared\ncorrelation", "Slope")
    return TextTable("Agreement of the wavenumbers", header, rows)


def window_units(result: Result) -> dict[str, str]:
    """Return the unit of each value that any window of a deployment has, by its path."""
    return {path: measured.unit for window in result.windows for path, measured in window.values.items()}


def main_window_paths(result: Result) -> dict[str, str]:
    """Return the path of each main quantity in the windows of a deployment.

    If several parts of the result have a quantity, the shortest path is taken. So `period` comes before a channel's.
    """
    paths = window_units(result)
    main_paths = {}
    for name in _MAIN_WINDOW_VALUES:
        if matching := [path for path in paths if path.rpartition(".")[2] == name]:
            main_paths[name] = min(matching, key=len)
    return main_paths


def deployment_table(result: Result) -> TextTable:
    """Return a row for each burst or window of a long deployment."""
    units = window_units(result)
    paths = main_window_paths(result)
    rows = []
    for window in result.windows[:MAX_WINDOWS_SHOWN]:
        start, end = window.window
        values = [f"{window.values[path]:.3g}" if path in window.values else EMPTY_CELL for path in paths.values()]
        rows.append((f"{start:.0f}-{end:.0f}", *values, " ".join(filter(needs_review, window.warnings))))
    if len(result.windows) > MAX_WINDOWS_SHOWN:
        rows.append((f"and {len(result.windows) - MAX_WINDOWS_SHOWN} more", *[""] * (len(paths) + 1)))
    headings = [DisplayUnit(unit_symbol_of(units[path])).heading(label_of(None, name)) for name, path in paths.items()]
    return TextTable("Bursts and windows", ("Window\ns", *headings, "Warnings"), rows)
