"""The preview of a paddle's signal, and a calibration of the wavemaker.

An active absorber: what it reflects, its stability, its taps, and a pulse in the closed flume.
"""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Ellipse, Rectangle

from ....plumbing import Floats
from ....plumbing.files.paths import PathLike
from ....plumbing.files.writing import write_file
from ....tank import Signal, Tank
from ....tank.wavemaker.corrections import Correction
from ....tank.wavemaker.signal import FieldMap, Recipe, frequency_range, predicted_waves, wavemaker_of
from ...experiment_design.active_absorption import Absorber
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH, render
from .traces import sparser

# A limit is drawn once the signal takes this share of it.
NEAR = 0.5


def _draw_motion(axes: Axes, signal: Signal, values: Floats, limit: float | None, label: str) -> None:
    axes.plot(*sparser(signal.time, values[: signal.time.size]), color=BLUE, linewidth=0.6)
    if limit:
        most = np.abs(values).max()
        near = most > NEAR * limit
        axes.set_title(f"up to {most / limit:.0%} of the limit", loc="right", color=RED if near else GREY)
        for side in (-1, 1) if near else ():
            axes.axhline(side * limit, color=RED, linestyle="--", linewidth=0.8)
    axes.set(ylabel=label, xlim=(0, signal.duration))


def _draw_field(figure: SubFigure, drawn: FieldMap, recipe: Recipe, ring: float | None) -> None:
    shown = [(drawn.height, "height / target", 0, 1)]
    shown += [] if drawn.surface is None else [(drawn.surface, "surface / target amplitude", -2, 0)]
    extent = drawn.x[0], drawn.x[-1], drawn.y[0], drawn.y[-1]
    for axes, (values, label, low, middle) in zip(figure.subplots(1, len(shown), squeeze=False)[0], shown, strict=True):
        image = axes.imshow(values.T, origin="lower", extent=extent, cmap="RdBu_r", norm=TwoSlopeNorm(middle, low, 2))
        figure.colorbar(image, label=label, shrink=0.8, extend="max" if middle else "both")
        if area := drawn.area:
            size = area.x1 - area.x0, area.y1 - area.y0
            outline = (
                Ellipse(area.centre, *size, fill=False) if area.is_round else Rectangle(area[:2], *size, fill=False)
            )
            axes.add_patch(outline)
        if ring:
            axes.add_patch(Ellipse((0, 0), 2 * ring, 2 * ring, fill=False, color=GREY, linewidth=2, clip_on=False))
        else:
            axes.plot([0, 0], extent[2:], color=GREY, linewidth=4, solid_capstyle="butt")
        axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(min(0, extent[0]), extent[1]))
    facts = [f"Predicted field ({recipe.oblique})."]
    if recipe.area_error is not None:
        facts.append(f"Error in the outlined area: {recipe.area_error:.1%} (rms).")
    if recipe.largest_outside:
        facts.append(
            f"Largest height{' outside it' * bool(drawn.area)}: {recipe.largest_outside:.2f} times the target."
        )
    figure.suptitle(" ".join(facts), fontsize=8)


def _draw_signal(figure: Figure | SubFigure, signal: Signal, tank: Tank) -> None:
    wavemaker, recipe = wavemaker_of(tank), Recipe.of(signal.about)
    busiest = int(np.argmax(np.abs(signal.displacement).max(axis=1)))
    stroke, speed, *rest = figure.subplots(2 if signal.field_map else 3 if recipe.waves == "solitary" else 4)
    motion, speeds = signal.displacement[busiest], signal.change(1)
    fastest = int(np.argmax(np.abs(speeds).max(axis=1)))
    _draw_motion(stroke, signal, 1000 * motion, wavemaker.stroke and 500 * wavemaker.stroke, "paddle (mm)")
    _draw_motion(speed, signal, speeds[fastest], wavemaker.speed, "paddle speed (m/s)")
    for axes, number, what in ((stroke, busiest, "moves furthest"), (speed, fastest, "is fastest")) * bool(
        signal.field_map
    ):
        axes.set_title(f"segment {number + 1} of {wavemaker.segments}, which {what}", loc="left")
    speed.set(xlabel="" if rest else "time (s)")
    if rest:
        elevation = 1000 * predicted_waves(signal, busiest, tank)
        rest[0].plot(*sparser(signal.time, elevation), color=GREEN, linewidth=0.6)
        rest[0].set(xlabel="time (s)", ylabel="predicted η (mm)", xlim=(0, signal.duration))
        rest[0].set_title("linear theory of the whole motion, without bound waves" if recipe.order else "", loc="left")
        for axes in rest[1:]:
            _draw_spectrum(axes, elevation, signal, tank)
    figure.align_ylabels()


