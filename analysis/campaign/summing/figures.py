"""A campaign's figures: each quantity against period or kh, with theory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....plumbing import Floats, InputError
from ....tank import Tank
from ....tank.setup.geometry import current_at
from ....theory.waves.dispersion import wavenumber_or_nan
from ...prediction import full_model_name, predict_models
from ...report.figures.style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH
from ..running.entry import SetUp
from .tables import Row

CURVE_POINTS = 36
# With more set-ups than this, the closed formulas would hide the measurements.
MOST_WITH_FORMULAS = 2
_AXES = {
    "period": "period (s)",
    "kh": "kh",
    "kt": "Kt",
    "kr": "Kr",
    "loss": "energy loss",
    "celerity": "celerity (m/s)",
    "wavelength": "wavelength (m)",
}
_DASHES = ((0, (5, 2)), (0, (1, 1.5)), (0, (5, 1.5, 1, 1.5)), (0, (2, 2)), (0, (8, 2, 2, 2)))
_COLOURS, _MARKERS = (BLUE, RED, GREEN, ORANGE, PURPLE, "black"), "os^Dv"
_THEORY_POINT: dict[str, Any] = {"linestyle": "none", "marker": "_", "markersize": 16, "markeredgewidth": 1.2}
# In inches: a line of the legend, the room for an axis' numbers and label, and the margin where there is neither.
_LINE, _BESIDE, _UNDER, _EDGE = 0.168, 0.7, 0.48, 0.12


@dataclass(frozen=True, eq=False)
class Series:
    """The conditions of one set-up, and theory for it: `curves` by quantity and model, along `period` and `kh`.

    `number` chooses its colour and its marker.
    """

    number: int
    name: str
    rows: list[Row]
    along: dict[str, Floats]
    curves: dict[str, dict[str, Floats]]

    @property
    def kind(self) -> str:
        """The kind of waves, which is the same in all its rows."""
        return self.rows[0]["kind"]


def look_of(number: int) -> dict[str, str]:
    """The colour and the marker of a series, which are the same in all of a campaign's figures."""
    return {"color": _COLOURS[number % len(_COLOURS)], "marker": _MARKERS[number % len(_MARKERS)]}


def _models(tank: Tank, period: float) -> Mapping[str, Any]:
    try:
        models = predict_models(tank, period)
    except InputError:  # the current blocks this period, and the curve has a gap there
        return {}
    return {"exact" if name == full_model_name(models) else name: model for name, model in models.items()}


def periods_for(tank: Tank, span: tuple[float, float]) -> Floats:
    """A little more than the campaign's. A floating body has resonances, which need more points."""
    return np.geomspace(0.93 * span[0], 1.07 * span[1], CURVE_POINTS * (3 if tank.body and tank.body.free else 1))


def series_of(number: int, name: str, rows: list[Row], flume: SetUp, span: tuple[float, float]) -> Series:
    """Only regular waves have curves of Kr and Kt. The model that solves the problem in full is named `exact` here."""
    tank = Tank(**vars(flume))
    periods = periods_for(tank, span)
    depth = rows[0]["depth"]
    k = np.asarray(wavenumber_or_nan(2 * np.pi / periods, depth, current_at(tank, depth), tank.gravity))
    curves: dict[str, dict[str, Floats]] = {
        "wavelength": {"exact": 2 * np.pi / k},
        "celerity": {"exact": 2 * np.pi / k / periods},
    }
    curves["loss"] = {"exact": 0 * periods}
    along = {"period": periods, "kh": k * depth}
    if rows[0]["kind"] != "regular":
        return Series(number, name, rows, along, curves | {"kr": {}, "kt": {}, "loss": {}})
    each = [_models(tank, period) for period in periods.tolist()]
    place = next((models["exact"].place for models in each if "exact" in models), None)
    names = dict.fromkeys(name for models in each for name, model in models.items() if model.place == place)
    for key in ("kr", "kt"):
        own = {name: np.array([getattr(models.get(name), key, None) for models in each], dtype=float) for name in names}
        wanted = (("exact",) if key == "kt" else ()) if not (tank.structure or tank.bed) else own
        curves[key] = {name: own[name] for name in wanted if name in own and np.isfinite(own[name]).any()}
    if tank.body and any(tank.body.damping) and "exact" in curves["kr"]:
        curves["loss"] = {"exact": 1 - curves["kr"]["exact"] ** 2 - curves["kt"]["exact"] ** 2}
    return Series(number, name, rows, along, curves)


