"""A signal and a correction as tables of text."""

import numpy as np

from ...plumbing.text_table import NOTHING, TextTable
from ...theory import breaking_height
from ..setup.model import Tank
from .corrections import Correction
from .limits import needs_of
from .signal import Recipe, Signal, wavemaker_of

_MOST_ROWS = 10
_NONE = NOTHING, NOTHING


def signal_table(signal: Signal, tank: Tank) -> TextTable:
    """What it makes in the tank, and what it takes of the wavemaker."""
    about, wavemaker = Recipe.of(signal.about), wavemaker_of(tank)
    sea = about.waves == "irregular"
    rows = {
        "Peak period, s" if sea else "Period, s": (about.period, ""),
        "Hm0, m" if sea else "Height, m": (about.height, ""),
        "Second period, s": (about.second_period, ""),
        "Second height, m": (about.second_height, ""),
        "Repeat period, s": (about.repeat_period, ""),
        "Focus time, s": (about.focus_time, ""),
        "Duration, s": (signal.duration, ""),
        "Stroke, m": (signal.stroke, f"{wavemaker.stroke or NOTHING}"),
        "Speed, m/s": (signal.speed, f"{wavemaker.speed or NOTHING}"),
    }
    lines = [(name, f"{value:.4g}", limit) for name, (value, limit) in rows.items() if value]
    return TextTable(
        "Signal", ("", "In the tank", "Limit"), [*lines, ("Corrections used", str(len(about.corrections)), "")]
    )


def margins_table(signal: Signal, tank: Tank) -> TextTable:
    """What it takes of each limit. The height is held against breaking."""
    needs = {key: (limit, np.abs(values).max(), unit) for key, (limit, values, unit) in needs_of(signal, tank).items()}
    if (about := Recipe.of(signal.about)).height:
        breaks = wavemaker_of(tank).breaking * float(breaking_height(about.period, tank.depth, gravity=tank.gravity))
        needs["Hm0" if about.waves == "irregular" else "height"] = (
            breaks,
            about.height + (about.second_height or 0),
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
