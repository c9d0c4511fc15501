"""The figures of a model's channels: a response, a free decay, a reference run, impacts, and the loads on a wall."""

from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from tests.synthetic import G, flume, k_of, record_of, sea, train
from wavetank.analysis import analyse
from wavetank.analysis.report.figures.peaks import draw_exceedance
from wavetank.analysis.report.figures.style import (
    BLUE,
    GREEN,
    GREY,
    RED,
    TRACE_COLOUR,
    WINDOW_SHADE,
    legend_above,
    new_figure,
    set_row_title,
    shade_window,
)
from wavetank.analysis.report.figures.wall import wall_figure
from wavetank.tank import Record, make_tank

from .parts import DEPTH, LIGHT_GREY, MM, WATER_COLOUR, arrow, dimension, label, sketch_flume

RATE = 50
HEAVE = {"name": "heave", "kind": "motion", "axis": "z", "unit": "m"}


def conventions() -> Figure:
    """Show the signs of the three motions, and what an RAO and a phase lead are."""
    figure = new_figure(2.3)
    sketch, traces = figure.subplots(1, 2, width_ratios=[1, 1.6])
    sketch.fill_between([-2, 2], -1.2, 0, color=WATER_COLOUR, linewidth=0)
    sketch.add_patch(Rectangle((-0.7, -0.55), 1.4, 0.8, color=LIGHT_GREY))
    centre = (0, -0.15)
    arrow(sketch, centre, (1.3, centre[1]))
    label(sketch, "surge, x", (1.3, centre[1]), (0, -4))
    arrow(sketch, centre, (0, 1.15))
    label(sketch, "heave, z", (0, 1.15), (0, 2))
    arc = centre[1] * 1j + np.exp(1j * np.radians(np.linspace(78, 28, 12)))
    sketch.plot(arc.real[:-1], arc.imag[:-1], color=TRACE_COLOUR, linewidth=0.9)
    arrow(sketch, (arc[-2].real, arc[-2].imag), (arc[-1].real, arc[-1].imag))
    label(sketch, "pitch", (arc[5].real, arc[5].imag), (4, 2))
    arrow(sketch, (-1.9, 0.25), (-1.0, 0.25), BLUE)
    label(sketch, "waves", (-1.45, 0.25), (0, 3), BLUE)
    sketch.set(xlim=(-2, 2), ylim=(-1.2, 1.4), aspect="equal")
    sketch.set_axis_off()

    rao, lead = 1.5, 60
    angle = np.linspace(-200, 400, 300)
    traces.axhline(0, color=GREY, linewidth=0.5)
    traces.plot(angle, np.cos(np.radians(angle)), color=BLUE, label="incident wave at the model")
    traces.plot(angle, rao * np.cos(np.radians(angle + lead)), color=RED, label="channel")
    traces.vlines([-lead, 0], [rao, 1], 1.8, color=GREY, linestyle=":", linewidth=0.7)
    dimension(traces, f"lead φ = +{lead}°", (-lead, 1.75), (0, 1.75), (0, 5))
    dimension(traces, "a", (0, 0), (0, 1), (-2, 0), BLUE)
    arrow(traces, (180 - lead, 0), (180 - lead, -rao), RED, "<->")
    label(traces, "RAO × a", (180 - lead, -rao), (0, -3), RED)
    traces.set(xlabel="ωt (°)", ylabel="value / a", xticks=range(-180, 361, 90), xlim=(-200, 400), ylim=(-2, 2.4))
    legend_above(traces, 2)
    return figure


