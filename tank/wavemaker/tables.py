"""A signal and a correction as tables of text."""

import numpy as np

from ...plumbing.text_table import EMPTY_CELL, TextTable
from ..setup.model import Tank
from .corrections import Correction
from .limits import breaks_at, needs_of
from .signal import Recipe, Signal, wavemaker_of

_MOST_ROWS = 10
_NONE = EMPTY_CELL, EMPTY_CELL


def signal_table(signal: Signal, tank: Tank) -> TextTable:
    """What it makes in the tank, and what it takes of the wavemaker."""
    about, wavemaker = Recipe.of(signal.about), wavemaker_of(tank)
    sea = about.waves == "irregular"
    rows = {
        "Peak period, s" if sea else "Period, s": (about.period, ""),
        "Hm0, m" if sea else "Height, m": (about.height, ""),
        "Second period, s": (about.second_period, ""),
        "Hm0 of the second peak, m" if sea else "Second height, m": (about.second_height, ""),
        "Repeat period, s": (about.repeat_period, ""),
        "Focus time, s": (about.focus_time, ""),
        "Longest group that is corrected, s": (about.longest_group, ""),
        "Error over the area (rms) / target": (about.area_error, ""),
        "Height over the area / target": (about.area_height, ""),
        "Largest height outside it / target" if about.area_height else "Largest height / target": (
            about.largest_outside,
            "",
        ),
        "Duration, s": (signal.duration, ""),
        "Stroke, m": (signal.stroke, f"{wavemaker.stroke or EMPTY_CELL}"),
        "Speed, m/s": (signal.speed, f"{wavemaker.speed or EMPTY_CELL}"),
    }
    lines = [(name, f"{value:.4g}", limit) for name, (value, limit) in rows.items() if value and np.isfinite(value)]
    return TextTable(
        "Signal", ("", "In the tank", "Limit"), [*lines, ("Corrections used", str(len(about.corrections)), "")]
    )


def margins_table(signal: Signal, tank: Tank) -> TextTable:
    """What it takes of each limit. The height is held against breaking."""
    needs = {key: (limit, np.abs(values).max(), unit) for key, (limit, values, unit) in needs_of(signal, tank).items()}
    if (about := Recipe.of(signal.about)).height:
        breaks = wavemaker_of(tank).breaking * breaks_at(tank, about.period)
        needs["Hm0" if about.waves == "irregular" else "height"] = (
            breaks,
            about.height + (about.second_height or 0) * (about.waves != "irregular"),
            "m",
        )
    rows = [
        (f"{key.capitalize()}, {unit}", f"{most:.3g}", *((f"{limit:.3g}", f"{most / limit:.0%}") if limit else _NONE))
        for key, (limit, most, unit) in needs.items()
    ]
    return TextTable("Margins", ("", "Needed", "Limit", "Used"), rows)


def correction_table(correction: Correction) -> TextTable:
    """Its gains, in a few bands."""
    points = np.column_stack([correction.frequency, correction.gain])
    rows = [
        (f"{f.mean():.3f}", f"{1 / f.mean():.3f}", *(f"{value:.3f}" for value in (gain.mean(), gain.min(), gain.max())))
        for f, gain in (part.T for part in np.array_split(points, min(len(points), _MOST_ROWS)))
    ]
    return TextTable("Gains", ("Frequency\nHz", "Period\ns", "Gain", "Min", "Max"), rows, words=0)
