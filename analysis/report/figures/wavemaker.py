"""The figures of the wavemaker: the preview of a signal, its measured gain, and the design of an active absorber."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Ellipse, Rectangle

from ....plumbing import Floats
from ....plumbing.files.paths import PathLike
from ....tank import Signal, Tank
from ....tank.wavemaker.corrections import Correction
from ....tank.wavemaker.signal import Comparison, FieldMap, Recipe, frequency_range, predicted_waves, wavemaker_of
from ...signal.min_max import min_max_line
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, new_figure, save_figure

if TYPE_CHECKING:
    from ...experiment_design.active_absorption import Absorber

# A limit of the paddle is drawn if the signal takes more than this share of it.
_MIN_SHARE_OF_LIMIT = 0.5


def _draw_against_limit(axes: Axes, signal: Signal, values: Floats, limit: float | None, label: str) -> None:
    axes.plot(*min_max_line(signal.time, values[: signal.time.size]), color=BLUE, linewidth=0.6)
    axes.set(ylabel=label, xlim=(0, signal.duration))
    if not limit:
        return
    share = np.abs(values).max() / limit
    is_near = share > _MIN_SHARE_OF_LIMIT
    axes.set_title(f"up to {share:.0%} of the limit", loc="right", color=RED if is_near else GREY)
    if is_near:
        for level in (-limit, limit):
            axes.axhline(level, color=RED, linestyle="--", linewidth=0.8)


def _largest_row(values: Floats) -> int:
    """Return the index of the paddle segment that has the largest absolute value."""
    return int(np.argmax(np.abs(values).max(axis=1)))


def _draw_paddle(stroke_axes: Axes, speed_axes: Axes, signal: Signal, tank: Tank) -> None:
    """Draw the displacement of the segment that moves furthest, and the speed of the fastest segment."""
    wavemaker = wavemaker_of(tank)
    speeds = signal.change(1)
    furthest = _largest_row(signal.displacement)
    fastest = _largest_row(speeds)
    half_stroke_mm = 1000 * wavemaker.stroke / 2 if wavemaker.stroke else None
    _draw_against_limit(stroke_axes, signal, 1000 * signal.displacement[furthest], half_stroke_mm, "paddle (mm)")
    _draw_against_limit(speed_axes, signal, speeds[fastest], wavemaker.speed, "paddle speed (m/s)")
    if signal.field_map:
        stroke_axes.set_title(f"segment {furthest + 1} of {wavemaker.segments}, which moves furthest", loc="left")
        speed_axes.set_title(f"segment {fastest + 1} of {wavemaker.segments}, which is fastest", loc="left")


def _draw_spectrum(axes: Axes, elevation_mm: Floats, signal: Signal, tank: Tank) -> None:
    """Draw the spectrum of the predicted waves. For a signal that repeats, it is that of one steady repeat."""
    recipe = Recipe.of(signal.about)
    if recipe.repeat_period:
        first = round(recipe.steady[0] * signal.rate)
        elevation_mm = elevation_mm[first : first + round(recipe.repeat_period * signal.rate)]
    frequency = np.fft.rfftfreq(elevation_mm.size, 1 / signal.rate)
    density = 2 * np.abs(np.fft.rfft(elevation_mm)) ** 2 / (elevation_mm.size * signal.rate)
    highest_shown = 1.3 * frequency_range(signal, tank).high
    shown = slice(np.searchsorted(frequency, highest_shown) + 1)
    axes.plot(frequency[shown], density[shown], color=GREEN, linewidth=0.8)
    axes.set(xlabel="frequency (Hz)", ylabel="S (mm²/Hz)", xlim=(0, highest_shown), ylim=(0, None))


def _draw_comparison(axes: Axes, comparison: Comparison, breaking: Mapping[str, float] | None) -> None:
    """Draw the wanted wave, and the one that the rehearsal predicts or the run measured."""
    along = comparison.along
    axes.plot(*min_max_line(along, 1000 * comparison.wanted), color=GREY, linewidth=1.6, label="wanted")
    colour = GREEN if comparison.label == "predicted" else ORANGE
    axes.plot(*min_max_line(along, 1000 * comparison.came), color=colour, linewidth=0.7, label=comparison.label)
    labels = ("frequency (Hz)", "amplitude (mm)") if comparison.is_spectrum else ("time (s)", "η (mm)")
    axes.set(xlabel=labels[0], ylabel=labels[1], xlim=(along[0], along[-1]))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    title = f"at x = {comparison.x:g} m"
    if breaking:
        title += "; a wave would break at {x:.2f} m after {time:.1f} s".format(**breaking)
    axes.set_title(title, loc="left", color=RED if breaking else "black")


def _draw_rounds(axes: Axes, recipe: Recipe) -> None:
    """Draw the error of each round. A round in which a wave would break has a cross."""
    rounds = recipe.rounds or []
    errors = [100 * each["error"] for each in rounds]
    kinds = ["run" if each in recipe.runs else "kept" if each["kept"] else "rehearsed" for each in rounds]
    colours = [{"run": ORANGE, "kept": GREEN, "rehearsed": GREY}[kind] for kind in kinds]
    bars = axes.bar(range(len(rounds)), errors, width=0.5, color=colours)
    axes.bar_label(bars, fmt="%.1f", fontsize=7)
    if recipe.breaking:
        axes.plot(len(rounds), 0, "X", color=RED, clip_on=False)
        kinds.append("breaks")
    axes.set_xticks(range(len(kinds)), [f"{number}\n{kind}" for number, kind in enumerate(kinds, start=1)])
    axes.set(ylabel="error (%)", xlim=(-0.6, max(len(kinds), 4) - 0.4), ylim=(0, 1.3 * max(errors, default=1)))


def _corrected_preview(signal: Signal, comparison: Comparison, tank: Tank) -> Figure:
    recipe = Recipe.of(signal.about)
    figure = new_figure(7)
    column = figure.subplots(4, height_ratios=[2, 2, 3, 2])
    _draw_paddle(column[0], column[1], signal, tank)
    column[1].set_xlabel("time (s)")
    _draw_comparison(column[2], comparison, recipe.breaking)
    _draw_rounds(column[3], recipe)
    figure.align_ylabels()
    return figure


def _flume_preview(signal: Signal, tank: Tank) -> Figure:
    recipe = Recipe.of(signal.about)
    has_spectrum = recipe.waves != "solitary"
    figure = new_figure(6)
    column = figure.subplots(4 if has_spectrum else 3)
    _draw_paddle(column[0], column[1], signal, tank)
    elevation_mm = 1000 * predicted_waves(signal, _largest_row(signal.displacement), tank)
    column[2].plot(*min_max_line(signal.time, elevation_mm), color=GREEN, linewidth=0.6)
    column[2].set(xlabel="time (s)", ylabel="predicted η (mm)", xlim=(0, signal.duration))
    if recipe.target:
        column[2].set_title(f"at x = {recipe.at:g} m, by linear theory", loc="left")
    if recipe.order:
        column[2].set_title("linear theory of the whole motion, without bound waves", loc="left")
    if has_spectrum:
        _draw_spectrum(column[3], elevation_mm, signal, tank)
    figure.align_ylabels()
    return figure


def _draw_basin_outlines(axes: Axes, field: FieldMap, ring_radius: float | None) -> None:
    """Draw the area in which the waves were fitted, and the wavemaker."""
    if area := field.area:
        width = area.x1 - area.x0
        height = area.y1 - area.y0
        if area.is_round:
            axes.add_patch(Ellipse(area.centre, width, height, fill=False))
        else:
            axes.add_patch(Rectangle((area.x0, area.y0), width, height, fill=False))
    if ring_radius:
        diameter = 2 * ring_radius
        axes.add_patch(Ellipse((0, 0), diameter, diameter, fill=False, color=GREY, linewidth=2, clip_on=False))
    else:
        axes.plot([0, 0], [field.y[0], field.y[-1]], color=GREY, linewidth=4, solid_capstyle="butt")


def _field_title(field: FieldMap, recipe: Recipe) -> str:
    sentences = [f"Predicted field ({recipe.oblique})."]
    if recipe.area_error is not None:
        sentences.append(f"Error in the outlined area: {recipe.area_error:.1%} (rms).")
    if recipe.largest_outside:
        subject = "Largest height outside it" if field.area else "Largest height"
        sentences.append(f"{subject}: {recipe.largest_outside:.2f} times the target.")
    return " ".join(sentences)


def _draw_field(figure: SubFigure, field: FieldMap, recipe: Recipe, ring_radius: float | None) -> None:
    maps = [(field.height, "height / target", TwoSlopeNorm(vcenter=1, vmin=0, vmax=2), "max")]
    if field.surface is not None:
        maps.append((field.surface, "surface / target amplitude", TwoSlopeNorm(vcenter=0, vmin=-2, vmax=2), "both"))
    extent = (field.x[0], field.x[-1], field.y[0], field.y[-1])
    (row,) = figure.subplots(1, len(maps), squeeze=False)
    for axes, (values, label, norm, open_ends) in zip(row, maps, strict=True):
        image = axes.imshow(values.T, origin="lower", extent=extent, cmap="RdBu_r", norm=norm)
        figure.colorbar(image, label=label, shrink=0.8, extend=open_ends)
        _draw_basin_outlines(axes, field, ring_radius)
        axes.set(xlabel="x (m)", ylabel="y (m)", xlim=(min(0, field.x[0]), field.x[-1]))
    figure.suptitle(_field_title(field, recipe), fontsize=8)


def preview_figure(signal: Signal, tank: Tank) -> Figure:
    """Draw the paddle's motion against its limits, and the waves that theory predicts along a flume or in a basin."""
    if signal.comparison:
        return _corrected_preview(signal, signal.comparison, tank)
    if not signal.field_map:
        return _flume_preview(signal, tank)
    figure = new_figure(6.5)
    above, below = figure.subfigures(2, squeeze=False)[:, 0]
    stroke_axes, speed_axes = above.subplots(2)
    _draw_paddle(stroke_axes, speed_axes, signal, tank)
    speed_axes.set_xlabel("time (s)")
    above.align_ylabels()
    _draw_field(below, signal.field_map, Recipe.of(signal.about), wavemaker_of(tank).ring)
    return figure


