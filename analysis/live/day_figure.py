"""The figure of a folder's runs for the window: the axes that it offers, and its points in the units that are shown."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from ...plumbing import Floats
from ..campaign.aggregation import aggregate
from ..campaign.baselines import regroupings_needed
from ..campaign.references import find_references
from ..campaign.series import Chart, Series, make_charts
from ..campaign.theory_curves import FULL_THEORY
from ..campaign.variables import CampaignValues, Scaling, Variable
from ..report.figures.charts import charts_figure, variable_label
from ..report.tables.campaign import shown_unit
from .daily_log import DayLog

# This choice of the vertical axis stands for two variables. No variable has such a name.
_KT_AND_KR = "kt, kr"
_SETTING_TITLES = {"kind": "kind of waves", "set_up": "set-up", "structure.kind": "kind of structure"}


class Axes(NamedTuple):
    """The names of what is plotted. An empty name, or one that the runs do not have, leaves the choice open."""

    x: str = ""
    y: str = ""
    by: str = ""


class PlottedPoint(NamedTuple):
    """The mean of the runs with these `paths`. It is `doubtful` if one of them has a warning."""

    x: float
    y: float
    u95: float
    doubtful: bool
    paths: list[Path]


class PlottedSeries(NamedTuple):
    """Points that belong together, and the x and the y of the full linear solution if there is one."""

    name: str
    points: list[PlottedPoint]
    theory: list[tuple[Floats, Floats]]


@dataclass(frozen=True)
class DayFigure:
    """What the window draws. `choices` has, for "x", "y" and "by", the title of each name that can be chosen.

    With `categories`, an x is a place in that list. The figure `needs_processing` if a batch would analyse some runs
    once more, with their reference runs or as baselines. `draw` makes the same figure as a report would.
    """

    axes: Axes = field(default_factory=Axes)
    choices: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    x_label: str = ""
    y_label: str = ""
    categories: Sequence[str] = ()
    series: Sequence[PlottedSeries] = ()
    needs_processing: bool = False
    simulated: bool = False
    draw: Callable[[], Figure] | None = None


def _title(variable: Variable) -> str:
    if variable.is_setting:
        return _SETTING_TITLES.get(variable.name) or (variable_label(variable) if variable.label else variable.name)
    return f"{variable.owner}: {variable_label(variable)}" if variable.owner else variable_label(variable)


def _choices(values: CampaignValues) -> dict[str, dict[str, str]]:
    """Return the results, and those settings that differ between the runs."""
    results = {}
    settings = {}
    for name, variable in values.variables.items():
        if not variable.is_setting:
            results[name] = _title(variable)
        elif len({condition.get(name) for condition in values.conditions}) > 1:
            settings[name] = _title(variable)
    both = {_KT_AND_KR: "Kt and Kr"} if {"kt", "kr"} <= results.keys() else {}
    return {"x": settings | results, "y": both | results, "by": {"": "whatever differs"} | settings}


def _first_offered(offered: Mapping[str, str], *wanted: str) -> str:
    return next(name for name in (*wanted, *offered) if name in offered)


def _plotted(series: Series, name: str, chart: Chart, categories: Sequence[str]) -> PlottedSeries:
    y_factor = shown_unit(chart.y).factor

    def place(x: float | str) -> float:
        return categories.index(x) if isinstance(x, str) else x * shown_unit(chart.x).factor

    points = []
    for point in series.points:
        paths = [run.listing.path for run in point.condition.runs]
        points.append(
            PlottedPoint(place(point.x), y_factor * point.y, y_factor * point.u95, point.condition.doubtful, paths)
        )
    smooth = [curve for curve in series.curves if curve.model == FULL_THEORY and curve.valid and not curve.at_points]
    return PlottedSeries(
        name, points, [(np.array([place(x) for x in curve.x]), y_factor * curve.y) for curve in smooth]
    )


def _in_one_panel(charts: Sequence[Chart], categories: Sequence[str]) -> list[PlottedSeries]:
    """Return the series of all the panels. The empty flume is in each of them, and is given once."""
    plotted: dict[Series, PlottedSeries] = {}
    for chart in charts:
        for title, panel in chart.panels.items():
            for series in panel:
                words = (chart.y.label if charts[1:] else "", "" if series.rank is None else title, series.name)
                plotted[series] = _plotted(series, ", ".join(filter(None, words)), chart, categories)
    return list(plotted.values())


def day_figure(log: DayLog, wanted: Axes) -> DayFigure:
    """Return the figure of the runs that are analysed, with the `wanted` axes as far as the runs have them."""
    aggregated = aggregate(log.campaign, log.processed or [run.analysed for run in log.runs if run.analysed])
    values = aggregated.values
    choices = _choices(values)
    if not choices["y"]:
        return DayFigure()
    axes = Axes(
        x=_first_offered(choices["x"], wanted.x, log.campaign.against),
        y=_first_offered(choices["y"], wanted.y, _KT_AND_KR, "kr", "kt", "incident_height"),
        by=_first_offered(choices["by"], wanted.by),
    )
    x = values.variables[axes.x]
    ys = [values.variables[name] for name in (("kt", "kr") if axes.y == _KT_AND_KR else (axes.y,))]
    charts = make_charts(values, x, ys, [values.variables[axes.by]] if axes.by else [])
    points = [point for chart in charts for panel in chart.panels.values() for each in panel for point in each.points]
    categories = list(dict.fromkeys(point.x for point in points if isinstance(point.x, str)))
    has_pairs = any(find_references(aggregated.runs).values()) or bool(regroupings_needed(aggregated.conditions))
    return DayFigure(
        axes=axes,
        choices=choices,
        x_label=choices["x"][axes.x],
        y_label=choices["y"][axes.y],
        categories=categories,
        series=_in_one_panel(charts, categories),
        needs_processing=has_pairs and not log.processed,
        simulated=aggregated.simulated,
        draw=partial(charts_figure, charts, Scaling.of(log.campaign)) if charts else None,
    )
