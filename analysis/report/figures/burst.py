"""The tracked crests of a burst in the x-t plane."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....tank.setup.geometry import obstacle_span
from ...results.burst import Burst
from ...results.result import Result
from .style import BLUE, GREEN, GREY, RED, WIDTH
from .traces import SHADE


def _draw_paths(axes: Axes, burst: Burst, result: Result) -> None:
    probes = {name: probe for name, probe in result.probes.items() if name in burst.gates and probe.trace}
    places = sorted({probe.x for probe in probes.values()})
    start = min(a for a, _ in burst.gates.values())
    end = max(b for _, b in burst.gates.values())
    start, end = start - 0.05 * (end - start), end + 0.05 * (end - start)
    reach = 0.3 * (np.ptp(places) / max(len(places) - 1, 1) or 1)
    pieces = {name: (probe.trace, probe.trace.part((start, end))) for name, probe in probes.items() if probe.trace}
    highest = max(np.ptp(trace.level[part]) for trace, part in pieces.values()) / 2 or 1
    if span := obstacle_span(result.tank):
        axes.axhspan(*span, color="#b9b2a5", linewidth=1)
    for name, (trace, part) in pieces.items():
        y = trace.level[part] - np.median(trace.level[part])
        axes.fill_between(burst.gates[name], trace.x - reach, trace.x + reach, color=SHADE, linewidth=0)
        time = trace.start + np.arange(part.start, part.stop) / trace.rate
        axes.plot(time, trace.x + y * reach / highest, color="#222222", linewidth=0.6)
        axes.text(start, trace.x, f" {name}", va="bottom")
    for crest in burst.crests:
        doubtful = any(sighting.doubts for sighting in crest.values())
        style, colour, face = ("o:", GREY, "white") if doubtful else ("o-", RED, RED)
        times, x = [s.time for s in crest.values()], [probes[name].x for name in crest]
        axes.plot(times, x, style, color=colour, markerfacecolor=face, markersize=2.5, linewidth=0.7)
    axes.plot([], [], "o-", color=RED, markersize=2.5, linewidth=0.7, label="tracked crest")
    axes.plot([], [], "o:", color=GREY, markerfacecolor="white", markersize=2.5, linewidth=0.7, label="doubtful crest")
    axes.fill_between([], [], color=SHADE, label="gate")
    axes.set(xlabel="time (s)", ylabel="x (m)", xlim=(start, end))
    axes.set_ylim(places[0] - 1.2 * reach, places[-1] + 1.2 * reach)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, borderaxespad=0)


def crests_figure(result: Result) -> Figure:
    """The first burst's crests and, if there are more bursts, each one's Kr and Kt."""
    each = [(key, colour) for key, colour in (("kt", GREEN), ("kr", BLUE)) if key in result.burst_scatter]
    figure = Figure(figsize=(WIDTH, 3.2 + 1.4 * bool(each)))
    column = figure.subplots(1 + bool(each), squeeze=False, height_ratios=[2.4, 1][: 1 + bool(each)])[:, 0]
    _draw_paths(column[0], result.bursts[0], result)
    for key, colour in each:
        values = np.array([getattr(burst, key) for burst in result.bursts], dtype=float)
        column[1].plot(np.arange(1, values.size + 1), values, "o", color=colour, label=key.capitalize())
        column[1].axhline(np.nanmean(values), color=colour, linewidth=0.5)
    if each:
        column[1].set(xlabel="burst", ylim=(0, 1.15 * max(column[1].get_ylim()[1], 1)))
        column[1].locator_params(axis="x", integer=True)
        column[1].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
    return figure
