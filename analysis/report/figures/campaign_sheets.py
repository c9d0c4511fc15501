"""The figures of a campaign that are not charts of its means: spectra, RAO curves, crests and the power matrix."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from math import ceil

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ....theory import jonswap
from ...campaign.power_matrix import ABSORBED, CAPTURE_WIDTH, PowerMatrix, sea_value
from ...campaign.rows import Row
from ...campaign.theory_curves import broken_at_wraps, response_theory
from ...campaign.variables import NOMINAL_HEIGHT, NOMINAL_PERIOD, CampaignValues, Condition, Scaling
from ..tables.campaign import shown_unit
from .charts import add_legend, series_style, variable_label
from .style import BLUE, GREY, new_figure, set_phase_axis, set_row_title


def _grid(count: int, columns: int, row_height: float, **options: bool | str) -> tuple[Figure, list[Axes]]:
    """Return a figure with this many panels in rows, and with room for a legend."""
    rows = ceil(count / columns)
    columns = ceil(count / rows)
    figure = new_figure(row_height * rows + 0.7)
    panels = list(figure.subplots(rows, columns, squeeze=False, **options).flat)  # type: ignore[arg-type]
    for unused in panels[count:]:
        unused.remove()
    return figure, panels[:count]


def target_spectra_figure(seas: Mapping[str, Condition]) -> Figure:
    """Draw the spectrum of each run of these seas, by their titles, over the one that was asked for."""
    figure, panels = _grid(len(seas), 4, 1.45)
    for axes, (title, sea) in zip(panels, seas.items(), strict=True):
        spectra = [run.summary.sea for run in sea.runs if run.summary.sea]
        for spectrum in spectra:
            axes.plot(spectrum.frequency, 1e6 * np.array(spectrum.density, dtype=float), color=BLUE, linewidth=0.8)
        first = spectra[0]
        shape = (
            sea.settings[NOMINAL_HEIGHT],
            sea.settings[NOMINAL_PERIOD],
            first.target.gamma if first.target else 3.3,
        )
        target = jonswap(first.frequency, *map(float, shape))
        axes.plot(first.frequency, 1e6 * target, color="black", linewidth=0.7, linestyle="--")
        axes.set_ylim(bottom=0)
        set_row_title(axes, title)
    figure.supylabel("spectral density (mm²/Hz)", fontsize=8)
    for axes in panels[-4:]:
        axes.set_xlabel("frequency (Hz)")
    target_line = Line2D([], [], color="black", linewidth=0.7, linestyle="--")
    add_legend(figure, {"achieved": Line2D([], [], color=BLUE), "target": target_line})
    return figure


def _draw_panel_model(seas: Sequence[Condition], axes_by_channel: Mapping[str, Sequence[Axes]], colour: str) -> None:
    """Draw theory's response of each channel that it knows, over the frequencies that were measured."""
    summaries = [run.summary for sea in seas for run in sea.runs]
    periods = [1 / float(row["frequency"] or 1) for summary in summaries for row in summary.rao_curves if row["rao"]]
    known = {name: about for name, about in summaries[0].body_channels.items() if name in axes_by_channel}
    if not (known and periods):
        return
    theory = response_theory(seas[0].setup, periods, known)
    style = {"color": colour, "linewidth": 0.9, "linestyle": (0, (2, 3))}
    for channel, response in theory.curves.items():
        rao_axes, phase_axes = axes_by_channel[channel]
        rao_axes.plot(1 / theory.period, np.abs(response), **style)
        phase_axes.plot(1 / theory.period, broken_at_wraps(np.angle(response, deg=True)), **style)


def rao_curves_figure(seas: Mapping[str, Sequence[Condition]], channels: Sequence[str]) -> Figure:
    """Draw each channel's RAO and phase against frequency. The `seas` of one name have one colour."""
    figure = new_figure(1.7 * len(channels) + 0.8)
    grid = figure.subplots(len(channels), 2, sharex=True, squeeze=False)
    legend = {}
    for rank, (name, conditions) in enumerate(seas.items()):
        colour = series_style(rank, len(seas))["color"]
        if name:
            legend[name] = Line2D([], [], color=colour)
        for run in (run for condition in conditions for run in condition.runs):
            for channel, (rao_axes, phase_axes) in zip(channels, grid, strict=True):
                rows = [row for row in run.summary.rao_curves if row["channel"] == channel]
                columns = ([row[key] for row in rows] for key in ("frequency", "rao", "phase"))
                frequency, rao, phase = (np.array(column, dtype=float) for column in columns)
                rao_axes.plot(frequency, rao, color=colour, linewidth=0.6, alpha=0.7)
                phase_axes.plot(frequency, broken_at_wraps(phase), color=colour, linewidth=0.6, alpha=0.7)
                if rows:
                    rao_axes.set_ylabel(f"RAO ({rows[0]['unit']})")
        _draw_panel_model(conditions, dict(zip(channels, grid, strict=True)), colour)
    for channel, (rao_axes, phase_axes) in zip(channels, grid, strict=True):
        set_row_title(rao_axes, channel)
        rao_axes.set_ylim(bottom=0)
        set_phase_axis(phase_axes)
    for axes in grid[-1]:
        axes.set_xlabel("frequency (Hz)")
    add_legend(figure, legend)
    return figure