def _draw_spectrum(lines: Axes, elevation: Floats, signal: Signal, tank: Tank) -> None:
    if repeat := (recipe := Recipe.of(signal.about)).repeat_period:
        elevation = elevation[round(recipe.steady[0] * signal.rate) :][: round(repeat * signal.rate)]
    density = 2 * np.abs(np.fft.rfft(elevation)) ** 2 / (elevation.size * signal.rate)
    lines.plot(np.fft.rfftfreq(elevation.size, 1 / signal.rate), density, color=GREEN, linewidth=0.8)
    highest = 1.3 * frequency_range(signal, tank)[2]
    lines.set(xlabel="frequency (Hz)", ylabel="S (mm²/Hz)", xlim=(0, highest), ylim=(0, None))


def _preview(signal: Signal, tank: Tank) -> Figure:
    figure = Figure(figsize=(WIDTH, 6.5 if signal.field_map else 6))
    if signal.field_map:
        above, below = figure.subfigures(2, squeeze=False)[:, 0]
        _draw_signal(above, signal, tank)
        _draw_field(below, signal.field_map, Recipe.of(signal.about), wavemaker_of(tank).ring)
    else:
        _draw_signal(figure, signal, tank)
    return figure


def write_preview(signal: Signal, tank: Tank, path: PathLike) -> Path:
    """Save the paddle's motion against its limits, and the waves that theory has it send along x or over a basin."""
    return write_file(path, render(lambda: _preview(signal, tank), Path(path).suffix.lstrip(".").lower()))


def _gains(correction: Correction) -> Figure:
    figure = Figure(figsize=(WIDTH, 3))
    axes, gain = figure.subplots(), np.array(correction.gain)
    axes.axhline(1, color=GREY, linewidth=0.6)
    u95 = gain * correction.u95
    axes.errorbar(correction.frequency, gain, u95, fmt=".-", color=BLUE, ecolor="#b8d4e6", linewidth=0.6)
    axes.set(xlabel="frequency (Hz)", ylabel="incident amplitude: measured / theory")
    return figure


def write_gain_plot(correction: Correction, path: PathLike) -> Path:
    """Save the tank's gain against frequency."""
    return write_file(path, render(lambda: _gains(correction), "png", correction.simulated))


def _absorber(found: Absorber) -> Figure:
    figure, loop, pulse, f = Figure(figsize=(WIDTH, 5)), found.loop, found.pulse, found.frequency
    (band, everywhere), (taps, decay) = figure.subplots(2, 2)
    band.plot(f, found.reflection, color=BLUE, label="by theory")
    if found.simulated is not None:
        band.plot(f, found.simulated, ".", color=BLUE, label="simulated in time")
    band.plot(f, found.with_gain_error, "--", color=GREEN, label="one gauge 2 % off")
    band.plot(f, found.with_delay_error, "--", color=ORANGE, label="delay 10 ms off")
    band.set(xlabel="frequency (Hz)", ylabel="re-reflection |R|", ylim=(0, 1.5 * band.get_ylim()[1]))
    band.legend(ncols=2, loc="upper left", fontsize=7)
    everywhere.axvspan(*found.band, color=BLUE, alpha=0.1, linewidth=0)
    everywhere.semilogx(loop.frequency, loop.reflection(), color=BLUE, label="|R|")
    everywhere.semilogx(loop.frequency, 1 / np.maximum(loop.round_trip, 0.1), color=RED, label="limit of stability")
    everywhere.set(xlabel="frequency (Hz)", ylabel="|R|", xlim=(found.band[0] / 20, 10 * found.band[1]), ylim=(0, 2.5))
    everywhere.legend(loc="upper left")
    for x, row, colour in zip(found.gauges, found.taps, (BLUE, ORANGE, GREEN, PURPLE), strict=False):
        taps.plot(np.arange(row.size) / found.rate, row, color=colour, label=f"gauge at {x:g} m")
    taps.set(xlabel="lag (s)", ylabel="tap")
    taps.legend()
    decay.semilogy(pulse.time, pulse.unaided, color=GREY, label="paddle at rest")
    decay.semilogy(pulse.time, pulse.size, color=BLUE if found.stable else RED, label="absorbing")
    decay.set(
        xlabel="time (s)", ylabel="pulse in the closed flume (rms / start)", ylim=(max(decay.get_ylim()[0], 1e-3), None)
    )
    decay.legend()
    return figure


def write_absorber_plot(found: Absorber, path: Path) -> Path:
    """Save the figure."""
    return write_file(path, render(lambda: _absorber(found), "png"))
