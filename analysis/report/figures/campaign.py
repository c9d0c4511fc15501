"""The figures of a campaign: its coefficients, dispersion and responses against period or kh, beside theory."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from math import ceil
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....plumbing import Complexes, Floats
from ....theory.obstacles.overtopping import DISCHARGE_SCATTER_FACTOR
from ....theory.waves.froude import froude_factor
from ...campaign.aggregation import AggregatedCampaign
from ...campaign.rows import Row
from ...campaign.run_summary import FlumeSetup, ResponseSummary
from ...campaign.runs import WARNING, CampaignRun, describe_setup
from ...campaign.theory_curves import FULL_THEORY, TheoryCurves, response_theory, wave_theory
from ..tables.cells import axis_label
from .style import GREY, SERIES_COLOURS, SERIES_MARKERS, WIDTH, Drawings, new_figure, set_phase_axis, set_row_title

_WAVE_KINDS = {"regular": "regular waves", "irregular": "irregular waves", "burst": "bursts"}
# With more set-ups than this in a figure, the closed formulas would hide the measurements.
_MAX_SERIES_WITH_FORMULAS = 2
_FORMULA_DASHES = ((0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 2)), (0, (8, 2, 2, 2)))
_THEORY_POINT: dict[str, Any] = {"linestyle": "none", "marker": "_", "markersize": 16, "markeredgewidth": 1.2}
# Each row of the figure of responses shows one of these pairs of quantities.
_RESPONSE_PAIRS = (("rao", "phase"), ("added_mass", "damping"), ("absorbed", "capture_width"))


class _GroupSetup(NamedTuple):
    """A group of the campaign file, and one of the set-ups in it."""

    group: str
    setup: FlumeSetup


class _DataPoint(NamedTuple):
    """A measured point. It is `doubtful` if it includes a run with a warning."""

    x: float
    y: float
    u95: float
    doubtful: bool


def _draw_points(axes: Axes, points: Sequence[_DataPoint], **style: Any) -> None:
    """Draw points with their 95 % intervals. Doubtful points are pale."""
    for doubtful, alpha in ((False, 1), (True, 0.45)):
        if selected := [point for point in points if point.doubtful == doubtful]:
            x, y, u95, _ = np.transpose(selected)
            axes.errorbar(x, y, u95, linestyle="none", elinewidth=0.7, capsize=1.5, alpha=alpha, **style)


def _series_style(index: int) -> dict[str, Any]:
    """Return the colour and the marker of a series, which are the same in all figures of a campaign."""
    return {"color": SERIES_COLOURS[index % len(SERIES_COLOURS)], "marker": SERIES_MARKERS[index % len(SERIES_MARKERS)]}


def _tank_file_keys(setup: FlumeSetup) -> dict[str, Any]:
    """Return the values of a set-up by their names in the tank file."""
    values = dict(vars(setup))
    for table in ("structure", "body"):
        values |= {f"{table} {key}": value for key, value in values.pop(table) or ()}
    return values


def _distinct_name(setup: FlumeSetup, setups: Sequence[FlumeSetup]) -> str:
    """Describe a set-up. If others have the same description, add the keys in which they differ."""
    namesakes = [other for other in setups if describe_setup(other) == describe_setup(setup)]
    their_keys = [_tank_file_keys(other) for other in namesakes]
    parts = [describe_setup(setup)]
    for key, value in _tank_file_keys(setup).items():
        if value is not None and any(keys.get(key) != value for keys in their_keys):
            is_too_long = key in ("bed", "structure outline")
            parts.append(f"{key} {namesakes.index(setup) + 1 if is_too_long else value}")
    return ", ".join(parts)


def _legend_names(series: Iterable[_GroupSetup]) -> dict[_GroupSetup, str]:
    """Return the name of each series in a legend. A group with only one set-up needs only its own name."""
    series = list(dict.fromkeys(series))
    names = {}
    for each in series:
        setups = [other.setup for other in series if other.group == each.group]
        if each.group and len(setups) == 1:
            names[each] = each.group
        else:
            names[each] = f"{each.group} {_distinct_name(each.setup, setups)}".strip()
    return names


@dataclass(frozen=True, eq=False)
class _WaveSeries:
    """The rows of the conditions with one set-up and one kind of waves, and the curves of theory for them."""

    name: str
    kind: str
    style: dict[str, Any]
    rows: list[Row]
    theory: TheoryCurves[Mapping[str, Floats]]

    def points(self, quantity: str, against: str) -> list[_DataPoint]:
        return [
            _DataPoint(row[against], row[quantity], row[f"{quantity}_u95"], bool(row["doubtful"]))
            for row in self.rows
            if row[against] and row[quantity] is not None
        ]


class _QuantityPlotter:
    """Draws series of conditions, and collects the entries of the legend for the theory that it has drawn."""

    def __init__(self, against: str, *, with_formulas: bool) -> None:
        self._against = against
        self._with_formulas = with_formulas
        self._dashes: dict[str, Any] = defaultdict(partial(next, cycle(_FORMULA_DASHES)))
        self.legend: dict[str, Line2D] = {}

    def draw(self, axes: Axes, series: _WaveSeries, quantity: str) -> None:
        self._draw_curves(axes, series, quantity)
        if series.kind != "regular" and quantity in ("kr", "kt"):
            self._draw_theory_points(axes, series, quantity)
        _draw_points(axes, series.points(quantity, self._against), **series.style)
        if quantity == "kt" and (corrected := series.points("kt_corrected", self._against)):
            _draw_points(axes, corrected, markerfacecolor="white", zorder=3, **series.style)
            symbol = Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle="none")
            self.legend["open symbols: Kt corrected with the empty flume"] = symbol
        axes.set(xlabel=axis_label(self._against), ylabel=axis_label(quantity))

    def _draw_curves(self, axes: Axes, series: _WaveSeries, quantity: str) -> None:
        x = series.theory.axis(self._against)
        colour = series.style["color"]
        for model, curve in series.theory.curves.get(quantity, {}).items():
            if model == FULL_THEORY:
                # A curve that does not depend on the structure is grey.
                is_of_structure = quantity in ("kr", "kt") or (quantity == "loss" and curve.any())
                axes.plot(x, curve, color=colour if is_of_structure else GREY, linewidth=0.9)
                self.legend[model] = Line2D([], [], color=GREY)
            elif self._with_formulas:
                axes.plot(x, curve, color=colour, linestyle=self._dashes[model], linewidth=0.7)
                self.legend[model] = Line2D([], [], color=GREY, linestyle=self._dashes[model])

    def _draw_theory_points(self, axes: Axes, series: _WaveSeries, quantity: str) -> None:
        """Draw the theory for each condition's own spectrum."""
        column = f"{quantity}_theory"
        rows = [row for row in series.rows if row[self._against] and row[column] is not None]
        if rows:
            x = [row[self._against] for row in rows]
            axes.plot(x, [row[column] for row in rows], color=series.style["color"], **_THEORY_POINT)
            self.legend["linear theory, over the measured spectrum"] = Line2D([], [], color=GREY, **_THEORY_POINT)


