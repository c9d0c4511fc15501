"""The runs of a campaign at coastal structures, on the axes that the design formulas use."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import cycle
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....theory.obstacles.overtopping import DISCHARGE_SCATTER_FACTOR
from ...campaign.run_summary import ResponseSummary
from ...campaign.runs import WARNING, CampaignRun
from ..tables.cells import axis_label
from .charts import DataPoint, draw_points
from .style import GREY, SERIES_COLOURS, new_figure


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
            by_group[run.listing.group].append(DataPoint(x, value, u95, run.status == WARNING))
    for (group, points), colour in zip(by_group.items(), cycle(SERIES_COLOURS)):
        axes.plot([], [], "o", color=colour, label=group or "measured")
        draw_points(axes, points, marker="o", color=colour)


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


def structure_panels(runs: Sequence[CampaignRun]) -> list[Callable[[Axes], None]]:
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
