"""The figures of irregular seas: their separation, their directions, and their pressure at the bed."""

import numpy as np
from matplotlib.figure import Figure

from tests.synthetic import G, k_of, record_of, ring, sea, short_crested
from wavetank.analysis import analyse
from wavetank.analysis.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    NEUTRAL_SHADE,
    ORANGE,
    RED,
    TRACE_COLOUR,
    legend_above,
    new_figure,
    set_row_title,
    shade_window,
)
from wavetank.tank import Record, make_tank
from wavetank.theory import dynamic_pressure, jonswap, spreading, wavelength

from .parts import DEPTH, LIGHT_GREY, MM, arrow, label

RATE = 20
CM2 = 1e4


def separated_sea() -> Figure:
    """Show a sea's incident wave beside a probe's signal, its separated spectra, and Kr at each frequency."""

    def true_kr(frequency: np.ndarray) -> np.ndarray:
        return 0.9 * np.exp(-((frequency / 1.1) ** 2))

    probes = {"A": 6.0, "B": 6.65}
    records, _ = sea(probes, hm0=0.06, tp=1.5, gamma=2, duration=1200, rate=RATE, kr=true_kr, at=11.0)
    tank = make_tank(depth=DEPTH, probes=probes, structure={"kind": "other", "x": 11.0})
    found = analyse(record_of(records, RATE, 1e-4), tank).sea

    figure = new_figure(4.2)
    panels = figure.subplot_mosaic([["series", "series"], ["spectra", "kr"]], height_ratios=[1, 1.4])
    series, spectra, kr = panels.values()
    series.plot(np.arange(records["A"].size) / RATE, MM * records["A"], color=LIGHT_GREY, linewidth=2, label="probe")
    series.plot(found.series.time, MM * found.series.incident, color=BLUE, label="incident")
    series.plot(found.series.time, MM * found.series.reflected, color=RED, linewidth=0.7, label="reflected")
    series.set(xlabel="time (s)", ylabel="elevation (mm)", xlim=(200, 220), ylim=(-60, 60))
    legend_above(series, 3)

    for axes in (spectra, kr):
        for unresolved in found.unresolved["upstream"]:
            axes.axvspan(*unresolved, color=NEUTRAL_SHADE, linewidth=0, zorder=0.5)
        axes.set(xlabel="frequency (Hz)", xlim=(0.3, 1.5))
    kr.patches[-1].set_label("unresolved")
    spectra.plot(found.incident.frequency, CM2 * found.incident.density, color=BLUE, label="incident")
    spectra.plot(found.reflected.frequency, CM2 * found.reflected.density, color=RED, label="reflected")
    spectra.set(ylabel="density (cm²/Hz)", ylim=(0, None))
    legend_above(spectra, 3)
    frequency = np.linspace(0.3, 1.5, 100)
    kr.plot(frequency, true_kr(frequency), color=TRACE_COLOUR, linewidth=0.7, label="true")
    kr.plot(found.curves.frequency, found.curves.kr, "o", color=RED, markersize=2.5, label="measured")
    kr.set(ylabel="Kr", ylim=(0, 1))
    legend_above(kr, 3)
    return figure