def _set_fixed_margins(figure: Figure, row_count: int, legend_lines: int) -> None:
    """Set the height and the margins in inches. To find them would take longer than to draw the figure."""
    edge = 0.12
    y_label_width = 0.7
    x_label_height = 0.48
    row_height = 2.1
    bottom = x_label_height + 0.168 * legend_lines + edge
    height = bottom + row_height * row_count + x_label_height * (row_count - 1) + edge
    column_width = WIDTH / 2 - y_label_width - edge
    figure.set_figheight(height)
    figure.subplots_adjust(
        left=y_label_width / WIDTH,
        right=1 - edge / WIDTH,
        bottom=bottom / height,
        top=1 - 1.5 * edge / height,
        wspace=(y_label_width + edge) / column_width,
        hspace=x_label_height / row_height,
    )


def _legend_columns(labels: Iterable[str]) -> int:
    """Return how many columns of these labels fit across a figure."""
    longest = max(map(len, labels))
    if longest > 55:
        return 1
    return 2 if longest > 30 else 4


def quantities_figure(all_series: Sequence[_WaveSeries], layout: Any, against: str) -> Figure:
    """Draw the means of the conditions beside theory. `layout` gives the quantity in each cell of a grid of plots."""
    figure = new_figure(WIDTH, layout="none")
    panels = figure.subplot_mosaic(layout, height_ratios=[4, 3][: len(layout)])
    plotter = _QuantityPlotter(against, with_formulas=len(all_series) <= _MAX_SERIES_WITH_FORMULAS)
    for series in all_series:
        for quantity, axes in panels.items():
            plotter.draw(axes, series, str(quantity))
    legend = {series.name: Line2D([], [], linestyle="none", **series.style) for series in all_series} | plotter.legend
    columns = _legend_columns(legend)
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=columns)
    _set_fixed_margins(figure, len(layout), ceil(len(legend) / columns))
    return figure


