"""The figure of a focused wave: its highest crest along the flume, and the surface at the focus."""

from matplotlib.figure import Figure

from ...results.result import Result
from .style import BLUE, GREY, RED, TRACE_COLOUR, new_figure


def focus_figure(result: Result) -> Figure:
    """Draw the highest crest at each place beside those of the probes, and the surface at the focus."""
    focus = result.focus
    assert focus and focus.curves and focus.crest
    curves = focus.curves
    figure = new_figure(3.0)
    along, in_time = figure.subplots(1, 2)
    along.plot(curves.x, 1000 * curves.crest, color=TRACE_COLOUR, label="incident wave")
    probes = [probe for probe in result.probes.values() if probe.crest_max and curves.x[0] <= probe.x <= curves.x[-1]]
    if probes:
        crests = [1000 * (probe.crest_max or 0) for probe in probes]
        along.plot([probe.x for probe in probes], crests, "s", color=BLUE, label="probes")
    along.set(xlabel="x (m)", ylabel="highest crest (mm)")
    in_time.axhline(0, color=GREY, linewidth=0.6)
    in_time.plot(curves.time, 1000 * curves.elevation, color=TRACE_COLOUR)
    in_time.set(xlabel="time (s)", ylabel="elevation (mm)")
    crest, crest_u95 = 1000 * focus.crest.value, 1000 * focus.crest.u95
    for axes, value, label in ((along, focus.x, "focus, with 95 % intervals"), (in_time, focus.time, None)):
        if value:
            axes.errorbar(value.value, crest, crest_u95, value.u95, "o", color=RED, markersize=3, label=label)
    figure.legend(loc="outside upper right", ncols=3)
    return figure
