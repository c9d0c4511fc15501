"""Which figures a Result has."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from ..result import Result
from .flume import flume_figure
from .style import rendered
from .theory_figures import amplitude_figure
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
    if (theory := result.theory) and "exact" in theory.models and theory.models["exact"].probes:
        caption = "Exact linear theory along the flume, and each probe's measured height over the incident height."
        wanted["amplitude"] = (partial(amplitude_figure, result.tank, theory), caption)
    return {name: (caption, rendered(partial(draw, result), format)) for name, (draw, caption) in wanted.items()}
