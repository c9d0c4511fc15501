"""The figures of a site and of a rotor."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.report.figures.style import BLUE, GREEN, GREY, LABEL_BOX, ORANGE, PURPLE, RED, Drawings, new_figure
from ...plumbing import Indices
from ...theory.rotor.elements import steady_performance
from ..buoys.ndbc import COMPASS, SECTOR_DEGREES
from ..rotor.loads import LOAD_UNITS, LoadHistory
from ..rotor.screening import INPUT_UNITS, OUTPUT_UNITS, Screening
from ..rotor.study import RotorStudy
from ..site.cases import HEIGHT_BIN, PERIOD_BIN, SeaCase
from ..site.seabed_cut import SeabedCut
from ..site.study import Site
from ..site.swell import SECTOR_COUNT
from .tables import PREFIX_FACTORS, load_label, load_prefix

_SEASON_COLOURS = {"Dec to Feb": BLUE, "Mar to May": GREEN, "Jun to Aug": ORANGE, "Sep to Nov": PURPLE}
# This fraction of the time of a sea is shown, around the largest thrust.
_SHOWN_FRACTION = 0.05


def _draw_rose(by_month: Indices, sector: float | None, half_width: float) -> Figure:
    figure = new_figure(3.4)
    axes: Any = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    angles = np.radians(SECTOR_DEGREES * np.arange(SECTOR_COUNT))
    from_december = np.roll(by_month, 1, axis=0)
    by_season = 100 * from_december.reshape(4, 3, SECTOR_COUNT).sum(axis=1) / by_month.sum()
    stacked = np.zeros(SECTOR_COUNT)
    for (season, colour), percentages in zip(_SEASON_COLOURS.items(), by_season, strict=True):
        if percentages.any():
            axes.bar(
                angles, percentages, 0.9 * np.radians(SECTOR_DEGREES), stacked, color=colour, label=season, zorder=2
            )
            stacked = stacked + percentages
    if sector is not None:
        outline = {"fill": False, "edgecolor": "black", "zorder": 3}
        axes.bar(np.radians(sector), 1.1 * stacked.max(), np.radians(2 * half_width), label="chosen sector", **outline)
    axes.set_xticks(angles[::2], COMPASS[::2])
    # The radial labels stand nearly opposite the longest bar.
    axes.set_rlabel_position(SECTOR_DEGREES * stacked.argmax() + 191)
    axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    axes.yaxis.set_major_formatter("{x:g} %")
    axes.legend(loc="center left", bbox_to_anchor=(1.12, 0.5))
    return figure


def _draw_scatter(counts: Indices, cases: tuple[SeaCase, ...]) -> Figure:
    figure = new_figure(3.2)
    axes = figure.subplots()
    period_edges = PERIOD_BIN * np.arange(counts.shape[1] + 1)
    height_edges = HEIGHT_BIN * np.arange(counts.shape[0] + 1)
    percentages = np.ma.masked_equal(100 * counts / counts.sum(), 0)
    largest = percentages.max()
    # The palest and the darkest blue are left out, so that every bin and every dot can be seen.
    mesh = axes.pcolormesh(
        period_edges, height_edges, percentages, cmap="Blues", vmin=-0.1 * largest, vmax=1.2 * largest
    )
    figure.colorbar(mesh, label="% of the chosen records").ax.set_ylim(0, largest)
    axes.plot([case.tp for case in cases], [case.hm0 for case in cases], "o", color=ORANGE, markeredgecolor="black")
    for case in cases:
        label = case.name.removeprefix("sea").lstrip("0")
        axes.annotate(label, (case.tp, case.hm0), (5, 3), textcoords="offset points", bbox=LABEL_BOX)
    used_rows, used_columns = np.nonzero(counts)
    axes.set(xlabel="Tp (s)", ylabel="Hm0 at the buoy (m)", xticks=period_edges)
    axes.set_xlim(period_edges[used_columns.min()], period_edges[-1])
    axes.set_ylim(0, HEIGHT_BIN * (used_rows.max() + 1.3))
    return figure


def _draw_cut(cut: SeabedCut) -> Figure:
    figure = new_figure(2.4)
    axes = figure.subplots()
    kilometres = cut.distance / 1000
    elevation = -cut.depth
    bottom = 1.08 * float(np.nanmin(elevation))
    axes.fill_between(kilometres, np.minimum(elevation, 0), 0, color=BLUE, alpha=0.2, linewidth=0)
    axes.fill_between(kilometres, bottom, elevation, color=GREY, alpha=0.6, linewidth=0)
    axes.plot(0, elevation[0], "o", color=RED, clip_on=False, label="the site")
    if cut.land:
        axes.axvline(cut.land / 1000, color=RED, linestyle=":", label="first land")
    axes.set(xlabel=f"distance from the site towards {cut.towards:g}° (km)", ylabel="elevation (m)")
    axes.set_ylim(bottom, None)
    axes.margins(x=0)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def site_drawings(site: Site) -> Drawings:
    """Return the caption of each figure of a site, and the function that draws it."""
    drawings: Drawings = {}
    if site.swell and site.swell.by_month is not None:
        caption = "Where the swell comes from, as a share of all swell records."
        drawings["rose"] = caption, partial(_draw_rose, site.swell.by_month, site.swell.sector, site.options.half_width)
    if site.scatter is not None and site.scatter.size:
        caption = "The chosen records by height and period. The dots are the cases."
        drawings["scatter"] = caption, partial(_draw_scatter, site.scatter, site.cases)
    if site.cut:
        caption = f"The seabed along a great circle. The grid cannot show a step shorter than {site.cut.cell:.0f} m."
        drawings["cut"] = caption, partial(_draw_cut, site.cut)
    return drawings


def _draw_curves(study: RotorStudy) -> Figure:
    figure = new_figure(2.5)
    point_ratios = [point.tsr for point in study.points]
    tsr = np.linspace(0.2, max(10, 1.05 * max(point_ratios)), 120)
    cp, ct, forces = steady_performance(study.inputs.rotor, tsr)
    is_reliable = ~(forces.beyond_polar | forces.no_induction).any(axis=1)
    panels = [
        ("power coefficient Cp", cp, [point.cp for point in study.points]),
        ("thrust coefficient Ct", ct, [point.ct for point in study.points]),
    ]
    for axes, (label, curve, points) in zip(figure.subplots(1, 2), panels, strict=True):
        axes.plot(tsr, curve, ":", color=BLUE)
        axes.plot(tsr, np.where(is_reliable, curve, np.nan), color=BLUE)
        axes.plot(point_ratios, points, "o", color=BLUE, markersize=3)
        if study.loads and study.loads.tsr:
            axes.axvline(study.loads.tsr, color=GREY, linewidth=0.6)
        axes.set(xlabel="tip-speed ratio", ylabel=label, xlim=(0, None), ylim=(np.clip(curve.min(), -0.2, 0), None))
    return figure


def _shown_samples(history: LoadHistory, *, regular: bool) -> Indices:
    """Return one whole wave from crest to crest, or the part of a sea around the largest thrust."""
    count = history.time.size
    if regular:
        return np.arange(count + 1)
    shown_count = _SHOWN_FRACTION * count
    first = int(np.clip(history.loads["thrust"].argmax() - shown_count / 2, 0, count - shown_count))
    return np.arange(first, first + int(shown_count))


def _draw_loads(history: LoadHistory, prefix: str, *, regular: bool) -> Figure:
    figure = new_figure(5)
    elevation_axes, *load_axes = figure.subplots(4, sharex=True)
    samples = _shown_samples(history, regular=regular)
    time = samples * history.time[1]
    rows = samples % history.time.size
    elevation_axes.plot(time, history.elevation[rows], color=BLUE)
    elevation_axes.set_ylabel("elevation (m)")
    for axes, (name, load) in zip(load_axes, history.loads.items(), strict=True):
        values = load.reshape(history.time.size, -1)[rows] / PREFIX_FACTORS[prefix]
        if regular:
            axes.fill_between(time, values.min(axis=1), values.max(axis=1), color=RED, alpha=0.25, linewidth=0)
        axes.plot(time, values.mean(axis=1) if regular else values[:, 0], color=RED)
        axes.set_ylabel(load_label(name, LOAD_UNITS[name], prefix).replace(" (", "\n("))
    load_axes[-1].set(xlabel="time (s)", xlim=time[[0, -1]])
    figure.align_ylabels()
    return figure


def _draw_screening(screening: Screening, prefix: str) -> Figure:
    figure = new_figure(4.2)
    for axes, (output, effects) in zip(figure.subplots(2, 3).T.flat, screening.effects.items(), strict=True):
        for (name, effect), colour, marker in zip(effects.items(), (BLUE, ORANGE, GREEN, PURPLE), "os^D", strict=True):
            mu_star, sigma, u95 = np.divide([effect.mu_star, effect.sigma, effect.mu_star_u95], PREFIX_FACTORS[prefix])
            axes.errorbar(mu_star, sigma, xerr=u95, fmt=marker, color=colour, label=name)
        axes.set(title=load_label(output, OUTPUT_UNITS[output], prefix), xlabel="μ*", ylabel="σ")
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(INPUT_UNITS))
    return figure


def rotor_drawings(study: RotorStudy) -> Drawings:
    """Return the caption of each figure of a rotor, and the function that draws it."""
    prefix = load_prefix(study)
    caption = "In a uniform current. The line is dotted where an element leaves its polar or has no solution."
    drawings: Drawings = {"curves": (caption, partial(_draw_curves, study))}
    if study.loads and study.loads.height:
        regular = study.inputs.flow.waves != "irregular"
        if regular:
            caption = (
                "The loads over one wave. The band covers all positions of the blades, and the line is their mean."
            )
        else:
            caption = "The loads in the sea, around the time of the largest thrust. The moment is that of one blade."
        drawings["loads"] = caption, partial(_draw_loads, study.loads.history, prefix, regular=regular)
    if study.screening:
        caption = (
            "Morris screening. An input matters more the further right it lies. A high σ means that its effect is "
            "not linear, or depends on the other inputs."
        )
        drawings["screening"] = caption, partial(_draw_screening, study.screening, prefix)
    return drawings
