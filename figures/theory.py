"""The figures of theory: a wave, the models of transmission, diffraction, a floating section and the flume."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.patches import Ellipse

from wavetank.analysis import predict
from wavetank.analysis.report.figures.style import (
    BED_COLOUR,
    BLUE,
    GREEN,
    GREY,
    LABEL_BOX,
    RED,
    TRACE_COLOUR,
    legend_above,
    new_figure,
    set_row_title,
)
from wavetank.tank import make_tank
from wavetank.theory import Obstacle, orbital_velocity, transmission, wavelength
from wavetank.theory.flume import run_flume
from wavetank.theory.obstacles.sections.mesh import BACK, BODY, FRONT, SURFACE, make_mesh
from wavetank.theory.obstacles.sections.outline import rounded_box, wet_edges

from .parts import DEPTH, LIGHT_GREY, MM, WATER_COLOUR, arrow, dimension, label


def wave() -> Figure:
    """Show the symbols of a wave, and the orbits of the water under it."""
    period, height = 1.25, 0.14
    length = wavelength(period, DEPTH)
    x = np.linspace(-0.9, 2.9, 300)
    amplitude = height / 2
    surface = amplitude * np.cos(2 * np.pi * x / length)

    figure = new_figure(2.1)
    axes = figure.subplots()
    axes.fill_between(x, -DEPTH, surface, color=WATER_COLOUR, linewidth=0)
    axes.fill_between(x, -DEPTH - 0.04, -DEPTH, color=BED_COLOUR, linewidth=0)
    axes.plot(x, surface, color=BLUE)
    axes.axhline(0, color=GREY, linestyle="--", linewidth=0.6)
    label(axes, "still water", (-0.3, 0), (0, -3), GREY)
    axes.vlines([0, length], amplitude, 0.22, color=GREY, linestyle=":", linewidth=0.7)
    dimension(axes, "wavelength L", (0, 0.2), (length, 0.2), (0, 2))
    axes.plot([0, length / 2], [amplitude, amplitude], ":", color=GREY, linewidth=0.7)
    arrow(axes, (length / 2, -amplitude), (length / 2, amplitude), heads="<->")
    label(axes, "height H = 2a", (length / 2, amplitude / 2), (4, 1))
    dimension(axes, "depth h", (length / 4, -DEPTH), (length / 4, 0), (3, 0))
    arrow(axes, (length + 0.08, 0.17), (length + 0.5, 0.17), BLUE)
    label(axes, "celerity c", (length + 0.29, 0.17), (0, 3), BLUE)
    arrow(axes, (-0.8, 0), (-0.55, 0))
    label(axes, "x", (-0.6, 0), (0, 4))
    arrow(axes, (-0.8, 0), (-0.8, 0.25))
    label(axes, "z", (-0.8, 0.22), (4, 0))
    for z in (-0.1, -0.25, -0.38, -0.48, -0.56):
        across, up = np.array(orbital_velocity(height, period, DEPTH, z)) * period / np.pi
        axes.add_patch(Ellipse((length, z), across, up, fill=False, color=BLUE, linewidth=0.7))
    label(axes, "orbits of the water", (length - 0.08, -0.32), (-2, 0), BLUE)
    axes.set(xlim=(x[0], x[-1]), ylim=(-DEPTH - 0.04, 0.3), aspect="equal")
    axes.set_axis_off()
    return figure


def models_of_a_barrier() -> Figure:
    """Show how far two formulas for Kt are from the exact solution, outside their ranges."""
    barrier = Obstacle.barrier(depth=1.0, draft=0.2, length=0.4)
    periods = np.geomspace(0.6, 4.0, 40)
    sweep = [transmission(barrier, period) for period in periods]

    figure = new_figure(2.5)
    axes = figure.subplots()
    for name, colour in {"exact": TRACE_COLOUR, "macagno": RED, "energy_flux": BLUE}.items():
        kt = np.array([models[name].kt for models in sweep])
        is_valid = [models[name].valid for models in sweep]
        axes.plot(periods, kt, ":", color=colour, linewidth=1.3)
        axes.plot(periods, np.where(is_valid, kt, np.nan), color=colour, linewidth=1.3, label=name)
    axes.plot([], [], ":", color=GREY, linewidth=1.3, label="outside its range")
    axes.set(xlabel="period (s)", ylabel="Kt", xlim=(periods[0], periods[-1]), ylim=(0, 1.02))
    legend_above(axes, 4)
    return figure


def diffraction() -> Figure:
    """Show the shadow behind a breakwater's tip, in regular waves and in a short-crested sea."""
    breakwater = {"kind": "breakwater", "x": 8.0, "y": [-np.inf, 0.0]}
    tank = make_tank(depth=0.4, probes={"I": {"x": 3.0, "y": 7.0}}, structure=breakwater)
    x = np.linspace(4, 18, 141)
    y = np.linspace(-6, 5, 111)
    levels = [0, 0.2, 0.4, 0.7, 0.95, 1.05, 1.2, 1.5, 1.8, 2.4]
    colours = {"cmap": "RdBu_r", "norm": BoundaryNorm(levels, 256), "levels": levels}

    figure = new_figure(2.8)
    cases = {"regular waves": {}, "a sea with spreading, s = 10": {"spreading": 10}}
    for axes, (title, waves) in zip(figure.subplots(1, 2, sharey=True), cases.items(), strict=True):
        pattern = predict(tank, 1.4, **waves).models["diffraction"].pattern
        bands = axes.contourf(x, y, pattern(x, y[:, None]), **colours)
        axes.plot([8, 8], [y[0], 0], color="black", linewidth=3, solid_capstyle="butt")
        arrow(axes, (4.6, 3.2), (7.2, 3.2))
        label(axes, "waves", (5.9, 3.2), (0, 4), bbox=LABEL_BOX)
        axes.set(xlabel="x (m)", aspect="equal")
        set_row_title(axes, title)
    figure.axes[0].set_ylabel("y (m)")
    figure.colorbar(bands, ax=figure.axes, label="Kd", ticks=levels, format="{x:g}", shrink=0.85)
    return figure


