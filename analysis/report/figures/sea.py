"""The figures of an irregular sea: its spectra, its wave statistics and its directions."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ....theory import jonswap, wavelength
from ....theory.waves.height_distributions import battjes_groenendijk, rayleigh_height
from ...prediction import full_solution
from ...results.directional import DirectionalResult
from ...results.result import Result
from ...results.sea import IncidentWaves, Sea
from ...signal.min_max import min_max_line
from ..tables.cells import axis_label, height_unit
from ..tables.waves import DIRECTIONAL_METHODS, incident_places
from .style import (
    BLUE,
    GREEN,
    GREY,
    NEUTRAL_SHADE,
    ORANGE,
    RED,
    legend_above,
    new_figure,
    stacked_axes,
)

# The separated elevations are shown for this many peak periods.
_PERIODS_SHOWN = 25
_MAX_PROBES_IN_LEGEND = 6


def _incident_label(sea: Sea) -> str:
    """Return the name of the first spectrum. Without a separation, it includes any reflection."""
    return "incident" if sea.reflected else "upstream"


def _draw_spectra(axes: Axes, sea: Sea, result: Result) -> None:
    unit = height_unit(result)
    spectra = (
        (sea.incident, BLUE, _incident_label(sea)),
        (sea.reflected, RED, "reflected"),
        (sea.transmitted, GREEN, "transmitted"),
    )
    for spectrum, colour, label in spectra:
        if not spectrum:
            continue
        density = spectrum.density * unit.factor**2
        axes.plot(spectrum.frequency, density, color=colour, label=label)
        if spectrum.confidence and spectrum is sea.incident:
            low, high = (density * factor for factor in spectrum.confidence)
            axes.fill_between(spectrum.frequency, low, high, color=colour, alpha=0.15, linewidth=0, label="95 % limits")
    frequency = np.linspace(*sea.band, 300)
    for shape, line, label in ((sea.jonswap, "--", "JONSWAP fit"), (sea.target, ":", "target")):
        if shape:
            density = jonswap(frequency, shape.hm0, shape.tp, shape.gamma) * unit.factor**2
            axes.plot(frequency, density, line, color="black", linewidth=0.8, label=f"{label}, γ = {shape.gamma:.2g}")
    axes.set(ylabel=f"S ({unit.symbol}²/Hz)", ylim=(0, None))


def _draw_coefficients(axes: Axes, sea: Sea, result: Result) -> None:
    model = full_solution(result.theory) if result.tank.structure or result.tank.bed else None
    by_period = np.array(model.by_period if model else (), dtype=float).reshape(-1, 3)
    periods, kr_by_theory, kt_by_theory = by_period.T
    theory_label = "exact theory"
    for name, measured, predicted, colour in (
        ("kr", sea.curves.kr, kr_by_theory, RED),
        ("kt", sea.curves.kt, kt_by_theory, GREEN),
    ):
        if not np.isfinite(measured).any():
            continue
        label = axis_label(name)
        axes.plot(sea.curves.frequency, measured, ".-", color=colour, markersize=2, linewidth=0.6, label=label)
        if periods.size:
            axes.plot(1 / periods, predicted, "--", color="black", linewidth=0.8, label=theory_label)
            theory_label = ""  # The legend needs it only once.
    axes.set(ylabel="Kr, Kt", ylim=(0, max(axes.get_ylim()[1], 1.05)))


def _draw_celerity(axes: Axes, sea: Sea, result: Result) -> None:
    axes.plot(sea.curves.frequency, sea.curves.celerity, ".", color=BLUE, markersize=3, label="measured")
    if result.theory and not result.tank.current:
        frequency = np.linspace(*sea.band, 200)
        celerity = frequency * wavelength(1 / frequency, result.theory.depth, gravity=result.tank.gravity)
        axes.plot(frequency, celerity, color="black", linewidth=0.8, label="linear theory")
    axes.set_ylabel(axis_label("celerity"))


def spectra_figure(sea: Sea, result: Result) -> Figure:
    """Draw the spectra against frequency, and below them Kr, Kt and the celerity if they were measured."""
    panels = [_draw_spectra]
    if np.isfinite([sea.curves.kr, sea.curves.kt]).any():
        panels.append(_draw_coefficients)
    if np.isfinite(sea.curves.celerity).any():
        panels.append(_draw_celerity)
    figure = new_figure(1.1 + 1.5 * len(panels))
    column = stacked_axes(figure, [1.5, 1, 1][: len(panels)])
    unresolved_bands = [band for bands in sea.unresolved.values() for band in bands]
    unresolved_label = "not resolved"
    for draw, axes in zip(panels, column, strict=True):
        draw(axes, sea, result)
        for band in unresolved_bands:
            axes.axvspan(*band, color=NEUTRAL_SHADE, linewidth=0, label=unresolved_label)
            unresolved_label = ""  # The legend needs it only once.
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
    column[-1].set(xlabel="frequency (Hz)", xlim=sea.band)
    figure.align_ylabels()
    return figure


def _draw_exceedance(axes: Axes, result: Result) -> None:
    """Draw each probe's wave heights beside the Rayleigh distribution, P = exp(-2 (H / Hm0)²)."""
    for name, probe in result.probes.items():
        if not (probe.hm0 and probe.waves):
            continue
        heights = np.sort(probe.wave_table.height)[::-1] / probe.hm0
        ranks = np.unique(np.geomspace(1, heights.size, 150).astype(int))
        # matplotlib leaves a label that starts with an underscore out of the legend, so each starts with a space.
        label = f" {name}" if len(result.probes) <= _MAX_PROBES_IN_LEGEND else ""
        axes.semilogy(heights[ranks - 1], ranks / (heights.size + 1), ".", markersize=2.5, label=label)
    lowest_probability = np.clip(axes.get_ylim()[0], 1e-5, 0.1)
    relative_height = np.linspace(0, np.sqrt(-np.log(lowest_probability) / 2), 100)
    axes.semilogy(relative_height, np.exp(-2 * relative_height**2), color="black", linewidth=0.8, label="Rayleigh")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(axis="y", which="minor", labelleft=False)
    axes.set(xlabel="H / Hm0", ylabel="probability of exceedance")
    axes.legend(loc="lower left")