def _conditions_by_series(aggregated: AggregatedCampaign) -> dict[tuple[_GroupSetup, str], list[Row]]:
    """Return the rows of the conditions that have waves, by set-up and kind of waves."""
    by_series = defaultdict(list)
    for row, repeats in zip(aggregated.tables["conditions"], aggregated.conditions, strict=True):
        setup = repeats[0].setup
        if row["period"] and row["kind"] in _WAVE_KINDS and setup.depth:
            by_series[_GroupSetup(row["group"], setup), row["kind"]].append(row)
    return by_series


def _wave_drawings(by_series: Mapping[tuple[_GroupSetup, str], list[Row]], against: str) -> Drawings:
    """Return the figure of the dispersion, and one of the coefficients for each kind of waves."""
    if not by_series:
        return {}
    periods = [row["period"] for rows in by_series.values() for row in rows]
    names = _legend_names(group_setup for group_setup, _ in by_series)
    has_several_kinds = len({kind for _, kind in by_series}) > 1
    all_series = []
    for index, ((group_setup, kind), rows) in enumerate(by_series.items()):
        name = f"{names[group_setup]}: {_WAVE_KINDS[kind]}" if has_several_kinds else names[group_setup]
        theory = wave_theory(group_setup.setup, periods, rows[0]["depth"], regular=kind == "regular")
        all_series.append(_WaveSeries(name, kind, _series_style(index), rows, theory))

    drawings: Drawings = {}
    for kind, words in _WAVE_KINDS.items():
        of_kind = [series for series in all_series if series.kind == kind]
        if not of_kind:
            continue
        caption = "Means over the repeats, with 95 % intervals. A pale point includes a run with a warning."
        if kind != "regular":
            caption = (
                f"{words.capitalize()}. {caption} "
                "Theory is weighted by each condition's own spectrum, so it is a point and not a curve."
            )
        name = f"coefficients-{kind}" if drawings else "coefficients"
        drawings[name] = caption, partial(quantities_figure, of_kind, [["kt", "kt"], ["kr", "loss"]], against)
    caption = "Celerity and wavelength compared with linear theory. Steep waves are longer than linear theory predicts."
    drawings["dispersion"] = caption, partial(quantities_figure, all_series, [["celerity", "wavelength"]], against)
    return drawings


@dataclass(frozen=True, eq=False)
class _ResponseSeries:
    """The rows of the responses in one set-up, and the panel model's response of each channel."""

    name: str
    style: dict[str, Any]
    rows: list[Row]
    theory: TheoryCurves[Complexes]


def _draw_response(axes: Axes, series: _ResponseSeries, channel: str, quantity: str, against: str) -> None:
    response = series.theory.curves.get(channel)
    if response is not None and quantity in ("rao", "phase"):
        curve = np.abs(response) if quantity == "rao" else np.angle(response, deg=True)
        if quantity == "phase":  # The line is broken where the phase wraps round.
            curve[1:][np.abs(np.diff(curve)) > 180] = np.nan
        axes.plot(series.theory.axis(against), curve, color=series.style["color"], linewidth=0.9)
    points = [
        _DataPoint(row[against], row["value"], row["u95"], row["status"] == WARNING)
        for row in series.rows
        if row["channel"] == channel and row["quantity"] == quantity and row[against]
    ]
    _draw_points(axes, points, **series.style)


def _add_full_size_axis(axes: Axes, side: str, label: str, factor: float) -> None:
    """Add a scale at the `top` or the `right` that shows the values multiplied by the factor."""
    if np.isclose(factor, 1):
        return
    functions: Any = (lambda value: value * factor, lambda value: value / factor)
    if side == "top":
        secondary = axes.secondary_xaxis("top", functions=functions)
        secondary.set_xlabel(label, color=GREY)
    else:
        secondary = axes.secondary_yaxis("right", functions=functions)
        secondary.set_ylabel(label, color=GREY)
    secondary.tick_params(colors=GREY)


def _response_plots(rows: Sequence[Row]) -> list[tuple[str, tuple[str, str]]]:
    """Return the channel and the two quantities for each row of the figure of responses."""
    plots = []
    for pair in _RESPONSE_PAIRS:
        channels = dict.fromkeys(row["channel"] for row in rows if row["quantity"] == pair[0])
        plots += [(channel, pair) for channel in channels]
    return plots


