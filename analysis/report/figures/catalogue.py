"""Which figures each kind of result has."""

from functools import partial
from typing import TYPE_CHECKING

from matplotlib.figure import Figure

from ....calibration import Calibration
from ....plumbing import InputError
from ...prediction import full_solution
from ...results.result import Result
from . import channels, coastal, flume, focus, peaks, sea, subsurface, traces, wall
from .style import Drawings, figure_objects

if TYPE_CHECKING:
    from ...campaign.aggregation import Batch
    from ...comparison.compare import RunComparison
    from ...profile.change import ProfileChange


def _wave_drawings(result: Result) -> Drawings:
    drawings: Drawings = {}
    if result.tank.probes:
        caption = (
            "Side view of the flume, with the vertical scale exaggerated. A dotted probe was left out of the analysis."
        )
        drawings["flume"] = caption, partial(flume.flume_figure, result)
    if any(probe.trace for probe in result.probes.values()):
        caption = (
            "Elevation above still water. Left: the whole record. Right: the start of the analysis window, or of a "
            "probe's first fault."
        )
        drawings["traces"] = caption, partial(traces.traces_figure, result)
    model = full_solution(result.theory)
    if result.kind == "regular" and result.theory and model and model.probes and model.elevation:
        caption = "Linear theory along the flume, and the height at each probe divided by the incident height."
        drawings["amplitude"] = caption, partial(flume.amplitude_figure, result.tank, result.theory, result)
    if result.sea and result.sea.incident:
        caption = "Spectra, and the results at each frequency."
        drawings["spectra"] = caption, partial(sea.spectra_figure, result.sea, result)
        caption = (
            "Top left: wave heights compared with the Rayleigh distribution. Top right: how the estimates change as "
            "the analysis window gets longer. Bottom: the start of the time series at the first probe."
        )
        drawings["statistics"] = caption, partial(sea.statistics_figure, result.sea, result)
    if result.sea and result.sea.incident_waves:
        caption = "The heights of the single incident waves, without the reflection, beside theory."
        drawings["incident"] = caption, partial(sea.incident_waves_figure, result)
    if result.directional:
        caption = "The direction in which the waves travel, measured from the x axis towards the y axis."
        drawings["directions"] = caption, partial(sea.directions_figure, result.directional)
    if result.bursts:
        caption = "The crests of the first burst, tracked from probe to probe. Each trace is drawn at its probe's x."
        drawings["crests"] = caption, partial(traces.crests_figure, result)
    if result.focus and result.focus.curves:
        caption = (
            "The focused wave, as carried along the flume from the nearest probe. Left: the highest crest that passes "
            "each place. Right: the surface at the focus."
        )
        drawings["focus"] = caption, partial(focus.focus_figure, result)
    return drawings


def _channel_drawings(result: Result) -> Drawings:
    drawings: Drawings = {}
    if any(channel.plot_data for channel in result.channels.values()):
        caption = "The channels. Left: the whole record. Right: the start of the analysis window."
        drawings["channels"] = caption, partial(channels.channels_figure, result)
    if any(channel.curves for channel in result.channels.values()):
        caption = "Each channel's response to the incident wave. It is left out where the coherence is low."
        drawings["responses"] = caption, partial(channels.responses_figure, result)
    if peaks.channels_with_exceedance(result):
        caption = (
            "The share of the waves whose peak exceeds each level, with a Weibull tail that was fitted to the highest "
            "peaks, and its 95 % band."
        )
        drawings["exceedance"] = caption, partial(peaks.exceedance_figure, result)
    if peaks.channels_with_an_event(result):
        caption = "The highest event of each channel. Left: with the wave that caused it. Right: its peak, close up."
        drawings["events"] = caption, partial(peaks.events_figure, result)
    return drawings


