"""The figures of what probes record: single waves, windows, the separation, bursts and faults."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from tests.synthetic import flume, record_of, steady, strokes, train
from wavetank.analysis import analyse, zero_crossings
from wavetank.analysis.report.faults import predicted_traces
from wavetank.analysis.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    NEUTRAL_SHADE,
    ORANGE,
    PURPLE,
    RED,
    TRACE_COLOUR,
    WINDOW_SHADE,
    legend_above,
    new_figure,
    set_row_title,
    stacked_axes,
)
from wavetank.analysis.signal.separation import MIN_RESOLUTION, resolution
from wavetank.tank import make_tank
from wavetank.theory import group_velocity, wavenumber

from .parts import DEPTH, MM, arrow, dimension, label, sketch_flume

RATE = 50


def _draw_at_place(axes: Axes, elevation: np.ndarray, x: float, magnified: float) -> None:
    """Draw a probe's trace in a diagram of x against time, about the probe's own x."""
    axes.plot(np.arange(elevation.size) / RATE, x + magnified * elevation, color=TRACE_COLOUR, linewidth=0.6)


def _shade_at_place(axes: Axes, window: tuple[float, float], x: float, half_height: float) -> None:
    axes.fill_between(window, x - half_height, x + half_height, color=WINDOW_SHADE, linewidth=0, zorder=0)


def single_waves() -> Figure:
    """Show where a wave starts and ends, and what is measured on it."""
    time = np.arange(round(7.2 * RATE)) / RATE
    phase = 2 * np.pi * time / 1.8 - 2.6
    elevation = 0.02 * np.cos(phase) + 0.004 * np.cos(2 * phase) + 0.005 * np.cos(0.75 * 2 * np.pi * time / 1.8 + 2.2)
    elevation -= elevation.mean()
    waves = zero_crossings(elevation, RATE)

    figure = new_figure(2.3)
    axes = figure.subplots()
    axes.axhline(0, color=GREY, linewidth=0.6, linestyle="--", label="mean level")
    axes.plot(time, MM * elevation, color=TRACE_COLOUR)
    crossings = np.append(waves.start, waves.start[-1] + waves.period[-1])
    axes.plot(crossings, np.zeros(crossings.size), "o", color=GREEN, label="up-crossing")
    axes.plot(waves.crest_time, MM * waves.crest, "v", color=RED, label="crest")
    axes.plot(waves.trough_time, MM * waves.trough, "^", color=BLUE, label="trough")

    start, end = crossings[1:3]
    crest, trough, trough_time = MM * waves.crest[1], MM * waves.trough[1], waves.trough_time[1]
    axes.axvspan(start, end, color=WINDOW_SHADE, linewidth=0, zorder=0, label="one wave")
    axes.plot([waves.crest_time[1], trough_time], [crest, crest], ":", color=GREY, linewidth=0.7)
    arrow(axes, (trough_time, trough), (trough_time, crest), heads="<->")
    label(axes, "height H", (trough_time, crest / 2), (3, 0))
    dimension(axes, "period T", (start, -30), (end, -30), (0, 2))
    for edge, end_of_record in ((crossings[0], 0), (crossings[-1], time[-1])):
        axes.axvspan(edge, end_of_record, color=NEUTRAL_SHADE, linewidth=0, zorder=0)
    axes.patches[-1].set_label("not counted")
    axes.set(xlabel="time (s)", ylabel="elevation (mm)", xlim=(0, time[-1]), ylim=(-34, 32))
    legend_above(axes, 6)
    return figure


def windows() -> Figure:
    """Show the paths of a train's front through the flume, and the windows that lie between them."""
    period, start, structure, length = 1.25, 5.0, 16.0, 30.0
    probes = {"A": 9.0, "B": 9.25, "C": 9.65, "D": 19.0, "E": 19.4}
    sent = train(period, 0.04, periods=60, calm=start, after=5)
    records = flume(sent, probes, at=structure, kr=0.35, kt=0.8, length=length, beach=0.25, paddle=0.9)
    tank = make_tank(depth=DEPTH, length=length, probes=probes, structure={"kind": "other", "x": structure})
    result = analyse(record_of(records, RATE, 1e-4), tank)

    figure = new_figure(3.6)
    axes = figure.subplots()
    for name in ("A", "D"):
        _draw_at_place(axes, records[name], probes[name], magnified=60)
        _shade_at_place(axes, result.probes[name].window, probes[name], 2.3)
    speed = group_velocity(period, DEPTH)
    # Each path has the distance that the front has already travelled, and the places where the path starts and ends.
    paths = {
        "front of the waves": (0, 0, length, BLUE, "-"),
        "reflection from the structure": (structure, structure, 0, GREEN, "-"),
        "echo from the wavemaker": (2 * structure, 0, length, RED, "--"),
        "echo from the beach": (length, length, 0, PURPLE, "--"),
    }
    for name, (travelled, first, last, colour, line) in paths.items():
        distances = travelled + np.array([0, abs(last - first)])
        axes.plot(start + distances / speed, [first, last], line, color=colour, linewidth=1.3, label=name)
    axes.axhline(structure, color=GREY, linewidth=2.5, zorder=1)
    places = {0: "wavemaker", probes["A"]: "probe in front", structure: "structure", probes["D"]: "probe behind"}
    for x, name in (places | {length: "beach"}).items():
        label(axes, name, (65, x), (4, 0))
    axes.set(xlabel="time (s)", ylabel="x (m)", xlim=(0, 65), ylim=(0, length))
    handles = [*axes.get_legend_handles_labels()[0], Patch(color=WINDOW_SHADE, label="analysis window")]
    figure.legend(handles=handles, loc="outside upper center", ncols=3)
    return figure


