"""Which figures a Result has."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from ...results.result import Result
from .burst import crests_figure
from .directions import direction_figure
from .flume import flume_figure
from .sea import spectra_figure, statistics_figure
from .style import rendered
from .theory import amplitude_figure
from .traces import traces_figure


def figures_of(result: Result, format: str) -> dict[str, tuple[str, bytes]]:
    """By name: each figure's caption, and the content of its file."""
    wanted: dict[str, tuple[Callable[[Result], Figure], str]] = {
        "flume": (flume_figure, "The flume from the side, with heights stretched. A dotted probe was left out."),
        "traces": (
            traces_figure,
            "Elevation above still water. Left: the whole record. Right: the start of the window.",
        ),
    }
    if (
        (theory := result.theory)
        and result.kind == "regular"
        and "exact" in theory.models
        and theory.models["exact"].probes
    ):
        caption = "Exact linear theory along the flume, and each probe's measured height over the incident height."
        wanted["amplitude"] = (partial(amplitude_figure, result.tank, theory), caption)
    if (sea := result.sea) and sea.incident:
        wanted["spectra"] = (partial(spectra_figure, sea), "Spectra, and what follows from them at each frequency.")
        caption = (
            "Wave heights against Rayleigh; the estimates as the window grows; the start of the series at the first "
            "probe."
        )
        wanted["statistics"] = (partial(statistics_figure, sea), caption)
    if directional := result.directional:
        caption = "Where the waves travel to, from the x axis towards y."
        wanted["directions"] = (lambda _: direction_figure(directional), caption)
    if result.bursts:
        wanted["crests"] = (
            crests_figure,
            "The first burst's crests, followed from probe to probe. Each trace is drawn at its x.",
        )
    simulated = result.provenance["record"]["simulated"]
    return {
        name: (caption, rendered(partial(draw, result), format, simulated)) for name, (draw, caption) in wanted.items()
    }