def campaign_responses_figure(all_series: Sequence[_ResponseSeries], against: str, scale: float | None) -> Figure:
    """Draw the responses of each run. With a `scale`, the top and the right of a plot are marked at full size."""
    rows = [row for series in all_series for row in series.rows]
    plots = _response_plots(rows)
    first_rows = {(row["channel"], row["quantity"]): row for row in reversed(rows)}
    figure = new_figure(1.7 * len(plots) + 0.8 + 0.15 * len(all_series))
    grid = figure.subplots(len(plots), 2, sharex=True, squeeze=False)
    for (channel, pair), pair_axes in zip(plots, grid, strict=True):
        set_row_title(pair_axes[0], channel)
        for quantity, axes in zip(pair, pair_axes, strict=True):
            first_row = first_rows.get((channel, quantity))
            if not first_row:
                continue
            for series in all_series:
                _draw_response(axes, series, channel, quantity, against)
            if quantity == "phase":
                set_phase_axis(axes)
            else:
                axes.set(ylabel=axis_label(quantity, first_row["unit"]), ylim=(min(axes.get_ylim()[0], 0), None))
            if scale and first_row["value"]:
                _add_full_size_axis(axes, "right", "at full size", first_row["full_value"] / first_row["value"])
    for top, bottom in zip(grid[0], grid[-1], strict=True):
        bottom.set_xlabel(axis_label(against))
        if scale and against == "period":
            _add_full_size_axis(top, "top", f"period at full size, 1:{scale:g} (s)", froude_factor("s", scale, 1))
    legend = {series.name: Line2D([], [], linestyle="none", **series.style) for series in all_series}
    if any(series.theory.curves for series in all_series):
        legend["panel model"] = Line2D([], [], color=GREY)
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=_legend_columns(legend))
    return figure


def _response_drawings(aggregated: AggregatedCampaign, wave_series: Sequence[_GroupSetup]) -> Drawings:
    """Return the figure of the responses. A set-up has the same colour here as it has among the `wave_series`."""
    runs_by_file = {run.listing.file: run for run in aggregated.runs}
    rows_by_series = defaultdict(list)
    for row in aggregated.tables["responses"]:
        run = runs_by_file[row["file"]]
        if row["value"] is not None and row["period"] and run.setup.depth:
            rows_by_series[_GroupSetup(run.listing.group, run.setup)].append(row)
    all_rows = [row for rows in rows_by_series.values() for row in rows]
    if not _response_plots(all_rows):
        return {}
    periods = [row["period"] for row in all_rows]
    names = _legend_names(rows_by_series)
    colour_order = [*wave_series, *rows_by_series]
    all_series = []
    for group_setup, rows in rows_by_series.items():
        channels = {}
        for row in rows:
            channels |= runs_by_file[row["file"]].summary.body_channels
        theory = response_theory(group_setup.setup, periods, channels)
        style = _series_style(colour_order.index(group_setup))
        all_series.append(_ResponseSeries(names[group_setup], style, rows, theory))
    caption = "Each run's responses, with 95 % intervals. A pale point is from a run with a warning."
    draw = partial(campaign_responses_figure, all_series, aggregated.campaign.against, aggregated.campaign.scale)
    return {"responses": (caption, draw)}


def _value_of(run: CampaignRun, quantity: str) -> float | None:
    if quantity == "kh":
        return run.summary.kh
    return run.values[quantity].value if quantity in run.values else None


def _response_of(run: CampaignRun, quantity: str) -> ResponseSummary | None:
    """Return the run's first measured response of this quantity."""
    return next((each for each in run.summary.responses if each.quantity == quantity and each.value), None)


def _draw_runs(axes: Axes, values: Mapping[CampaignRun, tuple[float, float]], against: str) -> None:
    """Draw each run's value and its u95, in a colour for each group."""
    by_group = defaultdict(list)
    for run, (value, u95) in values.items():
        if (x := _value_of(run, against)) is not None:
            by_group[run.listing.group].append(_DataPoint(x, value, u95, run.status == WARNING))
    for (group, points), colour in zip(by_group.items(), cycle(SERIES_COLOURS)):
        axes.plot([], [], "o", color=colour, label=group or "measured")
        _draw_points(axes, points, marker="o", color=colour)


def _draw_coefficient(runs: Sequence[CampaignRun], coefficient: str, against: str, axes: Axes) -> None:
    """Draw Kr or Kt. Each model is shown as points, because it is evaluated for each run's own waves."""
    _draw_runs(axes, {run: (run.values[coefficient].value, run.values[coefficient].u95) for run in runs}, against)
    by_model = defaultdict(list)
    for run in runs:
        for name, model in run.summary.models.items():
            if model.valid and model.predicted.get(coefficient) is not None:
                by_model[name].append((_value_of(run, against), model.predicted[coefficient]))
    for (name, points), marker in zip(by_model.items(), cycle("x+1")):
        axes.plot(*np.transpose(points), marker, color="black", markeredgewidth=0.7, label=name)
    axes.set(xlabel=axis_label(against), ylabel=axis_label(coefficient), ylim=(0, None))