def _subsurface_drawings(result: Result) -> Drawings:
    drawings: Drawings = {}
    if any(window.values for window in result.windows):
        drawings["windows"] = "Each burst or window, with 95 % intervals.", partial(subsurface.windows_figure, result)
    if spectra := subsurface.surface_spectra(result):
        caption = "Left: the spectrum at the sensor. Right: that of the surface. Only the shaded band is used."
        drawings["cut"] = caption, partial(subsurface.surface_spectra_figure, spectra)
    if result.profiler and result.profiler.decay_fits:
        caption = "Left: how the waves decay with depth, and the fits. Right: the wavenumbers in each short window."
        drawings["profiler"] = caption, partial(subsurface.profiler_figure, result.profiler)
    if result.turbulence and result.turbulence.components:
        caption = "The velocities' spectra along the mean flow, without the waves. An inertial range is shaded."
        drawings["turbulence"] = caption, partial(subsurface.turbulence_figure, result.turbulence)
    return drawings


def _structure_drawings(result: Result) -> Drawings:
    drawings: Drawings = {}
    if result.theory and "diffraction" in result.theory.models:
        caption = (
            "Kd by theory. Each probe has its measured Kd as its colour and its number, with theory's in brackets."
        )
        drawings["map"] = caption, partial(coastal.kd_map_figure, result.tank, result.theory, result)
    if result.overtopping and result.overtopping.plot_data:
        caption = "The catch tank, and the single volumes."
        drawings["overtopping"] = caption, partial(coastal.overtopping_figure, result.overtopping)
    if result.wall and result.wall.profile:
        caption = "Left: the pressures on the wall at the moment of the largest force. Right: the force around then."
        drawings["wall"] = caption, partial(wall.wall_figure, result)
    if result.vegetation and result.vegetation.canopy_fit:
        caption = "The decay along the canopy. For a sea, the height is Hrms."
        drawings["canopy"] = caption, partial(coastal.canopy_figure, result.vegetation)
    return drawings


def drawings_of(subject: "Result | RunComparison | ProfileChange | Batch | Calibration") -> tuple[Drawings, bool]:
    """Return the figures of a report, which are not drawn yet, and whether they show a simulation."""
    if isinstance(subject, Result):
        drawings: Drawings = {}
        for drawings_of_part in (_wave_drawings, _channel_drawings, _subsurface_drawings, _structure_drawings):
            drawings |= drawings_of_part(subject)
        return drawings, subject.provenance["record"]["simulated"]
    # The report of one run need not import the modules of the other subjects.
    from ...comparison.compare import RunComparison
    from ...profile.change import ProfileChange
    from ..tables.comparison import is_simulated
    from .calibration import calibration_drawings
    from .comparison import comparison_drawings
    from .profile import profile_drawings

    if isinstance(subject, RunComparison):
        return comparison_drawings(subject), is_simulated(subject)
    if isinstance(subject, ProfileChange):
        return profile_drawings(subject), False
    if isinstance(subject, Calibration):
        return calibration_drawings(subject), subject.simulated
    from ...campaign.aggregation import Batch, aggregate
    from .campaign import campaign_drawings

    if isinstance(subject, Batch):
        aggregated = aggregate(subject.campaign, subject.campaign_runs, subject.scatter)
        return campaign_drawings(aggregated), aggregated.simulated
    raise InputError(f"A {type(subject).__name__} has no figures. Give a Result, RunComparison, Batch or Calibration.")


def make_figures(found: "Result | RunComparison | ProfileChange | Batch | Calibration") -> dict[str, Figure]:
    """Return the figures of a report as matplotlib objects, which you can change and save with `savefig`.

    Parameters
    ----------
    found : Result, RunComparison, ProfileChange, Batch or Calibration
        What `analyse`, `compare_runs`, `compare_profiles`, `run_campaign` or a calibration returned.

    Returns
    -------
    dict of str to matplotlib.figure.Figure
        The figures by their names, such as `traces` and `spectra`. They do not belong to pyplot.

    Examples
    --------
    >>> figure = make_figures(analyse("run.csv"))["flume"]
    >>> figure.axes[0].get_xlabel()
    'x (m)'
    >>> figure.savefig("flume.pdf")
    """
    drawings, simulated = drawings_of(found)
    return figure_objects(drawings, simulated)