def _draw_running_estimates(axes: Axes, sea: Sea) -> None:
    running = sea.running
    estimates = (
        (running.hm0 / running.hm0[-1], BLUE, "Hm0 / final Hm0"),
        (running.kr, RED, axis_label("kr")),
        (running.kt, GREEN, axis_label("kt")),
    )
    for values, colour, label in estimates:
        if np.isfinite(values).any():
            axes.plot(running.time, values, color=colour, label=label)
            axes.axhline(values[-1], color=GREY, linewidth=0.5, linestyle=":")
    axes.set(xlabel="end of the window (s)", ylabel="running estimate", ylim=(0, None))
    axes.legend(loc="best")


def _draw_separated_elevations(axes: Axes, sea: Sea, result: Result) -> None:
    series = sea.series
    unit = height_unit(result)
    start = series.time[np.argmax(np.isfinite(series.incident))]
    end = start + _PERIODS_SHOWN * (result.period.value if result.period else 1)
    visible = (series.time >= start) & (series.time < end)
    elevations = ((series.incident, BLUE, _incident_label(sea)), (series.reflected, RED, "reflected"))
    for elevation, colour, label in elevations:
        if np.isfinite(elevation).any():
            line = min_max_line(series.time[visible], unit.factor * elevation[visible])
            axes.plot(*line, color=colour, linewidth=0.8, label=label)
    axes.set(xlabel="time (s)", ylabel=f"η ({unit.symbol})")
    legend_above(axes, columns=2)


def statistics_figure(sea: Sea, result: Result) -> Figure:
    """Draw the distribution of the wave heights, the running estimates, and the start of the separated elevations."""
    figure = new_figure(4.4)
    panels = figure.subplot_mosaic([["exceedance", "running"], ["series", "series"]], height_ratios=[1.5, 1])
    _draw_exceedance(panels["exceedance"], result)
    _draw_running_estimates(panels["running"], sea)
    _draw_separated_elevations(panels["series"], sea, result)
    return figure


