"""How every figure looks, and how it becomes a file."""

import io
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import matplotlib
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ....plumbing import InputError
from ....tank.setup.geometry import DOWNSTREAM, OVER, UPSTREAM

# By name: each figure's caption, and what draws it.
Drawings = dict[str, tuple[str, Callable[[], Figure]]]
# Okabe and Ito's colours, which readers with colour blindness can tell apart.
BLUE = "#0072b2"
ORANGE = "#e69f00"
GREEN = "#009e73"
RED = "#d55e00"
PURPLE = "#cc79a7"
GREY = "#666666"
GROUP_COLOURS = {UPSTREAM: BLUE, OVER: PURPLE, DOWNSTREAM: GREEN, "lee": GREEN, "open": PURPLE}
# The width of a journal's page of text, in inches.
WIDTH = 7.2
FORMATS = ("png", "svg", "pdf")
# For probe names in scripts that DejaVu lacks, where one of these is installed.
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
    "text.parse_math": False,  # a probe named $x$ stays so
    "text.usetex": False,
    "pdf.fonttype": 42,
    "svg.hashsalt": "wavetank",
}


def _plain_logarithms(figure: Figure) -> None:
    """Their usual labels are mathematical text, which this style shows as it is typed."""
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis) if axis.get_scale() == "log"):
        if isinstance(axis.get_major_formatter(), LogFormatter):
            axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(LogFormatter())


@contextmanager
def house_style() -> Iterator[None]:
    """For drawing a figure, and for saving it."""
    installed = set(font_manager.get_font_names())
    fonts = {"font.family": ["DejaVu Sans", *(name for name in _FALLBACK_FONTS if name in installed)]}
    with matplotlib.rc_context(_STYLE | fonts), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing")  # it shows as a box, which says as much
        yield


def drawn(draw: Callable[[], Figure], simulated: bool = False) -> Figure:
    """In the house style."""
    with house_style():
        _plain_logarithms(figure := draw())
        if simulated:  # a figure travels without its report
            figure.suptitle(
                "SIMULATED", x=0.005, y=None if figure.get_layout_engine() else 0.995, ha="left", color=RED, fontsize=7
            )
    return figure


def render(draw: Callable[[], Figure], format: str, simulated: bool = False) -> bytes:
    """Draw a figure in the house style, and return the content of its file."""
    if format not in FORMATS:
        raise InputError(f"A figure cannot be saved as {format!r}. Use {', '.join(FORMATS)}.")
    content, figure = io.BytesIO(), drawn(draw, simulated)
    undated = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}[format]
    with house_style():
        if layout := figure.get_layout_engine():  # or saving would first draw all of it, only to lay it out
            layout.execute(figure)
        with matplotlib.rc_context({"figure.constrained_layout.use": False, "figure.autolayout": False}):
            figure.set_layout_engine(None)
            figure.savefig(content, format=format, dpi=300, metadata=undated)
    return content.getvalue()


def render_all(drawings: Drawings, format: str, simulated: bool = False) -> dict[str, tuple[str, bytes]]:
    """By name: each figure's caption, and the content of its file."""
    return {name: (caption, render(draw, format, simulated)) for name, (caption, draw) in drawings.items()}


def _png(figure: Figure) -> bytes:
    figure.savefig(content := io.BytesIO(), format="png", dpi=110)
    return content.getvalue()


def figure_objects(drawings: Drawings, simulated: bool = False) -> dict[str, Figure]:
    """For a user to restyle. Each keeps the house style, and a notebook shows it without pyplot."""
    figures = {name: drawn(draw, simulated) for name, (_, draw) in drawings.items()}
    for figure in figures.values():
        with house_style():
            figure.draw_without_rendering()  # which makes its ticks
        figure._repr_png_ = partial(_png, figure)  # type: ignore[attr-defined]
    return figures
