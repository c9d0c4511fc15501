"""The figures of a site and of a rotor."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...analysis.report.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH, Drawings
from ...plumbing import Indices
from ...theory.rotor.elements import steady
from ..buoys.ndbc import COMPASS
from ..rotor.loads import LOADS, Timeline
from ..rotor.screening import INPUTS, Screening
from ..rotor.study import RotorStudy
from ..site.cases import HEIGHT_BIN, PERIOD_BIN
from ..site.seabed_cut import SeabedCut
from ..site.study import Site
from ..site.swell import SECTOR, SECTORS
from .tables import prefix_for

_SEASONS = {"Dec to Feb": BLUE, "Mar to May": GREEN, "Jun to Aug": ORANGE, "Sep to Nov": PURPLE}
# Of a sea, this share of the time is shown, around the largest thrust.
_SHOWN = 0.05


def _rose(site: Site, by_month: Indices) -> Figure:
    figure = Figure((WIDTH, 3.4))
    axes: Any = figure.add_subplot(projection="polar", theta_offset=np.pi / 2, theta_direction=-1)
    angles, below = np.radians(SECTOR * np.arange(SECTORS)), np.zeros(SECTORS)
    seasons = 100 * np.roll(by_month, 1, axis=0).reshape(4, 3, SECTORS).sum(axis=1) / by_month.sum()
    for (name, colour), shares in zip(_SEASONS.items(), seasons, strict=True):
        if shares.any():
            axes.bar(angles, shares, 0.9 * np.radians(SECTOR), below, color=colour, label=name, zorder=2)
            below = below + shares
    if site.swell and (sector := site.swell.sector) is not None:
        width = np.radians(2 * site._choices.half_width)
        axes.bar(
            np.radians(sector), 1.1 * below.max(), width, fill=False, edgecolor="black", label="chosen sector", zorder=3
        )
    axes.set_xticks(angles[::2], COMPASS[::2])
    axes.set_rlabel_position(SECTOR * below.argmax() + 191)
    axes.yaxis.set_major_locator(MaxNLocator(4, prune="lower"))
    axes.yaxis.set_major_formatter("{x:g} %")
    axes.legend(loc="center left", bbox_to_anchor=(1.12, 0.5))
    return figure


def _scatter(site: Site, counts: Indices) -> Figure:
    figure = Figure((WIDTH, 3.2))
    axes, (rows, columns) = figure.subplots(), np.nonzero(counts)
    edges = PERIOD_BIN * np.arange(counts.shape[1] + 1), HEIGHT_BIN * np.arange(counts.shape[0] + 1)
    shares = np.ma.masked_equal(100 * counts / counts.sum(), 0)
    figure.colorbar(
        axes.pcolormesh(*edges, shares, cmap="Blues", vmin=-0.1 * shares.max(), vmax=1.2 * shares.max()),
        label="% of the chosen records",
    ).ax.set_ylim(0, shares.max())
    axes.plot(
        [case.tp for case in site.cases], [case.hm0 for case in site.cases], "o", color=ORANGE, markeredgecolor="black"
    )
    backing = {"boxstyle": "round,pad=0.15", "facecolor": "white", "edgecolor": "none", "alpha": 0.8}
    for case in site.cases:
        name = case.name.removeprefix("sea").lstrip("0")
        axes.annotate(name, (case.tp, case.hm0), (5, 3), textcoords="offset points", bbox=backing)
    axes.set(
        xlabel="Tp (s)", ylabel="Hm0 at the buoy (m)", xticks=edges[0], xlim=(edges[0][columns.min()], edges[0][-1])
    )
    axes.set_ylim(0, HEIGHT_BIN * (rows.max() + 1.3))
    return figure


def _cut(cut: SeabedCut) -> Figure:
    figure = Figure((WIDTH, 2.4))
    axes, km, bottom = figure.subplots(), cut.distance / 1000, -1.08 * np.nanmax(cut.depth)
    axes.fill_between(km, np.minimum(-cut.depth, 0), 0, color=BLUE, alpha=0.2, linewidth=0)
    axes.fill_between(km, bottom, -cut.depth, color=GREY, alpha=0.6, linewidth=0)
    axes.plot(0, -cut.depth[0], "o", color=RED, clip_on=False, label="the site")
    if cut.land:
        axes.axvline(cut.land / 1000, color=RED, linestyle=":", label="first land")
    axes.set(
        xlabel=f"distance from the site towards {cut.towards:g}° (km)", ylabel="elevation (m)", ylim=(bottom, None)
    )
    axes.margins(x=0)
    figure.legend(loc="outside upper right", ncols=2)
    return figure


def site_drawings(site: Site) -> Drawings:
    """Each with its caption."""
    found: Drawings = {}
    if site.swell and (by_month := site.swell.by_month) is not None:
        found["rose"] = "Where the swell comes from, as a share of all swell records.", lambda: _rose(site, by_month)
    if (counts := site.scatter) is not None and counts.size:
        found["scatter"] = (
            "The chosen records by height and period. The dots are the cases.",
            lambda: _scatter(site, counts),
        )
    if cut := site.cut:
        caption = f"The seabed along a great circle. The grid cannot show a step shorter than {cut.cell:.0f} m."
        found["cut"] = caption, lambda: _cut(cut)
    return found


def _curves(study: RotorStudy) -> Figure:
    figure, asked = Figure((WIDTH, 2.5)), np.array([(point.tsr, point.cp, point.ct) for point in study.points])
    tsr = np.linspace(0.2, max(10, 1.05 * asked[:, 0].max()), 120)
    *curves, forces = steady(study._file.rotor, tsr)
    sure = ~(forces.beyond | forces.plain).any(axis=1)
    for axes, curve, points, name in zip(
        figure.subplots(1, 2), curves, asked.T[1:], ("power coefficient Cp", "thrust coefficient Ct"), strict=True
    ):
        axes.plot(tsr, curve, ":", color=BLUE)
        axes.plot(tsr, np.where(sure, curve, np.nan), color=BLUE)
        axes.plot(asked[:, 0], points, "o", color=BLUE, markersize=3)
        if study.loads and study.loads.tsr:
            axes.axvline(study.loads.tsr, color=GREY, linewidth=0.6)
        axes.set(xlabel="tip-speed ratio", ylabel=name, xlim=(0, None), ylim=(max(min(0, curve.min()), -0.2), None))
    return figure


def _loads(timeline: Timeline, kilo: str, *, regular: bool) -> Figure:
    figure, count = Figure((WIDTH, 5)), timeline.time.size
    top, *rest = figure.subplots(4, sharex=True)
    first = int(np.clip(timeline.loads["thrust"].argmax() - _SHOWN * count / 2, 0, (1 - _SHOWN) * count))
    shown = np.arange(count + 1) if regular else np.arange(first, first + int(_SHOWN * count))
    time, shown = shown * timeline.time[1], shown % count
    top.plot(time, timeline.elevation[shown], color=BLUE)
    top.set_ylabel("elevation (m)")
    for axes, (name, values) in zip(rest, timeline.loads.items(), strict=True):
        own = values.reshape(count, -1)[shown] / (1000 if kilo else 1)
        if regular:
            axes.fill_between(time, own.min(axis=1), own.max(axis=1), color=RED, alpha=0.25, linewidth=0)
        axes.plot(time, own.mean(axis=1) if regular else own[:, 0], color=RED)
        axes.set_ylabel(f"{name.replace('_', ' ')}\n({kilo}{LOADS[name]})")
    rest[-1].set(xlabel="time (s)", xlim=time[[0, -1]])
    figure.align_ylabels()
    return figure


def _screening(screening: Screening, kilo: str) -> Figure:
    figure, per = Figure((WIDTH, 4.2)), 1e-3 if kilo else 1
    for axes, (output, effects) in zip(figure.subplots(2, 3).T.flat, screening.effects.items(), strict=True):
        for (name, own), colour, mark in zip(effects.items(), (BLUE, ORANGE, GREEN, PURPLE), "os^D", strict=True):
            axes.errorbar(
                per * own.mu_star, per * own.sigma, xerr=per * own.mu_star_u95, fmt=mark, color=colour, label=name
            )
        axes.set(
            title=f"{output.replace('_', ' ')} ({kilo}{LOADS[output.rpartition('_')[0]]})", xlabel="μ*", ylabel="σ"
        )
        axes.update_datalim([(0, 0)])
        axes.autoscale_view()
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=len(INPUTS))
    return figure


def rotor_drawings(study: RotorStudy) -> Drawings:
    """Each with its caption."""
    caption = "In a uniform current. The line is dotted where an element leaves its polar or has no solution."
    found: Drawings = {"curves": (caption, lambda: _curves(study))}
    kilo, regular = prefix_for(study), study._file.flow.waves != "irregular"
    if (loads := study.loads) and loads.height:
        over_a_wave = (
            "The loads over one wave. The band covers all positions of the blades, and the line is their mean."
        )
        in_a_sea = "The loads in the sea, around the time of the largest thrust. The moment is that of one blade."
        found["loads"] = over_a_wave if regular else in_a_sea, lambda: _loads(loads._timeline, kilo, regular=regular)
    if screening := study.screening:
        caption = (
            "Morris screening. An input matters more the further right it lies. A high σ means that its effect is "
            "not linear, or depends on the other inputs."
        )
        found["screening"] = caption, lambda: _screening(screening, kilo)
    return found