def write_preview(signal: Signal, tank: Tank, path: PathLike) -> Path:
    """Save the preview of a signal. The name gives the format."""
    simulated = bool(Recipe.of(signal.about).matched_on_simulator)
    return save_figure(partial(preview_figure, signal, tank), path, simulated=simulated)


def gain_figure(correction: Correction) -> Figure:
    """Draw the measured wave amplitude divided by that of wavemaker theory, against frequency."""
    figure = new_figure(3)
    axes = figure.subplots()
    gain = np.array(correction.gain)
    u95 = gain * correction.u95
    axes.axhline(1, color=GREY, linewidth=0.6)
    axes.errorbar(correction.frequency, gain, u95, fmt=".-", color=BLUE, ecolor="#b8d4e6", linewidth=0.6)
    axes.set(xlabel="frequency (Hz)", ylabel="incident amplitude: measured / theory")
    return figure


def write_gain_plot(correction: Correction, path: PathLike) -> Path:
    """Save the wavemaker's gain against frequency. The name gives the format."""
    return save_figure(partial(gain_figure, correction), path, simulated=correction.simulated)


def _draw_rereflection(axes: Axes, absorber: "Absorber") -> None:
    frequency = absorber.frequency
    axes.plot(frequency, absorber.reflection, color=BLUE, label="by theory")
    if absorber.simulated is not None:
        axes.plot(frequency, absorber.simulated, ".", color=BLUE, label="simulated in time")
    axes.plot(frequency, absorber.with_gain_error, "--", color=GREEN, label="one gauge 2 % off")
    axes.plot(frequency, absorber.with_delay_error, "--", color=ORANGE, label="delay 10 ms off")
    axes.set(xlabel="frequency (Hz)", ylabel="re-reflection |R|", ylim=(0, 1.5 * axes.get_ylim()[1]))
    axes.legend(ncols=2, loc="upper left", fontsize=7)


