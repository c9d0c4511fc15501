"""Which figures a Result has."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from ..result import Result
from .flume import flume_figure
from .style import rendered
from .traces import traces_figure


def figures_of(result: Result, format: str) -> dict[str, tuple[str, bytes]]:
    """By name: each figure's caption, and the content of its file."""
    wanted: dict[str, tuple[Callable[[Result], Figure], str]] = {
        "flume": (
            flume_figure,
            "The flume from the side, with heights stretched. A dotted probe was left out.",
        ),
        "traces": (
            traces_figure,
            "Elevation above still water. Left: the whole record. Right: the start of the window.",
        ),
    }
    return {name: (caption, rendered(partial(draw, result), format)) for name, (draw, caption) in wanted.items()}
