"""Drawing a campaign's charts: any value against any other, in series and panels, beside theory."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...campaign.series import Chart, Curve, Point, Series
from ...campaign.theory_curves import FULL_THEORY
from ...campaign.variables import LABEL, NOMINAL_HEIGHT, NOMINAL_PERIOD, Scaling, Variable
from ..tables.campaign import shown_unit
from ..tables.cells import in_sentence
from .style import GREY, SERIES_COLOURS, SERIES_MARKERS, WIDTH, new_figure, set_phase_axis

# With more series than this in a panel, the closed formulas would hide the measurements.
_MAX_SERIES_WITH_FORMULAS = 3
_MAX_COLUMNS = 3
_FORMULA_DASHES = ((0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 2)), (0, (8, 2, 2, 2)))
_THEORY_POINT: dict[str, Any] = {"marker": "_", "markersize": 16, "markeredgewidth": 1.2}
_EMPTY_FLUME: dict[str, Any] = {"color": "#999999", "marker": "x"}
_AXIS_NAMES = {NOMINAL_PERIOD: "target period", NOMINAL_HEIGHT: "target height", "group": "", "set_up": ""}


class DataPoint(NamedTuple):
    """A measured point. It is `doubtful` if it includes a run with a warning."""

    x: float
    y: float
    u95: float
    doubtful: bool


def draw_points(axes: Axes, points: Sequence[DataPoint], **style: Any) -> None:
    """Draw points with their 95 % intervals. Doubtful points are pale."""
    for doubtful, alpha in ((False, 1), (True, 0.45)):
        if selected := [point for point in points if point.doubtful == doubtful]:
            x, y, u95, _ = np.transpose(selected)
            axes.errorbar(x, y, u95, linestyle="none", elinewidth=0.7, capsize=1.5, alpha=alpha, **style)


def series_style(rank: int | None, count: int, *, ordered: bool = False) -> dict[str, Any]:
    """Return the colour and the marker of a series. Many series that differ in one number get a scale of colours."""
    if rank is None:
        return _EMPTY_FLUME
    colour = SERIES_COLOURS[rank % len(SERIES_COLOURS)]
    if ordered and count > 4:
        colour = colormaps["viridis"](0.88 * rank / (count - 1))
    return {"color": colour, "marker": SERIES_MARKERS[rank % len(SERIES_MARKERS)]}


def variable_label(variable: Variable, scaling: Scaling | None = None) -> str:
    """Return the label of an axis, such as `period (s)`."""
    name = _AXIS_NAMES.get(variable.name, variable.label if variable.is_setting else in_sentence(variable.label))
    symbol = shown_unit(variable, scaling).symbol
    return f"{name} ({symbol})" if symbol else name


def add_legend(figure: Figure, entries: dict[str, Line2D]) -> float:
    """Put a legend at the foot of a figure, in as many columns as fit. Return its height in inches."""
    if not entries:
        return 0.0
    columns = int(np.clip(112 // (max(map(len, entries)) + 8), 1, 6))
    figure.legend(list(entries.values()), list(entries), loc="outside lower center", ncols=columns)
    return 0.168 * ceil(len(entries) / columns) + 0.08


class _ChartPlotter:
    """Draws panels, and collects the entries of their one legend."""

    def __init__(self, charts: Sequence[Chart]) -> None:
        all_series = [series for chart in charts for panel in chart.panels.values() for series in panel]
        count = 1 + max((series.rank or 0 for series in all_series), default=0)
        self._style = partial(series_style, count=count, ordered=charts[0].ordered)
        self._dashes: dict[str, Any] = defaultdict(partial(next, cycle(_FORMULA_DASHES)))
        names = (point.x for series in all_series for point in series.points if isinstance(point.x, str))
        self._categories = list(dict.fromkeys(names))
        self.outside_their_range: list[tuple[Axes, Chart, list[tuple[Curve, Any]]]] = []
        in_order = sorted(all_series, key=lambda series: (series.rank is None, series.rank or 0))
        self.legend = {
            series.name: Line2D([], [], linestyle="none", **self._style(series.rank))
            for series in in_order
            if series.name
        }

    def _position(self, x: Any, chart: Chart) -> float:
        return self._categories.index(x) if isinstance(x, str) else x * shown_unit(chart.x).factor

    def draw_points(self, axes: Axes, chart: Chart, series: Series, **style: Any) -> None:
        factor = shown_unit(chart.y).factor

        def scaled(point: Point) -> DataPoint:
            # On a logarithmic axis, an interval must stay above zero.
            u95 = min(point.u95, 0.95 * abs(point.y)) if axes.get_yscale() == "log" else point.u95
            return DataPoint(self._position(point.x, chart), factor * point.y, factor * u95, point.condition.doubtful)

        is_bound = [chart.y.name in point.condition.lower_bounds for point in series.points]
        style = self._style(series.rank) | style
        points = [scaled(point) for point in series.points]
        draw_points(axes, [point for point, bound in zip(points, is_bound, strict=True) if not bound], **style)
        if bounds := [point[:2] for point, bound in zip(points, is_bound, strict=True) if bound]:
            axes.plot(*np.transpose(bounds), linestyle="none", marker=10, markersize=7, color=style["color"])
            self.legend["at least this: a sensor saturated"] = Line2D([], [], color=GREY, marker=10, linestyle="none")

    def _draw_curve(self, axes: Axes, chart: Chart, curve: Curve, colour: Any) -> None:
        x = [self._position(each, chart) for each in curve.x]
        style: dict[str, Any] = {"linewidth": 0.9}
        if curve.model != FULL_THEORY:
            style = {"linewidth": 0.7, "linestyle": self._dashes[curve.model]}
        is_joined = len(set(x)) == len(x) > 1 and not self._categories
        if curve.at_points and not is_joined:
            style = (
                _THEORY_POINT
                | {"linestyle": "none"}
                | ({} if curve.model == FULL_THEORY else {"marker": "+", "markersize": 7})
            )
        axes.plot(x, curve.y * shown_unit(chart.y).factor, color=colour, **style)
        name = curve.model if curve.valid else f"{curve.model} (outside its range)"
        self.legend.setdefault(name, Line2D([], [], color=GREY, **style))

    def draw_panel(self, axes: Axes, chart: Chart, panel: Sequence[Series]) -> None:
        """Draw the series of one panel. A formula that is outside its range does not widen the axes."""
        with_formulas = sum(series.rank is not None for series in panel) <= _MAX_SERIES_WITH_FORMULAS
        outside = []
        for series in panel:
            # A curve that does not depend on the structure is grey.
            colour = GREY if chart.y.name in ("celerity", "wavelength") else self._style(series.rank)["color"]
            for curve in series.curves:
                is_plain = chart.y.name == "loss" and not curve.y.any()
                if curve.model == FULL_THEORY or (with_formulas and curve.valid):
                    self._draw_curve(axes, chart, curve, GREY if is_plain else colour)
                elif with_formulas:
                    outside.append((curve, colour))
            self.draw_points(axes, chart, series)
        self.outside_their_range.append((axes, chart, outside))
        if self._categories:
            axes.set_xticks(range(len(self._categories)), self._categories, rotation=20, ha="right")
            axes.set_xlim(-0.5, len(self._categories) - 0.5)

    def finish(self) -> None:
        """Draw the formulas that are outside their range, within the limits that the rest has set."""
        for axes, chart, curves in self.outside_their_range:
            if curves:
                axes.set_ylim(axes.get_ylim())
            for curve, colour in curves:
                self._draw_curve(axes, chart, curve, colour)


def _add_full_scale_axis(axes: Axes, side: str, chart: Chart, scaling: Scaling) -> bool:
    """Add a scale at the `top` or the `right` with the values at full scale. Return whether they differ there."""
    variable = chart.x if side == "top" else chart.y
    if variable.unit in ("", "deg") or variable.owner == LABEL:
        return False
    setup = next(iter(chart.panels.values()))[0].points[0].condition.setup
    unit = shown_unit(variable, scaling)
    factor = scaling.factor(variable.unit, setup) * unit.factor / shown_unit(variable).factor
    if np.isclose(factor, 1) and unit == shown_unit(variable):
        return False
    functions: Any = (lambda value: value * factor, lambda value: value / factor)
    label = f"at full scale ({unit.symbol})"
    if side == "top":
        secondary = axes.secondary_xaxis("top", functions=functions)
        secondary.set_xlabel(label, color=GREY)
    else:
        secondary = axes.secondary_yaxis("right", functions=functions)
        secondary.set_ylabel(label, color=GREY)
    secondary.tick_params(colors=GREY)
    return True


def _rows_of_panels(charts: Sequence[Chart]) -> list[list[tuple[Chart, str]]]:
    """Return the panels in rows. Charts of one panel go two in a row, and an odd one at the top has a row to itself."""
    if all(len(chart.panels) == 1 for chart in charts):
        panels = [(chart, title) for chart in charts for title in chart.panels]
        odd = len(panels) % 2
        return [panels[:1]] * odd + [panels[first : first + 2] for first in range(odd, len(panels), 2)]
    rows = []
    for chart in charts:
        panels = [(chart, title) for title in chart.panels]
        columns = ceil(len(panels) / ceil(len(panels) / _MAX_COLUMNS))
        rows += [panels[first : first + columns] for first in range(0, len(panels), columns)]
    return rows


def _panel_title(chart: Chart, title: str) -> str:
    is_of_a_sensor = chart.y.name.startswith(("channels.", "probes."))
    return ", ".join(filter(None, (chart.y.owner if is_of_a_sensor else "", title)))


def _place_axes(figure: Figure, rows: Sequence[Sequence[Axes]], foot: float, *, shared: bool, scaled: bool) -> None:
    """Set the height and the margins in inches. To find them would take longer than to draw the figure."""
    edge = 0.15
    left = 0.72
    right = 0.62 if scaled else 0.0
    below = 0.45
    above = 0.22 + (0.36 if scaled else 0.0)
    heights = [2.4 if len(row) == 1 else 1.9 for row in rows]
    height = foot + sum(heights) + len(rows) * (below + above) + edge
    figure.set_figheight(height)
    top = height - edge
    columns = max(map(len, rows))
    for row, row_height in zip(rows, heights, strict=True):
        gap = edge if shared else left + right + edge
        count = columns if shared else len(row)
        width = (WIDTH - left - right - edge - gap * (count - 1)) / count
        top -= above + row_height
        for column, axes in enumerate(row):
            axes.set_position(
                ((left + column * (width + gap)) / WIDTH, top / height, width / WIDTH, row_height / height)
            )
        top -= below


def charts_figure(
    charts: Sequence[Chart], scaling: Scaling | None = None, overlays: Sequence[Chart] = (), *, log: bool = False
) -> Figure:
    """Draw charts that have the same series. With a `scaling`, the top and the right are marked at full scale.

    The points of the corrected Kt in `overlays` are drawn as open symbols in the chart of the plain Kt.
    """
    figure = new_figure(WIDTH, layout="none")
    plotter = _ChartPlotter(charts)
    rows = _rows_of_panels(charts)
    shared = any(len(chart.panels) > 1 for chart in charts)
    first_axes: dict[Chart, Axes] = {}
    grid = []
    is_scaled = False
    for row_index, row in enumerate(rows):
        grid.append([])
        for column, (chart, title) in enumerate(row):
            like = first_axes.get(chart)
            axes = figure.add_subplot(len(rows), len(row), row_index * len(row) + column + 1, sharex=like, sharey=like)
            first_axes.setdefault(chart, axes)
            grid[-1].append(axes)
            if log or chart.y.quantity == "discharge":
                axes.set_yscale("log")
            plotter.draw_panel(axes, chart, chart.panels[title])
            for overlay in overlays if chart.y.name == "kt" else ():
                for series in overlay.panels.get(title, ()):
                    plotter.draw_points(axes, overlay, series, markerfacecolor="white", zorder=3)
                    symbol = Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle="none")
                    plotter.legend["open symbols: Kt corrected with the empty flume"] = symbol
            axes.set(xlabel=variable_label(chart.x), ylabel=variable_label(chart.y))
            if chart.y.quantity == "phase":
                set_phase_axis(axes)
            if shared and column:
                axes.set_ylabel("")
                axes.tick_params(labelleft=False)
            if scaling:
                is_scaled |= _add_full_scale_axis(axes, "top", chart, scaling)
                is_last = not shared or column == len(row) - 1
                is_scaled |= is_last and _add_full_scale_axis(axes, "right", chart, scaling)
            axes.set_title(_panel_title(chart, title), loc="left", pad=3, y=1.0 if not is_scaled else None)
    for chart, axes in first_axes.items():
        if chart.y.owner and axes.get_yscale() == "linear" and chart.y.quantity != "phase":
            bottom, top = axes.get_ylim()
            axes.set_ylim(min(bottom, 0), top + 0.05 * max(bottom, 0))
    plotter.finish()
    _place_axes(figure, grid, add_legend(figure, plotter.legend), shared=shared, scaled=is_scaled)
    return figure