def _points(axes: Axes, rows: Sequence[Row], key: str, against: str, **look: Any) -> bool:
    for doubtful in (False, True):
        if own := [row for row in rows if row[key] is not None and row[against] and bool(row["doubtful"]) == doubtful]:
            x, y, u95 = np.transpose([(row[against], row[key], row[f"{key}_u95"]) for row in own])
            alpha = 0.45 if doubtful else 1
            axes.errorbar(x, y, u95, linestyle="none", elinewidth=0.7, capsize=1.5, alpha=alpha, **look)
    return any(row[key] is not None for row in rows)


def _theory_points(axes: Axes, rows: Sequence[Row], key: str, against: str, colour: str) -> bool:
    """Draw the theory for each condition's own spectrum, and return whether there was any."""
    points = [(row[against], row[f"{key}_theory"]) for row in rows if row[against] and row[f"{key}_theory"] is not None]
    if points:
        axes.plot(*np.transpose(points), color=colour, **_THEORY_POINT)
    return bool(points)


def _fix_margins(figure: Figure, rows: int, legend_lines: int) -> None:
    """Their sizes are known, and to find them would take longer than to draw the figure."""
    plots, below = 2.1 * rows, _UNDER + _LINE * legend_lines + _EDGE
    figure.set_figheight(height := below + plots + _UNDER * (rows - 1) + _EDGE)
    each = (WIDTH - 2 * _BESIDE - 2 * _EDGE) / 2
    gaps = {"wspace": (_BESIDE + _EDGE) / each, "hspace": _UNDER * rows / plots}
    figure.subplots_adjust(_BESIDE / WIDTH, below / height, 1 - _EDGE / WIDTH, 1 - 1.5 * _EDGE / height, **gaps)


def quantities_figure(series: Sequence[Series], keys: Sequence[str], against: str) -> Figure:
    """The first of three quantities gets the whole width; two stand side by side."""
    layout = [[keys[0]] * 2, list(keys[1:])] if len(keys) > 2 else [list(keys)]
    figure = Figure(figsize=(WIDTH, WIDTH), layout="none")  # type: ignore[arg-type]
    panels = figure.subplot_mosaic(layout, height_ratios=[4, 3][: len(layout)])  # type: ignore[arg-type]
    legend, formulas = dict[str, Line2D](), dict[str, Any]()
    has_theory_points = False
    for each in series:
        colour = (look := look_of(each.number))["color"]
        legend[each.name] = Line2D([], [], linestyle="none", **look)  # type: ignore[arg-type]
        for key, axes in panels.items():
            for model, curve in each.curves[key].items():
                if model == "exact":
                    its_own = key in ("kr", "kt") or (key == "loss" and curve.any())
                    axes.plot(each.along[against], curve, color=colour if its_own else GREY, linewidth=0.9)
                elif len(series) <= MOST_WITH_FORMULAS:
                    dashes = formulas.setdefault(model, _DASHES[len(formulas) % len(_DASHES)])
                    axes.plot(each.along[against], curve, color=colour, linestyle=dashes, linewidth=0.7)
            if each.kind != "regular" and key in ("kr", "kt"):
                has_theory_points |= _theory_points(axes, each.rows, key, against, colour)
            _points(axes, each.rows, key, against, **look)
            axes.set(xlabel=_AXES[against], ylabel=_AXES[key])
        hollow = look | {"markerfacecolor": "white", "zorder": 3}
        if "kt" in panels and _points(panels["kt"], each.rows, "kt_corrected", against, **hollow):
            formulas.setdefault("", None)
    if "" in formulas:
        symbol = Line2D([], [], color=GREY, marker="o", markerfacecolor="white", linestyle="none")
        legend["open symbols: Kt corrected with the empty flume"] = symbol
    if has_theory_points:
        legend["linear theory, over the measured spectrum"] = Line2D([], [], color=GREY, **_THEORY_POINT)
    if any(each.curves[key] for each in series for key in keys):
        legend["full linear theory"] = Line2D([], [], color=GREY)
    legend |= {name: Line2D([], [], color=GREY, linestyle=dashes) for name, dashes in formulas.items() if name}
    longest = max(map(len, legend))
    columns = 1 if longest > 65 else 2 if longest > 30 else 4
    figure.legend(list(legend.values()), list(legend), loc="outside lower center", ncols=columns)
    _fix_margins(figure, len(layout), -(-len(legend) // columns))
    return figure