def _draw_discharge(runs: Sequence[CampaignRun], axes: Axes) -> None:
    """Draw the relative overtopping discharge against the relative freeboard, as the EurOtop manual does."""
    measured = {}
    limits = []
    predictions = []
    for run in runs:
        freeboard = run.values["relative_freeboard"].value
        relative = _response_of(run, "relative_discharge")
        discharge = _response_of(run, "discharge")
        limit = _response_of(run, "relative_limit")
        if limit and limit.value:
            limits.append((freeboard, limit.value.value))
        if relative and relative.value:
            value = relative.value.value
            # On a logarithmic axis, an interval must stay above zero.
            measured[run] = (value, min(relative.value.u95, 0.95 * value))
            if discharge and discharge.theory and discharge.value and discharge.value.value:
                predictions.append((freeboard, value * discharge.theory / discharge.value.value))
    _draw_runs(axes, measured, "relative_freeboard")
    if limits:
        axes.plot(*np.transpose(limits), "v", color=GREY, markerfacecolor="white", label="none seen: upper limit")
    if predictions:
        x, y = np.transpose(sorted(predictions))
        factor = DISCHARGE_SCATTER_FACTOR
        label = f"within a factor of {factor:g}"
        axes.fill_between(x, y / factor, y * factor, color=GREY, alpha=0.15, linewidth=0, label=label)
        axes.plot(x, y, "x-", color="black", linewidth=0.6, markeredgewidth=0.7, label="the formula's mean value")
    axes.set(xlabel=axis_label("relative_freeboard"), ylabel=axis_label("relative_discharge"), yscale="log")


def _draw_drag(runs: Sequence[CampaignRun], axes: Axes) -> None:
    values = {}
    for run in runs:
        drag = _response_of(run, "drag")
        if drag and drag.value:
            values[run] = (drag.value.value, drag.value.u95)
    _draw_runs(axes, values, "kh")
    axes.set(xlabel=axis_label("kh"), ylabel=axis_label("drag"))


def _structure_panels(runs: Sequence[CampaignRun]) -> list[Callable[[Axes], None]]:
    """Return a function for each plot that the runs at coastal structures give."""
    panels: list[Callable[[Axes], None]] = []
    with_catch_tank = [
        run
        for run in runs
        if "relative_freeboard" in run.values
        and (_response_of(run, "relative_discharge") or _response_of(run, "relative_limit"))
    ]
    if with_catch_tank:
        panels.append(partial(_draw_discharge, with_catch_tank))
    for kind, coefficient, against in (
        ("mound", "kt", "relative_freeboard"),
        ("mound", "kr", "iribarren"),
        ("porous", "kr", "kh"),
        ("porous", "kt", "kh"),
        ("vegetation", "kt", "kh"),
    ):
        of_kind = [run for run in runs if run.setup.structure and run.setup.structure.kind == kind]
        with_values = [run for run in of_kind if coefficient in run.values and _value_of(run, against) is not None]
        if with_values:
            panels.append(partial(_draw_coefficient, with_values, coefficient, against))
    if any(_response_of(run, "drag") and run.summary.kh for run in runs):
        panels.append(partial(_draw_drag, runs))
    return panels


def structures_figure(panels: Sequence[Callable[[Axes], None]]) -> Figure:
    """Draw the plots of coastal structures, two in a row."""
    row_count = ceil(len(panels) / 2)
    figure = new_figure(2.9 * row_count)
    for index, draw in enumerate(panels, start=1):
        axes = figure.add_subplot(row_count, min(len(panels), 2), index)
        draw(axes)
        axes.legend(fontsize=7)
    return figure


def campaign_drawings(aggregated: AggregatedCampaign) -> Drawings:
    """Return the figures of a campaign, which are not drawn yet."""
    drawings: Drawings = {}
    if panels := _structure_panels([run for run in aggregated.runs if run.condition and run.setup.structure]):
        caption = (
            "Each run, with its 95 % interval. A model is shown for each run's own waves, where it is within its range."
        )
        drawings["structures"] = caption, partial(structures_figure, panels)
    by_series = _conditions_by_series(aggregated)
    drawings |= _wave_drawings(by_series, aggregated.campaign.against)
    drawings |= _response_drawings(aggregated, [group_setup for group_setup, _ in by_series])
    return drawings
