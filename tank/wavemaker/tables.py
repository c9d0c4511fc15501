"""Text tables that describe a signal or a wavemaker correction, for the terminal and the window."""

import numpy as np

from ...plumbing.text_table import EMPTY_CELL, TextTable
from ..setup.model import Tank
from .corrections import Correction
from .limits import breaking_height_in, demands_of
from .signal import Recipe, Signal, wavemaker_of
from .synthesis.steepness import is_far_off, likely_error_text

# A smaller likely error is not worth a remark.
MIN_STATED_ERROR = 0.01
_MAX_GAIN_ROWS = 10


def signal_table(signal: Signal, tank: Tank) -> TextTable:
    """Return a table of the waves that a signal makes, and of its stroke and speed."""
    recipe = Recipe.of(signal.about)
    wavemaker = wavemaker_of(tank)
    irregular = recipe.waves == "irregular"
    largest_label = "Largest height outside it / target" if recipe.area_height else "Largest height / target"
    height_label = {"irregular": "Hm0, m", "target": "Highest wave, m"}.get(recipe.waves or "", "Height, m")
    values = {
        "Peak period, s" if irregular or recipe.target else "Period, s": recipe.period,
        height_label: recipe.height,
        "Second period, s": recipe.second_period,
        "Hm0 of the second peak, m" if irregular else "Second height, m": recipe.second_height,
        "Repeat period, s": recipe.repeat_period,
        "Place, m": recipe.at,
        "Arrival of the record, s": recipe.arrival_time,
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


def unmade_table(signal: Signal) -> TextTable:
    """Return a table of the part of a target that the paddle cannot make. For other waves it has no rows."""
    recipe = Recipe.of(signal.about)
    low, high = recipe.target["band"] if recipe.target else (1, 1)
    labels = {
        "too_long": "Too long",
        "beyond_stroke": f"Beyond the stroke (the longest period that is made is {1 / low:.3g} s)",
        "too_short": f"Too short (the shortest period that is made is {1 / high:.3g} s)",
        "breaking": "In waves that break",
    }
    rows = [(label, f"{recipe.unmade[cause]:.2%}") for cause, label in labels.items()] if recipe.unmade else []
    return TextTable("Not made", ("What cannot be made", "Share of the variance"), rows)


def rounds_table(signal: Signal) -> TextTable:
    """Return a table of the error in each rehearsal and each run that led to a signal."""
    recipe = Recipe.of(signal.about)
    rounds = recipe.rounds or []
    height_label = {"irregular": "Hm0", "focused": "Crest"}.get(recipe.waves or "", "Height")
    formats = {
        "rms": ("Spectrum, rms" if recipe.waves == "irregular" else "Record, rms", "{:.1%}"),
        "height": (height_label, "{:+.1%}"),
        "phase": ("Phases, of a period", "{:.1%}"),
        "place": ("Place, m", "{:+.3f}"),
        "lag": ("Lag, s", "{:+.3f}"),
    }
    columns = {key: form for key, form in formats.items() if any(each[key] is not None for each in rounds)}
    rows = []
    for number, each in enumerate(rounds, start=1):
        cells = [EMPTY_CELL if each[key] is None else form.format(each[key]) for key, (_, form) in columns.items()]
        rows.append((f"{number}: {each['source']}{', kept' if each.get('kept') else ''}", *cells))
    return TextTable("Rounds", ("Error in round", *(label for label, _ in columns.values())), rows)


def signal_remarks(signal: Signal) -> list[str]:
    """Return sentences on when a target arrives, and on how far the waves can be trusted."""
    recipe = Recipe.of(signal.about)
    remarks = []
    if recipe.target and recipe.arrival_time:
        times = f"from {recipe.arrival_time:g} to {recipe.arrival_time + recipe.target['seconds']:.1f} s"
        remarks.append(f"The record passes x = {recipe.at:g} m {times} after the signal starts.")
    likely = recipe.likely_error or 0.0
    if abs(likely) >= MIN_STATED_ERROR and not is_far_off(recipe.waves, likely):  # Otherwise a warning says it.
        remarks.append(likely_error_text(recipe.waves, likely))
    if recipe.breaking:
        remarks.append(
            "In the last round, a wave would break at x = {x:.2f} m after {time:.1f} s.".format(**recipe.breaking)
        )
    if recipe.rounds and not recipe.runs:
        remarks.append(
            "The rehearsal knows no breaking, friction or structure. After a run, `wavetank match` corrects the rest."
        )
    return remarks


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