def _draw_incident_exceedance(axes: Axes, waves: IncidentWaves, result: Result) -> None:
    unit = height_unit(result)
    heights = np.sort(waves.wave_table.height)[::-1]
    probability = np.arange(1, heights.size + 1) / (heights.size + 1)
    ranks = np.unique(np.geomspace(1, heights.size, 200).astype(int)) - 1
    axes.semilogy(unit.factor * heights[ranks], probability[ranks], ".", color=BLUE, markersize=3, label="measured")
    smooth = np.geomspace(probability[0] / 2, 1, 200)
    axes.semilogy(unit.factor * rayleigh_height(waves.hm0, smooth), smooth, color="black", lw=0.8, label="Rayleigh")
    if waves.foreshore_slope:
        predicted = battjes_groenendijk(waves.hm0, waves.depth, waves.foreshore_slope, smooth)
        axes.semilogy(unit.factor * predicted, smooth, "--", color=RED, lw=1, label="Battjes and Groenendijk")
    axes.yaxis.set_major_formatter("{x:g}")
    axes.set(xlabel=f"incident wave height ({unit.symbol})", xlim=(0, None))
    axes.legend(loc="lower left")


def incident_waves_figure(result: Result) -> Figure:
    """Draw the distribution of the incident wave heights at each place, beside theory's."""
    places = incident_places(result)
    figure = new_figure(2.8)
    panels = figure.subplots(1, len(places), sharey=True, squeeze=False)[0]
    for axes, (place, waves) in zip(panels, places.items(), strict=True):
        _draw_incident_exceedance(axes, waves, result)
        how = "carried to" if place == "toe" else "at"
        axes.set_title(f"{how} the {place}, {waves.waves} waves")
    panels[0].set_ylabel("probability of exceedance")
    return figure


def _draw_directional_spectrum(axes: Any, directional: DirectionalResult) -> None:
    angles = np.radians(directional.angles)
    sector_edges = np.append(angles, np.pi) - (angles[1] - angles[0]) / 2
    density = 1e6 * directional.spectrum
    # The bands of frequency need not touch each other, so each is a mesh of its own.
    meshes = [
        axes.pcolormesh(sector_edges, band, row[None], cmap="Blues", vmin=0, vmax=density.max(), rasterized=True)
        for band, row in zip(directional.bands, density, strict=True)
    ]
    axes.figure.colorbar(meshes[0], ax=axes, shrink=0.7, label="S (mm²/Hz/degree)")
    axes.set(ylim=(0, directional.bands.max()), title="Bayesian spectrum")
    axes.yaxis.set_major_formatter("{x:g} Hz")


def _draw_spreading(axes: Axes, directional: DirectionalResult) -> None:
    closed_angles = np.append(np.radians(directional.angles), np.pi)
    for (method, estimate), colour in zip(directional.methods.items(), (GREY, ORANGE, BLUE), strict=True):
        closed_density = np.append(estimate.density, estimate.density[0])
        axes.plot(closed_angles, closed_density, color=colour, label=DIRECTIONAL_METHODS[method])
    axes.set(title="fraction of the variance per degree")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=3, columnspacing=1, handlelength=1.2)


def directions_figure(directional: DirectionalResult) -> Figure:
    """Draw the spectrum over frequency and direction, and each method's spreading over all frequencies."""
    figure = new_figure(3.5)
    spectrum, spreading = figure.subplots(1, 2, subplot_kw={"projection": "polar"})
    _draw_directional_spectrum(spectrum, directional)
    _draw_spreading(spreading, directional)
    angle_labels = [f"{angle}°" for angle in (0, 45, 90, 135, 180, -135, -90, -45)]
    for axes in (spectrum, spreading):
        axes.set_thetagrids(np.arange(0, 360, 45), angle_labels)
        # The radial labels go to the side that has no waves.
        axes.set_rlabel_position(directional.methods["bayesian"].direction + 160)
        low, high = axes.get_ylim()
        axes.set_yticks([tick for tick in MaxNLocator(4).tick_values(low, high) if 0 < tick < high])
        axes.grid(linewidth=0.4)
    return figure