def free_decay() -> Figure:
    """Show the part of a decay test that is fitted, and the fit."""
    time = np.arange(22 * RATE) / RATE
    free = np.maximum(time - 4, 0)
    omega, ratio = 2 * np.pi / 1.4, 0.04
    pitch = 8 * np.clip(time - 1, 0, 1) * np.exp(-ratio * omega * free) * np.cos(omega * np.sqrt(1 - ratio**2) * free)
    channel = {"name": "pitch", "kind": "rotation", "axis": "y", "unit": "deg"}
    record = record_of({"pitch": pitch}, RATE, 0.03, unit="deg")
    found = analyse(record, make_tank(depth=DEPTH, channel=[channel]), kind="decay").channels["pitch"]

    figure = new_figure(2.2)
    axes = figure.subplots()
    curves = found.plot_data
    axes.plot(curves.time, np.degrees(curves.values), color=LIGHT_GREY, linewidth=2, label="recorded")
    axes.plot(curves.fitted_time, np.degrees(curves.fitted), color=RED, linewidth=0.8, label="fitted equation")
    shade_window(axes, found.window)
    axes.patches[-1].set_label("the part that is fitted")
    label(axes, "held", (3, 8), (0, -4))
    values = f"natural period {found.natural_period.value:.2f} s\ndamping ratio {found.damping_ratio.value:.3f}"
    label(axes, values, (13, 5.5), (1, 0))
    axes.set(xlabel="time (s)", ylabel="pitch (°)", xlim=(0, time[-1]))
    legend_above(axes, 3)
    return figure


def reference_run() -> Figure:
    """Show the two runs, and how the probe that they share gives the lag between them."""
    probes, place, length, late = {"A": 5.0, "M": 12.0}, 12.0, 30.0, 4 * RATE
    sent = train(1.25, 0.04, periods=40, calm=10)
    empty = flume(sent, probes, length=length)
    with_model = flume(sent, {"A": probes["A"]}, at=place, kr=0.5j, kt=0.8, length=length)
    with_model["heave"] = 0.7 * np.roll(empty["M"], 8)
    empty = {name: level[late:] for name, level in empty.items()}
    structure = {"kind": "other", "x": place}
    tank = make_tank(depth=DEPTH, length=length, probes=probes, structure=structure, channel=[HEAVE])
    result = analyse(record_of(with_model, RATE, 1e-4), tank, reference=record_of(empty, RATE, 1e-4, seed=1))
    lag = result.reference.lag.value

    figure = new_figure(3.7)
    (empty_sketch, empty_traces), (model_sketch, model_traces) = figure.subplots(2, 2, width_ratios=[1, 2.8])
    sketch_flume(empty_sketch, 20, probes)
    set_row_title(empty_sketch, "the reference run")
    sketch_flume(model_sketch, 20, {"A": probes["A"]})
    model_sketch.add_patch(Rectangle((place - 1.5, -0.25), 3, 0.4, color=RED))
    set_row_title(model_sketch, "the run with the model")
    spacing = 80
    for axes, records, colour in ((empty_traces, empty, BLUE), (model_traces, with_model, RED)):
        shared, at_model = records.values()
        time = np.arange(shared.size) / RATE
        axes.plot(time, spacing + MM * shared, color=TRACE_COLOUR, linewidth=0.7)
        axes.plot(time, MM * at_model, color=colour, linewidth=0.7)
        axes.set_yticks([spacing, 0], list(records))
        axes.set(xlim=(5, 45), ylim=(-30, spacing + 55))
    label(empty_traces, "the undisturbed wave", (5, 0), (3, 4), BLUE)
    label(model_traces, "the response", (5, 0), (3, 4), RED)
    label(model_traces, "with the model's echo", (37, spacing + 30), (0, 2))
    front = np.argmax(empty["A"] > 0.01) / RATE
    empty_traces.plot([front, front], [spacing, spacing + 45], ":", color=GREEN)
    model_traces.vlines([front, front + lag], spacing, spacing + 55, color=GREEN, linestyle=":", linewidth=1)
    arrow(model_traces, (front, spacing + 40), (front + lag, spacing + 40), GREEN)
    label(model_traces, f"lag, {lag:.2f} s", (front + lag, spacing + 40), (4, 0), GREEN)
    model_traces.set_xlabel("time in each record (s)")
    return figure


