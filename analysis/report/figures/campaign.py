"""What each series of a campaign's figures is called in the legend.

A campaign's figures: each quantity against period or kh, with theory.

A campaign's figure of responses: each channel against period or kh, over its theory curve.

A campaign at coastal structures, plotted as their fields do.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....plumbing import Complexes, Floats, InputError
from ....tank import Tank
from ....tank.setup.geometry import current_at
from ....tank.setup.sensors import Instrument
from ....theory import wavenumber
from ....theory.obstacles.overtopping import DISCHARGE_SCATTER_FACTOR
from ....theory.waves.dispersion import wavenumber_or_nan
from ....theory.waves.froude import froude_factor
from ...campaign.rows import Row
from ...campaign.run_summary import ChannelEntry, SetUp
from ...campaign.runs import WARNING, Run, set_up_name
from ...prediction import full_model_name, predict_models, response_curves
from .style import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, WIDTH


def _keys_of(flume: SetUp) -> dict[str, Any]:
    """By their names in the tank file."""
    tables = {"structure": flume.structure, "body": flume.body}
    own = {key: value for key, value in vars(flume).items() if key not in tables}
    return own | {f"{name} {key}": value for name, table in tables.items() for key, value in table or ()}


def _told_apart(flume: SetUp, alike: Sequence[SetUp]) -> str:
    """Set-ups of one name, such as a body with several dampings, get the keys in which they differ."""
    others, words = [_keys_of(other) for other in alike], [set_up_name(flume)]
    for key, value in _keys_of(flume).items():
        if value is not None and any(other.get(key) != value for other in others):
            words.append(f"{key} {alike.index(flume) + 1 if key in ('bed', 'structure outline') else value}")
    return ", ".join(words)


def series_names(pairs: Iterable[tuple[str, SetUp]]) -> dict[tuple[str, SetUp], str]:
    """For each group and set-up. A group with one set-up needs only its own name."""
    pairs, names = list(dict.fromkeys(pairs)), {}
    for group, flume in pairs:
        own = [other for name, other in pairs if name == group]
        alike = [other for other in own if set_up_name(other) == set_up_name(flume)]
        names[group, flume] = group if group and len(own) == 1 else f"{group} {_told_apart(flume, alike)}".strip()
    return names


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


# What is drawn for a channel, side by side.
_PAIRS = (("rao", "phase"), ("added_mass", "damping"), ("absorbed", "capture_width"))
_RESPONSE_LABELS = {"rao": "RAO", "phase": "phase lead", "absorbed": "absorbed power"}


@dataclass(frozen=True, eq=False)
class Responses:
    """The rows of one set-up, and theory for it: `curves` by channel, along `period` and `kh`."""

    name: str
    rows: list[Row]
    along: dict[str, Floats]
    curves: dict[str, Complexes]


def responses_of(name: str, runs: Sequence[Run], rows: list[Row], span: tuple[float, float]) -> Responses:
    """`runs` have one set-up."""
    shows = {channel: shown for run in runs for channel, shown in run.entry.shows.items()}
    channels = [
        Instrument.model_validate({"name": channel, "kind": kind, "axis": "xzy"[n], "unit": "rad" if n == 2 else None})
        for channel, (kind, n) in shows.items()
    ]
    tank = Tank(**vars(runs[0].set_up)).model_copy(update={"channels": tuple(channels)})
    periods = periods_for(tank, span)
    kh = np.asarray(wavenumber(2 * np.pi / periods, tank.depth, gravity=tank.gravity)) * tank.depth
    return Responses(name, rows, {"period": periods, "kh": kh}, response_curves(tank, periods))


def _draw(axes: Axes, each: Responses, channel: str, key: str, against: str, look: Mapping[str, str]) -> None:
    if key in _PAIRS[0] and (curve := each.curves.get(channel)) is not None:
        y = np.abs(curve) if key == "rao" else np.degrees(np.angle(curve))
        y[1:][np.abs(np.diff(y)) > (np.inf if key == "rao" else 180)] = np.nan
        axes.plot(each.along[against], y, color=look["color"], linewidth=0.9)
    own = [row for row in each.rows if (row["channel"], row["quantity"]) == (channel, key) and row[against]]
    for doubtful in (False, True):
        if points := [(r[against], r["value"], r["u95"]) for r in own if (r["status"] == WARNING) == doubtful]:
            more = {"linestyle": "none", "elinewidth": 0.7, "capsize": 1.5, "alpha": 0.45 if doubtful else 1}
            axes.errorbar(*np.transpose(points), **more, **look)  # type: ignore[arg-type]


def _at_full_size(axes: Axes, side: str, label: str, factor: float) -> None:
    if not np.isclose(factor, 1):
        functions = (lambda value: value * factor, lambda value: value / factor)
        second = (
            axes.secondary_xaxis("top", functions=functions)
            if side == "top"
            else axes.secondary_yaxis("right", functions=functions)
        )  # type: ignore
        (second.set_xlabel if side == "top" else second.set_ylabel)(label, color=GREY)
        second.tick_params(colors=GREY)


def drawn_pairs(rows: Sequence[Row]) -> list[tuple[str, tuple[str, str]]]:
    """Each row of the figure: a channel, and its two quantities."""
    found = ((row["channel"], pair) for row in rows for pair in _PAIRS if row["quantity"] == pair[0] and row["period"])
    return sorted(dict.fromkeys(found), key=lambda each: _PAIRS.index(each[1]))


def responses_figure(series: Sequence[Responses], numbers: Sequence[int], against: str, scale: float | None) -> Figure:
    """`numbers` choose each series' look. With a `scale`, the top and the right of a plot are marked at full size."""
    rows = [row for each in series for row in each.rows]
    pairs, first = drawn_pairs(rows), {(row["channel"], row["quantity"]): row for row in rows[::-1]}
    figure = Figure(figsize=(WIDTH, 1.7 * len(pairs) + 0.8 + 0.15 * len(series)))
    grid = figure.subplots(len(pairs), 2, sharex=True, squeeze=False)
    looks = list(map(look_of, numbers))
    for (channel, pair), both in zip(pairs, grid, strict=True):
        both[0].set_title(channel, loc="left", pad=2)
        for key, axes in ((key, axes) for key, axes in zip(pair, both, strict=True) if (channel, key) in first):
            for each, look in zip(series, looks, strict=True):
                _draw(axes, each, channel, key, against, look)
            row = first[channel, key]
            axes.set_ylabel(f"{_RESPONSE_LABELS.get(key, key.replace('_', ' '))} ({row['unit']})")
            axes.set(
                **{"ylim": (-185, 185), "yticks": range(-180, 181, 90)}
                if key == "phase"
                else {"ylim": (min(axes.get_ylim()[0], 0), None)}
            )
            if scale and row["value"]:
                _at_full_size(axes, "right", "at full size", row["full_value"] / row["value"])
    for top, bottom in zip(grid[0], grid[-1], strict=True):
        bottom.set_xlabel("period (s)" if against == "period" else "kh")
        if scale and against == "period":
            _at_full_size(top, "top", f"period at full size, 1:{scale:g} (s)", froude_factor("s", scale, 1))
    keys = {each.name: Line2D([], [], linestyle="none", **look) for each, look in zip(series, looks, strict=True)}  # type: ignore[arg-type]
    keys |= {"panel model": Line2D([], [], color=GREY)} if any(each.curves for each in series) else {}
    figure.legend(list(keys.values()), list(keys), loc="outside lower center", ncols=1 + (max(map(len, keys)) < 55))
    return figure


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
