"""Figures of an irregular run.

The polar plots of a directional sea.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....theory import jonswap, wavelength
from ...prediction import full_solution
from ...results.directional import DirectionalResult
from ...results.result import Result
from ...results.sea import Sea
from ...signal.spectra import Spectrum
from ..tables.cells import height_unit
from ..tables.waves import DIRECTIONAL_METHODS
from .style import BLUE, GREEN, GREY, ORANGE, RED, WIDTH
from .traces import sparser

# The separated series are shown for this many peak periods.
_SHOWN_PERIODS = 25


def _draw_spectra(axes: Axes, sea: Sea, result: Result) -> None:
    unit, factor = height_unit(result)
    separated = sea.reflected is not None
    waves: list[tuple[Spectrum | None, str, str]] = [
        (sea.incident, BLUE, "incident" if separated else "upstream"),
        (sea.reflected, RED, "reflected"),
        (sea.transmitted, GREEN, "transmitted"),
    ]
    for spectrum, colour, label in waves:
        if spectrum:
            density = spectrum.density * factor**2
            axes.plot(spectrum.frequency, density, color=colour, label=label)
            if spectrum.confidence and spectrum is sea.incident:
                low, high = (density * limit for limit in spectrum.confidence)
                look = {"color": colour, "alpha": 0.15, "linewidth": 0}
                axes.fill_between(spectrum.frequency, low, high, label="95 % limits", **look)
    f = np.linspace(*sea.band, 300)
    for shape, dashes, label in ((sea.jonswap, "--", "JONSWAP fit"), (sea.target, ":", "target")):
        if shape:
            density = jonswap(f, shape.hm0, shape.tp, shape.gamma) * factor**2
            axes.plot(f, density, dashes, color="black", linewidth=0.8, label=f"{label}, γ = {shape.gamma:.2g}")
    axes.set(ylabel=f"S ({unit}²/Hz)", ylim=(0, None))


def _draw_ratios(axes: Axes, sea: Sea, result: Result) -> None:
    exact = full_solution(result.theory) if result.tank.structure or result.tank.bed else None
    for column, (values, colour, label) in enumerate(((sea.curves.kr, RED, "Kr"), (sea.curves.kt, GREEN, "Kt")), 1):
        if np.isfinite(values).any():
            axes.plot(sea.curves.frequency, values, ".-", color=colour, markersize=2, linewidth=0.6, label=label)
            if exact and exact.by_period:
                theory, name = np.array(exact.by_period, dtype=float), "exact theory" if column == 1 else ""
                axes.plot(1 / theory[:, 0], theory[:, column], "--", color="black", linewidth=0.8, label=name)
    axes.set(ylabel="Kr, Kt", ylim=(0, max(axes.get_ylim()[1], 1.05)))


def _draw_celerity(axes: Axes, sea: Sea, result: Result) -> None:
    axes.plot(sea.curves.frequency, sea.curves.celerity, ".", color=BLUE, markersize=3, label="measured")
    if result.theory and not result.tank.current:
        f = np.linspace(*sea.band, 200)
        celerity = f * wavelength(1 / f, result.theory.depth, gravity=result.tank.gravity)
        axes.plot(f, celerity, color="black", linewidth=0.8, label="linear theory")
    axes.set_ylabel("celerity (m/s)")


def spectra_figure(sea: Sea, result: Result) -> Figure:
    """Against frequency: the spectra and, where they were measured, Kr, Kt and celerity."""
    draws = [_draw_spectra]
    if np.isfinite([sea.curves.kr, sea.curves.kt]).any():
        draws.append(_draw_ratios)
    if np.isfinite(sea.curves.celerity).any():
        draws.append(_draw_celerity)
    figure = Figure(figsize=(WIDTH, 1.1 + 1.5 * len(draws)))
    column = figure.subplots(len(draws), sharex=True, squeeze=False, height_ratios=[1.5, 1, 1][: len(draws)])[:, 0]
    for draw, axes in zip(draws, column, strict=True):
        draw(axes, sea, result)
        for index, (low, high) in enumerate(each for ranges in sea.unresolved.values() for each in ranges):
            label = "not resolved" if axes is column[0] and not index else ""
            axes.axvspan(low, high, color="#e6e3dc", linewidth=0, label=label)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    column[-1].set(xlabel="frequency (Hz)", xlim=sea.band)
    figure.align_ylabels()
    return figure


def _draw_exceedance(axes: Axes, result: Result) -> None:
    for name, probe in result.probes.items():
        if probe.hm0 and probe.waves:
            heights = np.sort(probe.wave_table.height)[::-1] / probe.hm0
            shown = np.unique(np.geomspace(1, heights.size, 150).astype(int)) - 1
            label = f" {name}" if len(result.probes) <= 6 else ""
            axes.semilogy(heights[shown], (shown + 1) / (heights.size + 1), ".", markersize=2.5, label=label)
    ratio = np.linspace(0, np.sqrt(-np.log(np.clip(axes.get_ylim()[0], 1e-5, 0.1)) / 2), 100)
    axes.semilogy(ratio, np.exp(-2 * ratio**2), color="black", linewidth=0.8, label="Rayleigh")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.set(xlabel="H / Hm0", ylabel="probability of exceedance")
    axes.legend(loc="lower left")


def statistics_figure(sea: Sea, result: Result) -> Figure:
    """Exceedance against Rayleigh, the running estimates, and the start of the separated series."""
    figure = Figure(figsize=(WIDTH, 4.4))
    grid = figure.subplot_mosaic([["exceedance", "running"], ["series", "series"]], height_ratios=[1.5, 1])
    _draw_exceedance(grid["exceedance"], result)
    running, series, (unit, factor) = sea.running, sea.series, height_unit(result)
    lines = (running.hm0 / running.hm0[-1], BLUE, "Hm0 / final Hm0"), (running.kr, RED, "Kr"), (running.kt, GREEN, "Kt")
    for values, colour, label in lines:
        if np.isfinite(values).any():
            grid["running"].plot(running.time, values, color=colour, label=label)
            grid["running"].axhline(values[-1], color=GREY, linewidth=0.5, linestyle=":")
    grid["running"].set(xlabel="end of the window (s)", ylabel="running estimate", ylim=(0, None))
    grid["running"].legend(loc="best")
    start = series.time[np.argmax(np.isfinite(series.incident))]
    end = start + _SHOWN_PERIODS * (result.period.value if result.period else 1)
    shown, first = (series.time >= start) & (series.time < end), "incident" if sea.reflected else "upstream"
    for values, colour, label in ((series.incident, BLUE, first), (series.reflected, RED, "reflected")):
        if np.isfinite(values).any():
            points = sparser(series.time[shown], factor * values[shown])
            grid["series"].plot(*points, color=colour, linewidth=0.8, label=label)
    grid["series"].set(xlabel="time (s)", ylabel=f"η ({unit})")
    grid["series"].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return figure


def direction_figure(directional: DirectionalResult) -> Figure:
    """The spectrum over frequency and direction, and each method's spreading over all frequencies."""
    figure = Figure(figsize=(WIDTH, 3.5))
    spectrum, spreading = figure.subplots(1, 2, subplot_kw={"projection": "polar"})
    angles, density = np.radians(directional.angles), 1e6 * directional.spectrum
    edges = np.append(angles, np.pi) - (angles[1] - angles[0]) / 2
    meshes = [
        spectrum.pcolormesh(edges, band, row[None], cmap="Blues", vmin=0, vmax=density.max(), rasterized=True)
        for band, row in zip(directional.bands, density, strict=True)
    ]
    figure.colorbar(meshes[0], ax=spectrum, shrink=0.7, label="S (mm²/Hz/degree)")
    spectrum.set(ylim=(0, directional.bands.max()), title="Bayesian spectrum")
    spectrum.yaxis.set_major_formatter("{x:g} Hz")
    for (name, estimate), colour in zip(directional.methods.items(), (GREY, ORANGE, BLUE), strict=True):
        closed = np.append(angles, np.pi), np.append(estimate.density, estimate.density[0])
        spreading.plot(*closed, color=colour, label=DIRECTIONAL_METHODS[name])
    spreading.set(title="fraction of the variance per degree")
    spreading.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3, columnspacing=1, handlelength=1.2)
    for axes in (spectrum, spreading):
        axes.set_thetagrids(np.arange(0, 360, 45), [f"{a}°" for a in (0, 45, 90, 135, 180, -135, -90, -45)])
        axes.set_rlabel_position(directional.methods["bayesian"].direction + 160)
        low, high = axes.get_ylim()
        axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(low, high) if 0 < tick < high])
        axes.grid(linewidth=0.4)
    return figure