def section() -> Figure:
    """Show the panels round a section, and its heave, Kr and Kt against the period."""
    shape = {"length": 0.4, "draft": 0.2, "bilge": 0.05}
    body = {"width": 0.586, "free": ["heave"], "damping": [0, 20, 0]}
    tank = make_tank(depth=DEPTH, probes={"A": 6.0}, structure={"kind": "section", "x": 9.0} | shape, body=body)
    periods = np.linspace(0.7, 2.0, 40)
    sweep = [predict(tank, period) for period in periods]
    outline = rounded_box(**shape)
    mesh = make_mesh(wet_edges(outline, DEPTH), DEPTH, wavelength(1.2, DEPTH))

    figure = new_figure(2.9)
    panels, curves = figure.subplots(1, 2, width_ratios=[1, 1.35])
    panels.fill_between([-0.48, 0.48], -DEPTH, 0, color=WATER_COLOUR, linewidth=0)
    panels.fill_between([-0.48, 0.48], -DEPTH - 0.03, -DEPTH, color=BED_COLOUR, linewidth=0)
    panels.fill(*np.transpose(outline), color=LIGHT_GREY, linewidth=0)
    for part, colour in {BODY: TRACE_COLOUR, SURFACE: BLUE, FRONT: GREEN, BACK: GREEN}.items():
        edges = mesh.edges[mesh.parts == part]
        panels.add_collection(LineCollection(edges, color=colour, linewidth=0.5))
        panels.plot(*edges[:, 0].T, ".", color=colour, markersize=2.2)
    label(panels, "section", (0, -0.1))
    label(panels, "surface", (0.245, 0), (0, 3), BLUE)
    label(panels, "matched to\nopen water", (0.28, -0.45), (-2, 0), GREEN)
    panels.set(xlabel="x (m)", ylabel="z (m)", xlim=(-0.48, 0.48), ylim=(-DEPTH - 0.03, 0.08), aspect="equal")

    heave = [wave.body.motion["heave"].amplitude for wave in sweep]
    curves.plot(periods, heave, color=TRACE_COLOUR, label="heave (m/m)")
    curves.plot(periods, [wave.models["panels"].kr for wave in sweep], color=RED, label="Kr")
    curves.plot(periods, [wave.models["panels"].kt for wave in sweep], color=GREEN, label="Kt")
    curves.set(xlabel="period (s)", ylabel="ratio to the incident wave", xlim=(periods[0], periods[-1]), ylim=(0, None))
    legend_above(curves, 3)
    return figure


def steep_waves() -> Figure:
    """Show the surface that a piston makes, beside that of a small stroke, which is scaled up to it."""
    rate, period, stroke, scale = 20, 1.2, 0.1, 100
    time = np.arange(round(14.4 * rate) + 1) / rate
    motion = stroke / 2 * np.sin(2 * np.pi * time / period) * np.minimum(time / (2 * period), 1)
    x = np.linspace(0.1, 10, 400)
    steep, small = (run_flume(motion / share, rate, DEPTH, x, period=period).elevation[:, -1] for share in (1, scale))

    figure = new_figure(2.1)
    axes = figure.subplots()
    axes.axhline(0, color=GREY, linewidth=0.5)
    axes.plot(x, MM * scale * small, "--", color=GREY, label=f"a stroke of {MM * stroke / scale:g} mm, times {scale}")
    axes.plot(x, MM * steep, color=BLUE, linewidth=1.3, label=f"a stroke of {MM * stroke:g} mm")
    axes.set(xlabel="distance from the piston (m)", ylabel="elevation (mm)", xlim=(0, x[-1]))
    legend_above(axes, 2)
    return figure


FIGURES = {
    "theory-wave": wave,
    "theory-barrier": models_of_a_barrier,
    "structures-diffraction": diffraction,
    "sections-panels": section,
    "flume-steep-waves": steep_waves,
}