def four_waves() -> Figure:
    """Show the four waves that meet at a structure, and the two arrays that measure them."""
    figure = new_figure(1.6)
    axes = figure.subplots()
    sketch_flume(axes, 20, {})
    axes.add_patch(Rectangle((9.3, -0.6), 1.0, 0.85, color=GREY))
    for places, name in (((4.5, 4.8, 5.3), "probes in front"), ((13.5, 13.8, 14.3), "probes behind")):
        axes.vlines(places, -0.15, 0.25, color=GREY)
        label(axes, name, (np.mean(places), 0.25), (0, 2))
    for name, x in {"wavemaker": 0.9, "structure": 9.8, "beach": 19.4}.items():
        label(axes, name, (x, 0.25), (0, 2))
    waves = {
        "A: incident": (2.0, 4.5, -0.38, BLUE),
        "B: reflected": (4.5, 2.0, -0.72, RED),
        "C: transmitted": (11.0, 13.5, -0.38, GREEN),
        "D: the beach's echo": (13.5, 11.0, -0.72, PURPLE),
    }
    for name, (start, end, z, colour) in waves.items():
        arrow(axes, (start, z), (end, z), colour)
        label(axes, name, (max(start, end), z), (5, 0), colour)
    return figure


def blind_spacings() -> Figure:
    """Show at which frequencies two probes, and three, can tell the incident wave from the reflected one."""
    frequency = np.linspace(0.001, 2.0, 1000)
    k = wavenumber(2 * np.pi * frequency, DEPTH)
    pair = resolution(np.array([0, 0.65]), k, k)
    three = resolution(np.array([0, 0.25, 0.65]), k, k)

    figure = new_figure(2.5)
    axes = figure.subplots()
    axes.plot(frequency, pair, color=RED, label="two probes, 0.65 m apart")
    axes.plot(frequency, three, color=BLUE, label="with a third, 0.25 m from the first")
    axes.fill_between(
        frequency, 0, 1.05, pair < MIN_RESOLUTION, color=NEUTRAL_SHADE, linewidth=0, label="two are blind"
    )
    axes.axhline(MIN_RESOLUTION, color=GREY, linestyle="--", linewidth=0.7)
    label(axes, f"limit, {MIN_RESOLUTION:.3f}", (0.6, MIN_RESOLUTION), (0, 2), GREY)
    wavelengths = {0.25: "L/4", 0.5: "L/2", 1.0: "L", 1.5: "3L/2"}
    top = axes.secondary_xaxis("top")
    top.set_xticks(np.interp(list(wavelengths), 0.65 * k / (2 * np.pi), frequency), list(wavelengths.values()))
    top.set_xlabel("spacing of the two probes, where L is the wavelength")
    axes.set(xlabel="frequency (Hz)", ylabel="resolution", xlim=(0, 2), ylim=(0, 1.05))
    figure.legend(loc="outside lower center", ncols=3)
    return figure


