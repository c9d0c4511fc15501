"""A campaign at coastal structures, plotted as their fields do."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ....theory.obstacles.crests import DISCHARGE_SCATTER_FACTOR
from ...report.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH
from ..running.entry import ChannelEntry
from .runs import WARNING, Run

_LABELS = {
    "relative_freeboard": "relative freeboard Rc/H",
    "iribarren": "Iribarren number",
    "kh": "kh",
    "kt": "Kt",
    "kr": "Kr",
}


def _x(run: Run, name: str) -> float | None:
    return run.entry.kh if name == "kh" else run.values.get(name, (None,))[0]


def _own(run: Run, quantity: str) -> ChannelEntry | None:
    return next((each for each in run.entry.responses if each.quantity == quantity and each.value is not None), None)


def _measured(axes: Axes, points: Sequence[tuple[Run, float | None, float | None, float | None]]) -> None:
    """A colour for each group. A pale point is from a run with a warning."""
    groups = dict.fromkeys(run.listed.group for run, *_ in points)
    for group, colour in zip(groups, cycle([BLUE, RED, GREEN, ORANGE, PURPLE])):
        axes.plot([], [], "o", color=colour, label=group or "measured")
        for run, x, y, u95 in (point for point in points if point[0].listed.group == group):
            look = {"color": colour, "alpha": 0.45 if run.status == WARNING else 1, "elinewidth": 0.7, "capsize": 1.5}
            axes.errorbar(x or 0, y or 0, u95, fmt="o", **look)


def _coefficient(runs: Sequence[Run], key: str, against: str, axes: Axes) -> None:
    """Theory is for each run's own waves, and so has points and no curve."""
    _measured(axes, [(run, _x(run, against), *run.values[key]) for run in runs])
    names = dict.fromkeys(
        name for run in runs for name, (own, valid) in run.entry.models.items() if own.get(key) is not None and valid
    )
    for name, marker in zip(names, cycle("x+1")):
        points = [(_x(run, against), own[0][key]) for run in runs if (own := run.entry.models.get(name)) and own[1]]
        axes.plot(*np.array(points, dtype=float).T, marker, color="black", markeredgewidth=0.7, label=name)
    axes.set(xlabel=_LABELS[against], ylabel=_LABELS[key], ylim=(0, None))


def _discharge(runs: Sequence[Run], axes: Axes) -> None:
    found = [(run, _x(run, "relative_freeboard"), own) for run in runs if (own := _own(run, "relative_discharge"))]
    _measured(axes, [(run, x, own.value, min(own.u95 or 0, 0.95 * (own.value or 0))) for run, x, own in found])
    if limits := [(_x(run, "relative_freeboard"), own.value) for run in runs if (own := _own(run, "relative_limit"))]:
        axes.plot(
            *np.array(limits, dtype=float).T, "v", color=GREY, markerfacecolor="white", label="none seen: upper limit"
        )
    theory = [
        (x, (own.value or 0) * q.theory / q.value)
        for run, x, own in found
        if (q := _own(run, "discharge")) and q.theory and q.value
    ]
    if theory:
        x, y = np.array(sorted(theory), dtype=float).T
        axes.fill_between(
            x,
            y / DISCHARGE_SCATTER_FACTOR,
            y * DISCHARGE_SCATTER_FACTOR,
            color=GREY,
            alpha=0.15,
            linewidth=0,
            label=f"within a factor of {DISCHARGE_SCATTER_FACTOR:g}",
        )
        axes.plot(x, y, "x-", color="black", linewidth=0.6, markeredgewidth=0.7, label="the formula's mean value")
    axes.set(xlabel="relative freeboard Rc/Hm0", ylabel="q / √(g Hm0³)", yscale="log")


def _drag(runs: Sequence[Run], axes: Axes) -> None:
    _measured(axes, [(run, run.entry.kh, own.value, own.u95) for run in runs if (own := _own(run, "drag"))])
    axes.set(xlabel="kh", ylabel="drag coefficient")


def panels_for(runs: Sequence[Run]) -> list[Callable[[Axes], None]]:
    """What there is to draw of these runs."""

    def those(kind: str, *names: str) -> list[Run]:
        own = (run for run in runs if run.set_up.structure and run.set_up.structure.kind == kind)
        return [run for run in own if all(_x(run, name) is not None for name in names)]

    caught = [
        r
        for r in runs
        if "relative_freeboard" in r.values and (_own(r, "relative_discharge") or _own(r, "relative_limit"))
    ]
    panels: list[Callable[[Axes], None]] = [partial(_discharge, caught)] if caught else []
    for kind, key, against in (
        ("mound", "kt", "relative_freeboard"),
        ("mound", "kr", "iribarren"),
        ("porous", "kr", "kh"),
        ("porous", "kt", "kh"),
        ("vegetation", "kt", "kh"),
    ):
        panels += [partial(_coefficient, own, key, against)] if (own := those(kind, key, against)) else []
    return panels + ([partial(_drag, own)] if (own := [run for run in runs if _own(run, "drag")]) else [])


def structures_figure(panels: Sequence[Callable[[Axes], None]]) -> Figure:
    """Two in a row."""
    rows = (len(panels) + 1) // 2
    figure = Figure(figsize=(WIDTH, 2.9 * rows))
    for number, draw in enumerate(panels, start=1):
        draw(axes := figure.add_subplot(rows, min(len(panels), 2), number))
        axes.legend(fontsize=7)
    return figure
