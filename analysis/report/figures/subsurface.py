"""Figures by which to judge what sensors below the surface give."""

import numpy as np
from matplotlib.figure import Figure

from ...results.channels import SurfaceSpectrum
from ...results.result import Result
from ...results.subsurface import ProfilerResult, TurbulenceResult
from .style import BLUE, GREEN, GREY, RED, WIDTH
from .traces import SHADE

_THROUGH_TIME = ("incident_height", "period", "direction", "depth", "speed", "dissipation")


def cuts_of(result: Result) -> dict[str, SurfaceSpectrum]:
    """By the sensor's name."""
    parts = {**result.channels, "profiler, top cell": result.profiler}
    return {name: part._cut for name, part in parts.items() if part and part._cut}


def cuts_figure(result: Result) -> Figure:
    """A row per sensor: its own spectrum over its noise floor, and the surface's within the band and beyond it."""
    cuts = cuts_of(result)
    figure = Figure(figsize=(WIDTH, 0.5 + 2.1 * len(cuts)))
    for (name, cut), (own, surface) in zip(cuts.items(), figure.subplots(len(cuts), 2, squeeze=False), strict=True):
        f, inside = cut.frequency, (cut.frequency >= cut.band[0]) & (cut.frequency <= cut.band[1])
        own.loglog(f[1:], cut.measured[1:], color="black", linewidth=0.7)
        own.axhline(max(cut.floor, 1e-30), color=RED, dashes=(4, 2), label="noise floor")
        own.set(ylabel=f"at the sensor ({'m²' if cut.unit == 'm' else 'm²/s²'}/Hz)", xlim=(f[1], f[-1]))
        own.set_title(name + ", as a head of water" * (cut.unit == "m"), loc="left", pad=2)
        surface.plot(f, cut.surface, color=GREY, linewidth=0.6, linestyle=":", label="left out")
        surface.plot(f[inside], cut.surface[inside], color=BLUE, label="used")
        surface.set(
            ylabel="surface (m²/Hz)", xlim=(0, 1.5 * cut.band[1]), ylim=(0, 1.3 * np.nanmax(cut.surface[inside]))
        )
        for axes in (own, surface):
            axes.axvspan(*cut.band, color=SHADE, linewidth=0, zorder=0)
            axes.set_xlabel("frequency (Hz)")
            axes.legend()
    return figure


def profiler_figure(profiler: ProfilerResult) -> Figure:
    """The variance against height with its fits, and each window's wavenumbers against that by dispersion."""
    figure = Figure(figsize=(WIDTH, 3.0))
    decay, agreement = figure.subplots(1, 2)
    names = ["vertical beam", "slanted beams"][-len(profiler.decay_fits) :]
    for name, fit, colour in zip(names, profiler.decay_fits.values(), (BLUE, RED), strict=False):
        decay.plot(fit.variance, fit.height, "o", color=colour, markersize=3, label=name)
        decay.plot(fit.fitted, fit.height, color=colour, linewidth=0.8)
    decay.set(xlabel="variance in the band, less noise (m²/s²)", ylabel="height above the bed (m)", ylim=(0, None))
    x, *others = np.array(list(profiler.wavenumbers.values()))
    for y, name, colour, marker in zip(others, ("by decay", "by lag"), (BLUE, GREEN), "os", strict=True):
        agreement.plot(x, y, marker, color=colour, markersize=3, label=name)
    if np.isfinite(x).any():
        ends = [0.8 * np.nanmin(x), 1.2 * np.nanmax(x)]
        agreement.plot(ends, ends, color=GREY, linewidth=0.7)
    agreement.set(xlabel="wavenumber by dispersion (rad/m)", ylabel="wavenumber (rad/m)")
    decay.legend()
    agreement.legend()
    return figure


def inertial_figure(turbulence: TurbulenceResult) -> Figure:
    """Each velocity's spectrum, with the -5/3 law and the noise that were fitted to it."""
    figure = Figure(figsize=(WIDTH, 2.7))
    grid = figure.subplots(1, len(turbulence.components), sharey=True, squeeze=False)[0]
    for (name, own), axes in zip(turbulence.components.items(), grid, strict=True):
        f = own._frequency[own._frequency >= 0.99 * own.band[0]]
        axes.loglog(own._frequency, own._density, "o", color="black", markersize=2)
        colour = BLUE if own.dissipation else GREY
        axes.loglog(f, own._level * f ** (-5 / 3) + own.noise, color=colour, label="-5/3 law and noise")
        if own.dissipation:
            axes.axvspan(*own.band, color=SHADE, linewidth=0, zorder=0)
        axes.set_title(f"{name}: slope {own.slope:.2f}" + ", refused" * (not own.dissipation), loc="left", pad=2)
        axes.set_xlabel("frequency (Hz)")
    grid[0].set_ylabel("density (m²/s²/Hz)")
    grid[0].legend()
    return figure


def windows_figure(result: Result) -> Figure:
    """The main values through a deployment."""
    known = {path: value.unit for row in result.windows for path, value in row.values.items()}
    paths = {key: path for key in _THROUGH_TIME for path in sorted(known, key=len)[::-1] if path.split(".")[-1] == key}
    paths = paths or {path: path for path in list(known)[:1]}
    figure = Figure(figsize=(WIDTH, 0.5 + 1.1 * len(paths)))
    grid = figure.subplots(len(paths), 1, sharex=True, squeeze=False)[:, 0]
    for (key, path), axes in zip(paths.items(), grid, strict=True):
        rows = (
            (np.mean(row.window) / 3600, own.value, own.u95) for row in result.windows if (own := row.values.get(path))
        )
        time, value, u95 = np.array(list(rows)).T
        axes.errorbar(time, value, u95, fmt="o", color=BLUE, markersize=2, elinewidth=0.6)
        axes.set(
            ylabel=f"{key.removeprefix('incident_')} ({known[path]})",
            yscale="log" if key == "dissipation" else "linear",
        )
    grid[-1].set_xlabel("time (h)")
    figure.align_ylabels()
    return figure