def burst_gates() -> Figure:
    """Show a burst that spreads along an empty flume, with its gates, one tracked crest and the beach's echo."""
    probes, length = {"A": 2.0, "B": 4.0, "C": 6.0, "D": 8.0}, 15.0
    sent = strokes(1.1, count=1, every=45, rate=RATE)
    records = flume(sent, probes, length=length, beach=0.35)
    tank = make_tank(depth=DEPTH, length=length, probes=probes)
    result = analyse(record_of(records, RATE, 5e-5), tank, upstream=["A", "B"], downstream=["C", "D"])
    (burst,) = result.bursts
    tracked = [crest for crest in burst.crests if crest.keys() == probes.keys()]
    crest = min(tracked, key=lambda crest: crest["D"].ratio or np.inf)

    figure = new_figure(3.1)
    traces, ratios = figure.subplots(1, 2, width_ratios=[3.2, 1], sharey=True)
    magnified = 35
    for name, x in probes.items():
        _draw_at_place(traces, records[name], x, magnified)
        _shade_at_place(traces, burst.gates[name], x, 0.9)
    tops = [x + magnified * crest[name].crest for name, x in probes.items()]
    traces.plot([crest[name].time for name in probes], tops, "o-", color=RED, markersize=3, label="one crest, tracked")
    traces.collections[-1].set_label("gate")
    label(traces, "echo from the beach", (30.5, 8.3), (0, 2), GREY)
    traces.set(xlabel="time (s)", ylabel="x of the probe (m)", xlim=(4, 42), ylim=(0.9, 9.1))
    legend_above(traces, 2)

    ratios.plot([crest[name].ratio for name in probes], list(probes.values()), "o-", color=RED, markersize=3)
    ratios.axvline(result.kt.value, color=BLUE)
    label(ratios, f"whole burst: Kt = {result.kt.value:.2f}", (result.kt.value, 6), (3, 0), BLUE, rotation=90)
    label(ratios, "that crest", (crest["B"].ratio, 4), (-5, -3), RED)
    ratios.set(xlabel="height ratio", xlim=(0, 1.2))
    return figure


def faults() -> Figure:
    """Show three faults, and what is done about each."""
    probes = {"A": 6.0, "B": 6.25, "C": 6.65, "D": 6.9}
    sound = steady(probes, period=1.25, kr=0.2, duration=60)
    time = np.arange(sound["B"].size) / RATE
    broken = [
        sound["B"] + 0.03 * np.isin(np.arange(time.size), [1432, 1433, 1561]),
        sound["B"] + 0.025 * (time > 30),
        np.where((time > 29.4) & (time < 33.6), np.nan, sound["B"]),
    ]

    figure = new_figure(3.7)
    rows = stacked_axes(figure, [1] * len(broken))
    for axes, recorded in zip(rows, broken, strict=True):
        result = analyse(record_of(sound | {"B": recorded}, RATE, 1e-4), make_tank(depth=DEPTH, probes=probes))
        probe = result.probes["B"]
        used = np.where(probe.trace.lost, np.nan, probe.trace.level)
        axes.plot(time, MM * recorded, color=ORANGE, label="as recorded")
        axes.plot(time, MM * used, color=TRACE_COLOUR, label="as used")
        if probe.trace.lost.any():
            predicted = np.where(probe.trace.lost, predicted_traces(result)["B"].level, np.nan)
            axes.plot(time, MM * predicted, "--", color=GREEN, label="predicted by the other probes")
        fault = probe.annotations[0]
        set_row_title(axes, f"{fault.action} ({fault.cause})")
        axes.set(xlim=(25, 37), ylim=(-55, 55))
    rows[1].set_ylabel("elevation (mm)")
    rows[-1].set_xlabel("time (s)")
    figure.legend(*rows[-1].get_legend_handles_labels(), loc="outside upper right", ncols=3)
    return figure


FIGURES = {
    "measuring-waves": single_waves,
    "measuring-windows": windows,
    "wave-field-four-waves": four_waves,
    "wave-field-resolution": blind_spacings,
    "bursts-gates": burst_gates,
    "faults-actions": faults,
}
