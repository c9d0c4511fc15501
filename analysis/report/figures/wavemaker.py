"""The preview of a paddle's signal, and a calibration of the wavemaker."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....plumbing import Floats
from ....plumbing.files.paths import PathLike
from ....plumbing.files.writing import write_whole
from ....tank import Signal, Tank
from ....tank.wavemaker.corrections import Correction
from ....tank.wavemaker.signal import Recipe, frequencies_of, wavemaker_of, waves_of
from .style import BLUE, GREEN, GREY, RED, WIDTH, rendered
from .traces import thinned

# A limit is drawn once the signal takes this share of it.
NEAR = 0.5


def _draw_motion(axes: Axes, signal: Signal, values: Floats, limit: float | None, label: str) -> None:
    axes.plot(*thinned(signal.time, values[: signal.time.size]), color=BLUE, linewidth=0.6)
    if limit:
        most = np.abs(values).max()
        near = most > NEAR * limit
        axes.set_title(f"up to {most / limit:.0%} of the limit", loc="right", color=RED if near else GREY)
        for side in (-1, 1) if near else ():
            axes.axhline(side * limit, color=RED, linestyle="--", linewidth=0.8)
    axes.set(ylabel=label, xlim=(0, signal.duration))


def _preview(signal: Signal, tank: Tank) -> Figure:
    wavemaker = wavemaker_of(tank)
    figure = Figure(figsize=(WIDTH, 6))
    middle = len(signal.displacement) // 2
    stroke, speed, waves, lines = figure.subplots(4)
    motion = signal.displacement[middle]
    _draw_motion(stroke, signal, 1000 * motion, wavemaker.stroke and 500 * wavemaker.stroke, "paddle (mm)")
    _draw_motion(speed, signal, signal.change(1)[middle], wavemaker.speed, "paddle speed (m/s)")
    stroke.set_title(f"segment {middle + 1} of {wavemaker.segments}" if wavemaker.segments > 1 else "", loc="left")
    elevation = 1000 * waves_of(motion, signal.rate, tank)
    waves.plot(*thinned(signal.time, elevation), color=GREEN, linewidth=0.6)
    waves.set(xlabel="time (s)", ylabel="predicted η (mm)", xlim=(0, signal.duration))
    if repeat := (recipe := Recipe.of(signal.about)).repeat_period:
        elevation = elevation[round(recipe.steady[0] * signal.rate) :][: round(repeat * signal.rate)]
    density = 2 * np.abs(np.fft.rfft(elevation)) ** 2 / (elevation.size * signal.rate)
    lines.plot(np.fft.rfftfreq(elevation.size, 1 / signal.rate), density, color=GREEN, linewidth=0.8)
    highest = 1.3 * frequencies_of(signal, tank)[2]
    lines.set(xlabel="frequency (Hz)", ylabel="S (mm²/Hz)", xlim=(0, highest), ylim=(0, None))
    figure.align_ylabels()
    return figure


def write_preview(signal: Signal, tank: Tank, path: PathLike) -> Path:
    """Save the paddle's motion against its limits, and the waves that theory has it send along x."""
    return write_whole(path, rendered(lambda: _preview(signal, tank), Path(path).suffix.lstrip(".").lower()))


def _gains(correction: Correction) -> Figure:
    figure = Figure(figsize=(WIDTH, 3))
    axes, gain = figure.subplots(), np.array(correction.gain)
    axes.axhline(1, color=GREY, linewidth=0.6)
    u95 = gain * correction.u95
    axes.errorbar(correction.frequency, gain, u95, fmt=".-", color=BLUE, ecolor="#b8d4e6", linewidth=0.6)
    axes.set(xlabel="frequency (Hz)", ylabel="incident amplitude: measured / theory")
    return figure


def write_gains(correction: Correction, path: PathLike) -> Path:
    """Save the tank's gain against frequency."""
    return write_whole(path, rendered(lambda: _gains(correction), "png", correction.simulated))