def _draw_stability(axes: Axes, absorber: "Absorber") -> None:
    loop = absorber.loop
    low, high = absorber.band
    axes.axvspan(low, high, color=BLUE, alpha=0.1, linewidth=0)
    axes.semilogx(loop.frequency, loop.reflection(), color=BLUE, label="|R|")
    axes.semilogx(loop.frequency, 1 / np.maximum(loop.round_trip, 0.1), color=RED, label="limit of stability")
    axes.set(xlabel="frequency (Hz)", ylabel="|R|", xlim=(low / 20, 10 * high), ylim=(0, 2.5))
    axes.legend(loc="upper left")


def _draw_taps(axes: Axes, absorber: "Absorber") -> None:
    for x, taps, colour in zip(absorber.gauges, absorber.taps, (BLUE, ORANGE, GREEN, PURPLE), strict=False):
        axes.plot(np.arange(taps.size) / absorber.rate, taps, color=colour, label=f"gauge at {x:g} m")
    axes.set(xlabel="lag (s)", ylabel="tap")
    axes.legend()


def _draw_pulse(axes: Axes, absorber: "Absorber") -> None:
    pulse = absorber.pulse
    axes.semilogy(pulse.time, pulse.unaided, color=GREY, label="paddle at rest")
    axes.semilogy(pulse.time, pulse.size, color=BLUE if absorber.stable else RED, label="absorbing")
    axes.set(xlabel="time (s)", ylabel="pulse in the closed flume (rms / start)")
    axes.set_ylim(bottom=max(axes.get_ylim()[0], 1e-3))
    axes.legend()


def absorber_figure(absorber: "Absorber") -> Figure:
    """Draw what an active absorber reflects, its stability, its filter taps, and the decay of a pulse."""
    figure = new_figure(5)
    panels = (_draw_rereflection, _draw_stability, _draw_taps, _draw_pulse)
    for draw, axes in zip(panels, figure.subplots(2, 2).ravel(), strict=True):
        draw(axes, absorber)
    return figure


def write_absorber_plot(absorber: "Absorber", path: Path) -> Path:
    """Save the figure of an active absorber. The name gives the format."""
    return save_figure(partial(absorber_figure, absorber), path)
