"""Which figures a Result has.

The figures of anything that has some, as matplotlib's own objects.
"""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from ....calibration import Calibration
from ....plumbing import InputError
from ...batch.whole_campaign import Batch
from ...comparison.compare import RunComparison
from ...prediction import full_solution
from ...results.result import Result
from ..pages import calibration_drawings, drawings
from . import coastal, subsurface
from .channels import channels_figure, responses_figure
from .flume import amplitude_figure, flume_figure
from .sea import direction_figure, spectra_figure, statistics_figure
from .style import Drawings, figure_objects
from .traces import crests_figure, traces_figure


def _from_below(result: Result) -> dict[str, tuple[Callable[[Result], Figure], str]]:
    wanted: dict[str, tuple[Callable[[Result], Figure], str]] = {}
    if any(row.values for row in result.windows):
        wanted["windows"] = (subsurface.windows_figure, "Each burst or window, with 95 % intervals.")
    if subsurface.cuts_of(result):
        caption = "Left: the spectrum at the sensor. Right: that of the surface. Only the shaded band is used."
        wanted["cut"] = (subsurface.cuts_figure, caption)
    if (profiler := result.profiler) and profiler.decay_fits:
        caption = "Left: how the waves decay with depth, and the fits. Right: the wavenumbers in each short window."
        wanted["profiler"] = (lambda _: subsurface.profiler_figure(profiler), caption)
    if (turbulence := result.turbulence) and turbulence.components:
        caption = "The velocities' spectra along the mean flow, without the waves. An inertial range is shaded."
        wanted["turbulence"] = (lambda _: subsurface.inertial_figure(turbulence), caption)
    return wanted


def _of_the_structure(result: Result) -> dict[str, tuple[Callable[[Result], Figure], str]]:
    wanted: dict[str, tuple[Callable[[Result], Figure], str]] = {}
    if result.theory and "diffraction" in result.theory.models:
        caption = (
            "Kd by theory. Each probe has its measured Kd as its colour and its number, with theory's in brackets."
        )
        wanted["map"] = (partial(coastal.map_figure, result.tank, result.theory), caption)
    if (caught := result.overtopping) and caught._drawn:
        wanted["overtopping"] = (
            lambda _: coastal.overtopping_figure(caught),
            "The catch tank, and the single volumes.",
        )
    if (canopy := result.vegetation) and canopy._fit:
        wanted["canopy"] = (
            lambda _: coastal.canopy_figure(canopy),
            "The decay along the canopy. For a sea, the height is Hrms.",
        )
    return wanted


def drawings_of(result: Result) -> Drawings:
    """By name: each figure's caption, and what draws it."""
    flume = "Side view of the flume, with the vertical scale exaggerated. A dotted probe was left out of the analysis."
    traces = (
        "Elevation above still water. Left: the whole record. Right: the start of the analysis window, or of a probe's "
        "first fault."
    )
    wanted: dict[str, tuple[Callable[[Result], Figure], str]]
    wanted = {"flume": (flume_figure, flume)} if result.tank.probes else {}
    if any(probe.trace for probe in result.probes.values()):
        wanted["traces"] = (traces_figure, traces)
    theory = result.theory
    if theory and result.kind == "regular" and (full := full_solution(theory)) and full.probes and full.elevation:
        caption = "Linear theory along the flume, and the height at each probe divided by the incident height."
        wanted["amplitude"] = (partial(amplitude_figure, result.tank, theory), caption)
    if (sea := result.sea) and sea.incident:
        wanted["spectra"] = (partial(spectra_figure, sea), "Spectra, and the results at each frequency.")
        caption = (
            "Top left: wave heights compared with the Rayleigh distribution. Top right: how the estimates change as "
            "the analysis window gets longer. Bottom: the start of the time series at the first probe."
        )
        wanted["statistics"] = (partial(statistics_figure, sea), caption)
    if directional := result.directional:
        caption = "The direction in which the waves travel, measured from the x axis towards the y axis."
        wanted["directions"] = (lambda _: direction_figure(directional), caption)
    if result.bursts:
        caption = "The crests of the first burst, tracked from probe to probe. Each trace is drawn at its probe's x."
        wanted["crests"] = (crests_figure, caption)
    if any(channel._drawn for channel in result.channels.values()):
        caption = "The channels. Left: the whole record. Right: the start of the analysis window."
        wanted["channels"] = (channels_figure, caption)
    if any(channel.curves for channel in result.channels.values()):
        caption = "Each channel's response to the incident wave. It is left out where the coherence is low."
        wanted["responses"] = (responses_figure, caption)
    wanted |= _from_below(result) | _of_the_structure(result)
    return {name: (caption, partial(draw, result)) for name, (draw, caption) in wanted.items()}


def make_figures(found: Result | RunComparison | Batch | Calibration) -> dict[str, Figure]:
    """Those of its report, by name. Change them as you like, and save them with `savefig`."""
    if isinstance(found, Batch):
        return figure_objects(dict(found._drawings()), any(row["simulated"] for row in found.runs))
    if isinstance(found, Calibration):
        return figure_objects(calibration_drawings(found), found.simulated)
    if isinstance(found, Result | RunComparison):
        return figure_objects(*drawings(found))
    raise InputError(f"A {type(found).__name__} has no figures. Give a Result, RunComparison, Batch or Calibration.")
