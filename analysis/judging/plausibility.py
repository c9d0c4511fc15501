"""Results that were measured soundly, but point to a mistake in the tank file or the settings."""

from dataclasses import replace

import numpy as np

from ...plumbing import Notice, listed
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..methods.periodogram import HIGHEST_WAVE_FREQUENCY
from ..methods.uncertainty import Measured, Outcome, Unmeasured, at_its_period
from ..prediction import Theory
from ..prepare.run import Run
from ..probes.traces import in_group
from ..reflection.coefficients import BEYOND_A_WALL
from ..reflection.two_ways import flux_ratios
from ..results.draft import Draft

# Even a standing wave at breaking is less than this many depths high.
HIGHEST = 1.6
# Water deeper than this (m), under waves lower than the second, is more likely a depth in cm or mm.
DEEPEST, MODEL_WAVES = 12.0, 1.0
# A flume's own damping moves Kt less than this from one.
EMPTY_KT = 0.15
# A sea's or a burst's wavelength lies within these factors of linear theory's: steepness only lengthens it.
SHORTEST, LONGEST = 0.96, 1.08
# A band with less than this share of the variance is not that of the waves.
IN_BAND = 0.2


def _set_up(run: Run, draft: Draft, theory: Theory | None) -> list[Notice]:
    notices, source = [], run.tank.source
    heights = {t.name: draft.probes[t.name].height_max or 0.0 for t in run.traces if t.name in draft.probes}
    if high := [t.name for t in run.traces if heights.get(t.name, 0) > HIGHEST * max(t.depth, run.tank.depth)]:
        message = (
            f"Waves at {listed(high)} are up to {max(heights.values()):.3g} m high, "
            f"which is impossible in {run.tank.depth:g} m of water. "
            f"In {source}, check the unit and the depth, and that any gain is in metres per volt."
        )
        notices.append(Notice("too_high", message))
    depth = run.tank.depth
    if depth > (run.tank.length or np.inf) or (depth > DEEPEST and max(heights.values(), default=0) < MODEL_WAVES):
        message = f"{source} gives a depth of {depth:g} m, which is unusually deep. Check that the depth is in metres."
        notices.append(Notice("too_deep", message))
    kt = draft.values.get("kt")
    if isinstance(kt, Measured) and obstacle_span(run.tank) is None and abs(kt.value - 1) > max(EMPTY_KT, kt.u95):
        message = (
            f"Kt is {kt}, but {source} describes an empty flume. If there is a structure, add it as [structure], "
            "because the analysis windows and the wavelength depend on it. If not, check the probes' gains."
        )
        notices.append(Notice("not_empty", message))
    length = draft.values.get("wavelength_by_phases")
    if draft.kind != "regular" and isinstance(length, Measured) and theory:
        u95 = at_its_period(length)
        if not SHORTEST * theory.wavelength - u95 < length.value < LONGEST * theory.wavelength + u95:
            message = (
                f"The measured wavelength is {length}, but linear theory gives {theory.wavelength:.3f} m, and Kr "
                "relies on the theory. Check the depth, the current, the probes' x positions and the sampling rate."
            )
            notices.append(Notice("wavelength_unexpected", message))
    return notices


def _settings(run: Run, draft: Draft) -> list[Notice]:
    notices, settings = [], run.settings
    if settings.band:
        spectra = run.periodograms.values()
        whole = sum(spectrum.variance(2 * spectrum.step, HIGHEST_WAVE_FREQUENCY) for spectrum in spectra)
        if (inside := sum(spectrum.variance(*settings.band) for spectrum in spectra)) < IN_BAND * whole:
            message = (
                f"The band from {settings.band[0]:g} to {settings.band[1]:g} Hz contains only {inside / whole:.1%} of "
                "the variance, so the results may not describe the main waves. Give the band in Hz, not in seconds."
            )
            notices.append(Notice("band_misses_waves", message))
    if draft.kind != "irregular" and (unused := [key for key in ("repeat_period", "target") if getattr(settings, key)]):
        message = f"Only an irregular run uses {listed(unused)}, and this is a {draft.kind} run."
        notices.append(Notice("setting_unused", f"{message} If the waves are irregular, add --kind irregular."))
    if draft.kind != "regular" and settings.downstream_window:
        message = f"downstream_window is ignored: only a regular run uses it, and this run's kind is {draft.kind}."
        notices.append(Notice("setting_unused", message))
    return notices


def plausibility_notices(run: Run, draft: Draft, theory: Theory | None) -> list[Notice]:
    """Warnings on what does not fit the stated set-up."""
    return _set_up(run, draft, theory) + _settings(run, draft)


def _beyond(value: Outcome | None, most: float) -> bool:
    return isinstance(value, Measured) and value.value - value.u95 > most


def within_physics(run: Run, draft: Draft) -> tuple[Draft, list[Notice]]:
    """Less any Kr or Kt that no structure can have; and a warning if a little more energy leaves than arrives."""
    values, notices = dict(draft.values), []
    front, behind = (in_group(run.traces, group) or run.traces for group in (UPSTREAM, DOWNSTREAM))
    on = np.nan_to_num(flux_ratios(run.tank, 1 / run.peak, front[0].depth, behind[0].depth)[1], nan=1.0)
    for name, most in (("kr", BEYOND_A_WALL), ("kt", BEYOND_A_WALL / np.sqrt(on))):
        if _beyond(values[name], most):
            cause = f"The heights give a {name.capitalize()} of {values[name]}: far more energy leaves than arrives."
            why = Unmeasured("energy_gain", f"{cause} Check each probe's gain, unit, sign and x, and the window.")
            values |= dict.fromkeys({name, f"{name}_plain", "loss"} & values.keys(), why)
    loss, kr = values.get("loss"), values["kr"]
    if isinstance(loss, Measured) and loss.value < -1.5 * loss.u95 - 0.01:
        message = f"More energy leaves than arrives: the loss is {loss}. Check the window and the probes' gains."
        notices.append(Notice("energy_gain", message))
    elif _beyond(kr, 1.01):
        message = f"Kr is {kr}, which is above 1. Check the window, and that x increases away from the wavemaker."
        notices.append(Notice("energy_gain", message))
    return replace(draft, values=values), notices
