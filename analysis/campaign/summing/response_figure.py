"""A campaign's figure of responses: each channel against period or kh, over its theory curve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....plumbing import Complexes, Floats
from ....tank import Tank
from ....tank.setup.sensors import Instrument
from ....theory import wavenumber
from ....theory.waves.froude import froude_factor
from ...prediction import response_curves
from ...report.figures.style import GREY, WIDTH
from .figures import look_of, periods_for
from .runs import WARNING, Run
from .tables import Row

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