def impacts() -> Figure:
    """Show what is measured on one event, and the exceedance of all the events in a sea."""
    probe_rate, rate, static = 20, 500, 2.0
    level = sea({"A": 6.0}, duration=900, rate=probe_rate)[1]
    level *= np.clip(np.arange(level.size) / probe_rate / 4 - 3, 0, 1)
    is_high_crest = (level[1:-1] > np.maximum(level[:-2], level[2:])) & (level[1:-1] > 0.02)
    crests = np.flatnonzero(is_high_crest[: -5 * probe_rate]) + 1
    random = np.random.default_rng(1)
    peaks = np.zeros(level.size * rate // probe_rate)
    peaks[crests * rate // probe_rate] = 0.5 + 3 * random.weibull(1.2, crests.size)
    shape = np.append(np.linspace(0, 1, 20, endpoint=False), np.exp(-np.arange(200) / 25))
    force = static + np.convolve(peaks, shape)[: peaks.size] + random.normal(0, 0.02, peaks.size)
    fast = Record.from_arrays({"F [N]": force}, rate=rate)
    record = replace(record_of({"A": level}, probe_rate), other_rates=(fast,))
    tank = make_tank(depth=DEPTH, probes={"A": 6.0}, channel=[{"name": "F", "kind": "force", "x": 6.0}])
    found = analyse(record, tank).channels["F"]

    figure = new_figure(2.8)
    close_up, exceedance = figure.subplots(1, 2)
    event, zero = found.largest_event, found.static.value
    time = MM * (np.arange(force.size) / rate - event.time)
    start, end = MM * (event.start - event.time), MM * (event.end - event.time)
    shown = (time > -150) & (time < 350)
    in_event = (time >= start) & (time <= end)
    top = found.maximum.value
    close_up.plot(time[shown], force[shown], color=TRACE_COLOUR, linewidth=0.8)
    close_up.fill_between(time[in_event], zero, force[in_event], color=WINDOW_SHADE, linewidth=0)
    close_up.axhline(zero, color=GREY, linestyle="--", linewidth=0.7)
    label(close_up, "static level", (280, zero), (0, -3), GREY)
    close_up.plot([-75, 0], [top, top], ":", color=GREY, linewidth=0.7)
    close_up.vlines([start, 0], [zero, top], 1.08 * top, color=GREY, linestyle=":", linewidth=0.7)
    dimension(close_up, "peak", (-70, zero), (-70, top), (-3, 0))
    dimension(close_up, "rise time", (start, 1.06 * top), (0, 1.06 * top), (0, 4))
    label(close_up, "impulse", (22, zero), (0, 6))
    close_up.set(xlabel="time from the peak (ms)", ylabel="force (N)", xlim=(-150, 350), ylim=(0, 1.22 * top))
    set_row_title(close_up, "the highest event")

    events = found.events[found.events.counted]
    draw_exceedance(exceedance, events.peak, found.waves, events.saturated)
    exceedance.errorbar(0.02, found.peak_2pc.value, found.peak_2pc.u95, fmt="o", color=RED, label="peak_2pc")
    exceedance.set(xlabel="waves that exceed it (%)", ylabel="peak (N)")
    exceedance.legend(loc="upper left")
    set_row_title(exceedance, f"{len(events)} events in {found.waves} waves")
    return figure


def wall_pressures() -> Figure:
    """Show the report's figure of a wall, for standing waves at five pressure sensors."""
    period, wall = 1.6, 14.0
    probes = {"A": 8.0, "B": 8.35, "C": 8.9}
    heights = {"P1": 0.1, "P2": 0.3, "P3": 0.48, "P4": 0.58, "P5": 0.64}
    levels = flume(
        train(period, 0.08, periods=25), probes | {"wall": wall - 1e-6}, at=wall, kr=1.0, kt=0.0, length=wall
    )
    surface = levels.pop("wall")
    k = k_of(2 * np.pi / period, DEPTH)
    arrays = {f"{name} [m]": level for name, level in levels.items()}
    for name, height in heights.items():
        head = DEPTH - height + surface * np.cosh(k * min(height, DEPTH)) / np.cosh(k * DEPTH)
        arrays[f"{name} [Pa]"] = 1000 * G * np.maximum(head, 0)
    tank = make_tank(
        depth=DEPTH,
        probes=probes,
        structure={"kind": "wall", "x": wall, "height": 0.9},
        channel=[{"name": name, "kind": "pressure", "above_bed": height} for name, height in heights.items()],
        loads={"pressures": list(heights)},
    )
    return wall_figure(analyse(Record.from_arrays(arrays, rate=RATE), tank))


FIGURES = {
    "responses-conventions": conventions,
    "responses-decay": free_decay,
    "reference-runs-lag": reference_run,
    "loads-events": impacts,
    "structures-wall": wall_pressures,
}
