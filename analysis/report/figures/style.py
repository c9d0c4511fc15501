"""The style of every figure, the parts that several figures share, and how a figure becomes a file."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ....plumbing import InputError
from ....plumbing.files.paths import PathLike
from ....plumbing.files.writing import write_file
from ....tank.setup.geometry import DOWNSTREAM, OVER, UPSTREAM

# This gives the caption of each figure and the function that draws it, by the figure's name.
Drawings = dict[str, tuple[str, Callable[[], Figure]]]

# Readers with colour blindness can tell these colours apart (Okabe and Ito, 2008).
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
GREY = "#666666"
SERIES_COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, "black")
SERIES_MARKERS = "os^Dv"
GROUP_COLOURS = {UPSTREAM: BLUE, OVER: PURPLE, DOWNSTREAM: GREEN, "lee": GREEN, "open": PURPLE}
TRACE_COLOUR = "#222222"
WINDOW_SHADE = "#fde9b8"
NEUTRAL_SHADE = "#e6e3dc"
BED_COLOUR = "#b9b2a5"
# This box keeps a label readable on top of lines.
LABEL_BOX = {"facecolor": "white", "edgecolor": "none", "pad": 0.8, "alpha": 0.8}

# This is the width of the text on a journal's page, in inches.
WIDTH = 7.2
# A close-up of a trace shows about this many waves.
CLOSE_UP_WAVES = 8
# A file has no date in it, so that the same figure always gives the same bytes.
_METADATA_BY_FORMAT = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
# If one of these fonts is installed, it is used for probe names in scripts that DejaVu lacks.
_FALLBACK_FONTS = ("Yu Gothic", "Microsoft YaHei", "Malgun Gothic", "Noto Sans CJK JP", "Arial Unicode MS")
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 4,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "text.parse_math": False,  # A probe named $x$ is shown as it is typed.
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "wavetank",
}


def new_figure(height: float, **options: Any) -> Figure:
    """Return an empty figure of the standard width and this height, in inches."""
    return Figure(figsize=(WIDTH, height), **options)


def figure_with_margins(height: float, top: float = 0.3) -> Figure:
    """Return an empty figure whose margins are fixed, in inches. Finding them takes as long as drawing a plot."""
    figure = new_figure(height, layout="none")
    figure.subplots_adjust(left=0.7 / WIDTH, right=0.985, bottom=0.42 / height, top=1 - top / height)
    return figure


def stacked_axes(figure: Figure, height_ratios: Sequence[float], *, sharex: bool = True) -> list[Axes]:
    """Add axes one above the other, and return them from the top."""
    grid = figure.subplots(len(height_ratios), sharex=sharex, squeeze=False, height_ratios=height_ratios)
    return list(grid[:, 0])


def set_row_title(axes: Axes, title: str) -> None:
    """Put a title at the top left of the axes."""
    axes.set_title(title, loc="left", pad=2)


def legend_above(axes: Axes, columns: int) -> None:
    """Put the legend above the axes, at the right."""
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=columns, borderaxespad=0)


def shade_window(axes: Axes, window: tuple[float, float]) -> None:
    """Shade the range of the horizontal axis that the analysis used."""
    axes.axvspan(*window, color=WINDOW_SHADE, linewidth=0, zorder=0)


def set_phase_axis(axes: Axes) -> None:
    """Make the vertical axis that of a phase in degrees."""
    axes.set(ylabel="phase lead (°)", ylim=(-185, 185), yticks=range(-180, 181, 90))


@contextmanager
def house_style() -> Iterator[None]:
    """Apply the style. It is needed both while a figure is drawn and while it is saved."""
    installed = set(font_manager.get_font_names())
    fonts = ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]
    settings: Any = _STYLE | {"font.family": fonts}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The figure shows a box there, which says as much.
        yield


def _use_plain_log_labels(figure: Figure) -> None:
    """Label logarithmic axes with plain numbers. The usual labels are mathematical text, which the style turns off."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() != "log":
                continue
            if isinstance(axis.get_major_formatter(), LogFormatter):
                axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(LogFormatter())


def draw_in_style(draw: Callable[[], Figure], simulated: bool = False) -> Figure:
    """Draw a figure in the house style. A simulation is marked in the figure, which may travel without its report."""
    with house_style():
        figure = draw()
        _use_plain_log_labels(figure)
        if simulated:
            y = None if figure.get_layout_engine() else 0.995
            figure.suptitle("SIMULATED", x=0.005, y=y, ha="left", color=RED, fontsize=7)
    return figure


def _fix_empty_labels(figure: Figure) -> None:
    """Give each empty label of an axis a place. matplotlib would measure all the tick labels to find one for it."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if not axis.get_label_text():
                axis.set_label_coords(0.5, 0.5)


def render(draw: Callable[[], Figure], format: str, simulated: bool = False) -> bytes:
    """Draw a figure in the house style, and return the content of its file."""
    if format not in _METADATA_BY_FORMAT:
        raise InputError(f"A figure cannot be saved as {format!r}. Use {', '.join(_METADATA_BY_FORMAT)}.")
    figure = draw_in_style(draw, simulated)
    _fix_empty_labels(figure)
    content = io.BytesIO()
    with house_style():
        # The layout is fixed here, because saving would draw the whole figure once more only to lay it out.
        if layout := figure.get_layout_engine():
            layout.execute(figure)
        with matplotlib.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
            figure.set_layout_engine(None)
            figure.savefig(content, format=format, dpi=300, metadata=_METADATA_BY_FORMAT[format])
    return content.getvalue()


def render_all(drawings: Drawings, format: str, simulated: bool = False) -> dict[str, tuple[str, bytes]]:
    """Return the caption of each figure and the content of its file, by the figure's name."""
    return {name: (caption, render(draw, format, simulated)) for name, (caption, draw) in drawings.items()}


def save_figure(draw: Callable[[], Figure], path: PathLike, *, simulated: bool = False) -> Path:
    """Draw a figure, and save it in the format that the file's name ends in."""
    format = Path(path).suffix.removeprefix(".").lower()
    return write_file(path, render(draw, format, simulated))


def _notebook_png(figure: Figure) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=110)
    return content.getvalue()


def figure_objects(drawings: Drawings, simulated: bool = False) -> dict[str, Figure]:
    """Return the figures for a user to change. Each keeps the house style, and a notebook shows it without pyplot."""
    figures = {name: draw_in_style(draw, simulated) for name, (_, draw) in drawings.items()}
    for figure in figures.values():
        with house_style():
            figure.draw_without_rendering()  # This makes the ticks while the style applies.
        figure._repr_png_ = partial(_notebook_png, figure)  # type: ignore[attr-defined]
    return figures
