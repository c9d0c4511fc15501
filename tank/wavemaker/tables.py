"""Text tables that describe a signal or a wavemaker correction, for the terminal and the window."""

import numpy as np

from ...plumbing.text_table import EMPTY_CELL, TextTable
from ..setup.model import Tank
from .corrections import Correction
from .limits import breaking_height_in, demands_of
from .signal import Recipe, Signal, wavemaker_of

_MAX_GAIN_ROWS = 10


def signal_table(signal: Signal, tank: Tank) -> TextTable:
    """Return a table of the waves that a signal makes, and of its stroke and speed."""
    recipe = Recipe.of(signal.about)
    wavemaker = wavemaker_of(tank)
    irregular = recipe.waves == "irregular"
    largest_label = "Largest height outside it / target" if recipe.area_height else "Largest height / target"
    values = {
        "Peak period, s" if irregular else "Period, s": recipe.period,
        "Hm0, m" if irregular else "Height, m": recipe.height,
        "Second period, s": recipe.second_period,
        "Hm0 of the second peak, m" if irregular else "Second height, m": recipe.second_height,
        "Repeat period, s": recipe.repeat_period,
        "Focus time, s": recipe.focus_time,
        "Longest group that is corrected, s": recipe.longest_group,
        "Error over the area (rms) / target": recipe.area_error,
        "Height over the area / target": recipe.area_height,
        largest_label: recipe.largest_outside,
        "Duration, s": signal.duration,
        "Stroke, m": signal.stroke,
        "Speed, m/s": signal.speed,
    }
    limits = {"Stroke, m": f"{wavemaker.stroke or EMPTY_CELL}", "Speed, m/s": f"{wavemaker.speed or EMPTY_CELL}"}
    rows: list[tuple[str, ...]] = []
    for label, value in values.items():
        if value and np.isfinite(value):
            rows.append((label, f"{value:.4g}", limits.get(label, "")))
    rows.append(("Corrections used", str(len(recipe.corrections)), ""))
    return TextTable("Signal", ("", "In the tank", "Limit"), rows)


def _margin_row(label: str, needed: float, limit: float | None) -> tuple[str, ...]:
    if not limit:
        return label, f"{needed:.3g}", EMPTY_CELL, EMPTY_CELL
    return label, f"{needed:.3g}", f"{limit:.3g}", f"{needed / limit:.0%}"


def margins_table(signal: Signal, tank: Tank) -> TextTable:
    """Return a table of how much of each limit a signal uses. The limit of the wave height is set by breaking."""
    rows = []
    for key, demand in demands_of(signal, tank).items():
        rows.append(_margin_row(f"{key.capitalize()}, {demand.unit}", np.abs(demand.values).max(), demand.limit))
    recipe = Recipe.of(signal.about)
    if recipe.height:
        height_limit = wavemaker_of(tank).breaking * breaking_height_in(tank, recipe.period)
        if recipe.waves == "irregular":
            rows.append(_margin_row("Hm0, m", recipe.height, height_limit))
        else:
            rows.append(_margin_row("Height, m", recipe.height + (recipe.second_height or 0), height_limit))
    return TextTable("Margins", ("", "Needed", "Limit", "Used"), rows)


def correction_table(correction: Correction) -> TextTable:
    """Return a table of a correction's gain in a few bands of frequency."""
    points = np.column_stack([correction.frequency, correction.gain])
    rows = []
    for band in np.array_split(points, min(len(points), _MAX_GAIN_ROWS)):
        frequency, gain = band.T
        numbers = frequency.mean(), 1 / frequency.mean(), gain.mean(), gain.min(), gain.max()
        rows.append(tuple(f"{number:.3f}" for number in numbers))
    return TextTable("Gains", ("Frequency\nHz", "Period\ns", "Gain", "Min", "Max"), rows, words=0)