def directions() -> Figure:
    """Show a ring of probes, and the spreading that each method finds with it."""
    direction, s, depth = 30, 25, 1.0
    probes = ring(x=0, y=0)
    found = analyse(short_crested(probes, [(direction, s)], depth=depth), make_tank(depth=depth, probes=probes))

    figure = new_figure(2.8)
    plan, spread = figure.subplots(1, 2, width_ratios=[1, 1.9])
    plan.plot([at["x"] for at in probes.values()], [at["y"] for at in probes.values()], "o", color=TRACE_COLOUR)
    tip = 0.95 * np.exp(1j * np.radians(direction))
    arc = 0.7 * np.exp(1j * np.radians(np.linspace(0, direction)))
    arrow(plan, (0, 0), (tip.real, tip.imag), BLUE)
    plan.plot([0, 1], [0, 0], ":", color=GREY)
    plan.plot(arc.real, arc.imag, color=BLUE, linewidth=0.7)
    label(plan, f"{direction}°", (0.68, 0.17), (3, 0), BLUE)
    label(plan, "direction\nof travel", (0.72, tip.imag), (0, 3), BLUE)
    plan.set(xlabel="x (m)", ylabel="y (m)", xlim=(-0.65, 1.05), ylim=(-0.85, 0.85), aspect="equal")
    set_row_title(plan, f"five probes; wavelength {wavelength(1.4, depth):.1f} m")

    angles = np.linspace(-45, 105, 200)
    spread.fill_between(angles, spreading(angles, direction, s), color=NEUTRAL_SHADE, linewidth=0, label="true")
    for (name, estimate), colour in zip(found.directional.methods.items(), (ORANGE, GREEN, BLUE), strict=True):
        spread.plot(found.directional.angles, estimate.density, color=colour, label=f"{name}: {estimate.spread:.0f}°")
    true_spread = np.degrees(np.sqrt(2 / (s + 1)))
    spread.collections[0].set_label(f"true: {true_spread:.0f}°")
    spread.set(xlabel="direction (°)", ylabel="share of the variance per degree", xlim=(-45, 105), ylim=(0, None))
    spread.legend(title="spread", alignment="left", loc="upper right")
    return figure


def pressure_at_the_bed() -> Figure:
    """Show why the surface's spectrum is found from a pressure only up to a cut."""
    hm0, tp, above_bed = 0.06, 1.5, 0.05
    surface = sea({"at": 0.0}, hm0=hm0, tp=tp, duration=1200, rate=RATE)[1]
    k = k_of(2 * np.pi * np.fft.rfftfreq(surface.size, 1 / RATE), DEPTH)
    head = np.fft.irfft(np.fft.rfft(surface) * np.cosh(k * above_bed) / np.cosh(k * DEPTH))
    head += DEPTH - above_bed + np.random.default_rng(0).normal(0, 5e-4, head.size)
    channel = {"name": "p", "kind": "pressure", "above_bed": above_bed}
    record = Record.from_arrays({"p [Pa]": 1000 * G * head}, rate=RATE)
    spectrum = analyse(record, make_tank(depth=DEPTH, atmosphere=0, channel=[channel])).channels["p"].surface_spectrum

    figure = new_figure(2.7)
    factor, densities = figure.subplots(1, 2, width_ratios=[1, 1.6])
    frequency = np.linspace(0.05, 2, 200)
    kp = dynamic_pressure(2.0, 1 / frequency, DEPTH, above_bed - DEPTH) / (1000 * G)
    factor.plot(frequency, kp, color=TRACE_COLOUR)
    factor.axhline(0.1, color=GREY, linestyle="--", linewidth=0.7)
    label(factor, "limit, 0.1", (0.45, 0.1), (0, 2), GREY)
    factor.set(ylabel="Kp", ylim=(0, 1.03))

    is_used = (spectrum.frequency >= spectrum.band[0]) & (spectrum.frequency <= spectrum.band[1])
    uncut = np.interp(frequency, spectrum.frequency, spectrum.measured) / kp**2
    densities.plot(frequency, CM2 * jonswap(frequency, hm0, tp), color=LIGHT_GREY, linewidth=3, label="true surface")
    densities.plot(spectrum.frequency, CM2 * spectrum.measured, color=TRACE_COLOUR, label="at the sensor")
    densities.plot(frequency, CM2 * uncut, ":", color=RED, label="divided by Kp², with no cut")
    densities.plot(spectrum.frequency[is_used], CM2 * spectrum.surface[is_used], color=BLUE, label="surface, as used")
    label(densities, "noise", (1.7, CM2 * spectrum.floor), (0, 5))
    densities.set(ylabel="density (cm²/Hz)", yscale="log", ylim=(1e-4, 100))
    for axes in (factor, densities):
        shade_window(axes, spectrum.band)
        axes.set(xlabel="frequency (Hz)", xlim=(0, 2))
    densities.patches[-1].set_label("band")
    figure.legend(loc="outside upper right", ncols=5, columnspacing=1.2)
    return figure


FIGURES = {"irregular-separation": separated_sea, "directions-ring": directions, "below-pressure": pressure_at_the_bed}
