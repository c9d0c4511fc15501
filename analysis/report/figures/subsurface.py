"""The figures by which to judge the results of pressure sensors, velocimeters and profilers."""

from collections.abc import Mapping
from textwrap import fill

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...results.channels import SurfaceSpectrum
from ...results.result import Result
from ...results.subsurface import ProfilerResult, TurbulenceResult
from ..tables.cells import axis_label
from ..tables.channels import main_window_paths, window_units
from .style import BLUE, GREEN, GREY, RED, new_figure, set_row_title, shade_window, stacked_axes


def surface_spectra(result: Result) -> dict[str, SurfaceSpectrum]:
    """Return the spectra of the sensors that give the surface, by the name of the sensor."""
    sensors = {**result.channels, "profiler, top cell": result.profiler}
    return {name: sensor.surface_spectrum for name, sensor in sensors.items() if sensor and sensor.surface_spectrum}


def _draw_at_sensor(axes: Axes, name: str, spectrum: SurfaceSpectrum) -> None:
    is_pressure = spectrum.unit == "m"
    frequency = spectrum.frequency[1:]  # A logarithmic axis has no zero.
    axes.loglog(frequency, spectrum.measured[1:], color="black", linewidth=0.7)
    axes.axhline(max(spectrum.floor, 1e-30), color=RED, dashes=(4, 2), label="noise floor")
    unit = "m²/Hz" if is_pressure else "m²/s²/Hz"
    axes.set(ylabel=f"at the sensor ({unit})", xlim=(frequency[0], frequency[-1]))
    set_row_title(axes, f"{name}, as a head of water" if is_pressure else name)


def _draw_at_surface(axes: Axes, spectrum: SurfaceSpectrum) -> None:
    low, high = spectrum.band
    in_band = (spectrum.frequency >= low) & (spectrum.frequency <= high)
    axes.plot(spectrum.frequency, spectrum.surface, color=GREY, linewidth=0.6, linestyle=":", label="left out")
    axes.plot(spectrum.frequency[in_band], spectrum.surface[in_band], color=BLUE, label="used")
    axes.set(ylabel="surface (m²/Hz)", xlim=(0, 1.5 * high), ylim=(0, 1.3 * np.nanmax(spectrum.surface[in_band])))


def surface_spectra_figure(spectra: Mapping[str, SurfaceSpectrum]) -> Figure:
    """Draw a row for each sensor: its own spectrum above its noise floor, and the spectrum of the surface."""
    figure = new_figure(0.5 + 2.1 * len(spectra))
    grid = figure.subplots(len(spectra), 2, squeeze=False)
    for (name, spectrum), (at_sensor, at_surface) in zip(spectra.items(), grid, strict=True):
        _draw_at_sensor(at_sensor, name, spectrum)
        _draw_at_surface(at_surface, spectrum)
        for axes in (at_sensor, at_surface):
            shade_window(axes, spectrum.band)
            axes.set_xlabel("frequency (Hz)")
            axes.legend()
    return figure


def _draw_depth_decay(axes: Axes, profiler: ProfilerResult) -> None:
    # Every profiler has slanted beams, and their fit is the last one.
    labels = ["vertical beam", "slanted beams"][-len(profiler.decay_fits) :]
    for label, fit, colour in zip(labels, profiler.decay_fits.values(), (BLUE, RED), strict=False):
        axes.plot(fit.variance, fit.height, "o", color=colour, markersize=3, label=label)
        axes.plot(fit.fitted, fit.height, color=colour, linewidth=0.8)
    axes.set(xlabel="variance in the band, less noise (m²/s²)", ylabel="height above the bed (m)", ylim=(0, None))
    axes.legend()


def _draw_wavenumbers(axes: Axes, profiler: ProfilerResult) -> None:
    by_dispersion, by_decay, by_lag = np.array(list(profiler.wavenumbers.values()))
    axes.plot(by_dispersion, by_decay, "o", color=BLUE, markersize=3, label="by decay")
    axes.plot(by_dispersion, by_lag, "s", color=GREEN, markersize=3, label="by lag")
    if np.isfinite(by_dispersion).any():
        diagonal = [0.8 * np.nanmin(by_dispersion), 1.2 * np.nanmax(by_dispersion)]
        axes.plot(diagonal, diagonal, color=GREY, linewidth=0.7)
    axes.set(xlabel="wavenumber by dispersion (rad/m)", ylabel="wavenumber (rad/m)")
    axes.legend()


def profiler_figure(profiler: ProfilerResult) -> Figure:
    """Draw the variance against height with its fits, and each window's wavenumbers against that by dispersion."""
    figure = new_figure(3.0)
    decay, wavenumbers = figure.subplots(1, 2)
    _draw_depth_decay(decay, profiler)
    _draw_wavenumbers(wavenumbers, profiler)
    return figure


def turbulence_figure(turbulence: TurbulenceResult) -> Figure:
    """Draw the spectrum of each velocity component, with the -5/3 law and the noise that were fitted to it."""
    figure = new_figure(2.7)
    (row,) = figure.subplots(1, len(turbulence.components), sharey=True, squeeze=False)
    for (name, spectrum), axes in zip(turbulence.components.items(), row, strict=True):
        axes.loglog(spectrum.frequency, spectrum.density, "o", color="black", markersize=2)
        frequency = spectrum.frequency[spectrum.frequency >= 0.99 * spectrum.band[0]]
        fitted = spectrum.level * frequency ** (-5 / 3) + spectrum.noise
        axes.loglog(frequency, fitted, color=BLUE if spectrum.dissipation else GREY, label="-5/3 law and noise")
        title = f"{name}: slope {spectrum.slope:.2f}"
        if spectrum.dissipation:
            shade_window(axes, spectrum.band)
        else:
            title += ", refused"
        set_row_title(axes, title)
        axes.set_xlabel("frequency (Hz)")
    row[0].set_ylabel("density (m²/s²/Hz)")
    row[0].legend()
    return figure


def windows_figure(result: Result) -> Figure:
    """Draw the main values against time through a long deployment. If it has none of them, draw its first value."""
    units = window_units(result)
    main_paths = main_window_paths(result)
    labels = {path: axis_label(name, units[path]) for name, path in main_paths.items()}
    if not labels:
        path = next(iter(units))
        labels = {path: f"{path} ({units[path]})"}
    figure = new_figure(0.5 + 1.1 * len(labels))
    column = stacked_axes(figure, [1] * len(labels))
    for (path, label), axes in zip(labels.items(), column, strict=True):
        windows = [window for window in result.windows if path in window.values]
        hours = [np.mean(window.window) / 3600 for window in windows]
        values = [window.values[path].value for window in windows]
        u95 = [window.values[path].u95 for window in windows]
        axes.errorbar(hours, values, u95, fmt="o", color=BLUE, markersize=2, elinewidth=0.6)
        axes.set(ylabel=fill(label, 16), yscale="log" if path == main_paths.get("dissipation") else "linear")
    column[-1].set_xlabel("time (h)")
    figure.align_ylabels()
    return figure