def crests_figure(rows_by_setup: Mapping[str, Sequence[Row]]) -> Figure:
    """Draw each crest's height along the flume, with a panel for each period and a colour for each set-up."""
    tracks: dict[float, dict[tuple[str, int, int], list[Row]]] = defaultdict(lambda: defaultdict(list))
    for name, rows in rows_by_setup.items():
        for row in rows:
            tracks[row["nominal_period"]][name, row["condition"], row["crest"]].append(row)
    figure, panels = _grid(len(tracks), 4, 1.7, sharex=True, sharey=True)
    styles = {name: series_style(rank, len(rows_by_setup)) for rank, name in enumerate(rows_by_setup)}
    for axes, period in zip(panels, sorted(tracks), strict=True):
        for (name, _, crest), rows in tracks[period].items():
            x, ratio = ([row[column] for row in rows] for column in ("x", "ratio"))
            scatter = [row["ratio_scatter"] or 0 for row in rows]
            axes.errorbar(x, ratio, scatter, linewidth=0.7, markersize=2.5, **styles[name])
            if name == next(iter(styles)):
                axes.annotate(
                    str(crest),
                    (x[-1], ratio[-1]),
                    (3, 0),
                    textcoords="offset points",
                    color=GREY,
                    va="center",
                    fontsize=6,
                )
        axes.tick_params(labelbottom=True)
        axes.margins(x=0.1)
        set_row_title(axes, f"T {period:g} s")
    for axes in panels[-4:]:
        axes.set_xlabel("x (m)")
    figure.supylabel("height / that at the first probe", fontsize=8)
    add_legend(figure, {name: Line2D([], [], **style) for name, style in styles.items() if name})
    return figure


def power_matrix_figure(matrices: Sequence[PowerMatrix], values: CampaignValues, scaling: Scaling | None) -> Figure:
    """Draw the power and the capture width of each set-up against Te, with a series for each height."""
    figure = new_figure(2.3 * len(matrices) + 0.5)
    grid = figure.subplots(len(matrices), 2, sharex=True, sharey="col", squeeze=False)
    heights = sorted({height for matrix in matrices for height in matrix.levels(NOMINAL_HEIGHT)})
    legend = {}
    for matrix, row in zip(matrices, grid, strict=True):

        def factor(unit: str, matrix: PowerMatrix = matrix) -> float:
            return scaling.factor(unit, matrix.setup) if scaling else 1.0

        for height, seas in matrix.levels(NOMINAL_HEIGHT).items():
            seas = sorted(seas, key=lambda sea: sea_value(sea, "te"))
            style = series_style(heights.index(height), len(heights), ordered=True)
            name = f"Hm0 {height * factor('m'):.3g} m" if scaling else f"Hm0 {1000 * height:.3g} mm"
            legend[name] = Line2D([], [], **style)
            for axes, variable in zip(row, (values.variables[ABSORBED], values.variables[CAPTURE_WIDTH]), strict=True):
                means = np.array([(sea.values[variable.name].value, sea.values[variable.name].u95) for sea in seas])
                value, u95 = means.T * factor(variable.unit) * shown_unit(variable, scaling).factor
                periods = [sea_value(sea, "te") * factor("s") for sea in seas]
                axes.errorbar(periods, value, u95, linewidth=0.7, elinewidth=0.7, capsize=1.5, **style)
                axes.set_ylabel(variable_label(variable, scaling))
        set_row_title(row[0], matrix.name)
    for axes in grid[-1]:
        axes.set(xlabel=f"Te{' at full scale' if scaling else ''} (s)", ylim=(0, None))
    add_legend(figure, legend)
    return figure
