"""Holding what was measured against physics, and against the stated set-up.

These run last, on the values of every kind of run and from every kind of sensor. A value that cannot be true is
withheld. A warning is given only where the user can do something.
"""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Notice, join_names
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ..probes.arrays import flux_ratios
from ..probes.cross_waves import describe_cross_waves
from ..probes.groups import count_positions
from ..probes.traces import probe_names
from ..probes.wave_run import WaveRun
from ..quality.cleaning import CleanedProbes
from ..quality.filtering import sampling_notices
from ..results.findings import Findings, details_withheld, withhold
from ..signal.spectra import MAX_WAVE_FREQUENCY
from ..signal.uncertainty import Measured, Unmeasured
from .celerity import CELERITY_NAMES
from .coefficients import echo_is_removed, with_an_unseen_echo
from .field import BACKWARD, FORWARD, WaveField
from .observation import FittedFlume

# No structure, beach or wall returns or passes this many times what reaches it.
BEYOND_A_WALL = 1.2
# A wave towards the paddle that is this many times the one from it is no reflection of it.
BACKWARDS = 2.0
# A beach that returns more than the first share changes Kr and Kt. Two probes that say the second may be miswired.
BEACH_MATTERS, POOR_BEACH = 0.1, 0.4
# Behind a structure that lets little through, this share of the incident wave may be left over from the train's front.
LEFT_OVER = 0.1
# A sound run leaves less than the first share of the amplitude unexplained. Beyond the second, a probe is wrong.
POOR_FIT, NO_FIT = 0.05, 0.15
# Even a standing wave at breaking is less than this many depths high.
HIGHEST = 1.6
# Water deeper than this (m), under waves lower than the second, is more likely a depth in cm or mm.
DEEPEST, MODEL_WAVES = 12.0, 1.0
# A flume's own damping moves Kt less than this from one.
EMPTY_KT = 0.15
# A band with less than this share of the variance is not that of the waves.
IN_BAND = 0.2


def _surely_above(value: Measured | None, limit: float) -> bool:
    return value is not None and value.value - value.u95 > limit


def _resting_on_the_separation(found: Findings) -> list[str]:
    names = ["incident_height", "reflected_height", "kr", "kr_plain", "kt", "kt_plain", "loss"]
    names += [f"probes.{name}.kd" for name in found.kd]
    return [name for name in names if found.measured(name)]


def _resting_on_the_phases(found: Findings) -> list[str]:
    speeds = [name for name in found.values if name.startswith(CELERITY_NAMES) and found.measured(name)]
    return [*_resting_on_the_separation(found), *speeds]


def _without_the_probes_behind(beach: float, measured: Findings, why: Unmeasured) -> Findings:
    """Kr is then the plain ratio. A `beach` that reflects this much may have sent an echo through the structure."""
    found = withhold(("transmitted_height", "beach_reflection", "kt", "kt_plain", "loss"), why)
    if plain := measured.measured("kr_plain"):
        found |= Findings({"kr": with_an_unseen_echo(plain, beach)})
    return found


def check_directions(
    front: WaveField | None, behind: WaveField | None, measured: Findings, *, beach: float = 0.0
) -> Findings:
    """Withhold what rests on waves that run the wrong way. Two sensors fit any two waves, so only that shows it."""
    found = Findings()
    if behind and behind.separated and not behind.prior.paths:
        returning = behind.rms(BACKWARD)
        excess = (returning - BEYOND_A_WALL * behind.rms(FORWARD)).measured("m", "")
        if _surely_above(excess, 0) and not (front and returning.value < LEFT_OVER * front.rms(FORWARD).value):
            why = Unmeasured(
                "waves_run_backwards",
                f"At {probe_names(behind.sensors)} the wave from the beach is higher than the wave towards it, which is "
                "impossible. Check each probe's x, column, sign and gain, and that the window is not after the paddle "
                "has stopped.",
            )
            found = _without_the_probes_behind(beach, measured, why)
    if front and front.separated and front.reflection().value > BACKWARDS:
        why = Unmeasured(
            "waves_run_backwards",
            f"At {probe_names(front.sensors)} the waves travel towards decreasing x. Check that x increases away from the "
            "wavemaker, the sensors' signs, and that the window is not after the paddle has stopped.",
        )
        found |= withhold(_resting_on_the_separation(measured), why)
    return found


def agreement_of_the_probes(flume: FittedFlume, measured: Findings, *, beach: float) -> Findings:
    """Withhold what rests on probes that two waves do not explain, when it cannot be told which of them is wrong."""
    found = Findings()
    for field in (field for field in flume.fields if field.misfit > NO_FIT and count_positions(field.sensors) > 2):
        why = Unmeasured(
            "array_disagrees",
            f"Probes {probe_names(field.sensors)} do not see the same waves: {field.misfit:.0%} of the amplitude is left "
            "unexplained. Check each one's wires, gain and x. If you know the faulty one, leave it out of its group.",
        )
        if field is flume.upstream:
            found |= withhold(_resting_on_the_phases(measured), why)
        else:
            found = _without_the_probes_behind(beach, measured, why) | found
    return found


def harmonic_shares(found: Findings, group: str) -> float:
    """Return the share of a regular wave's variance that is in its first harmonic, at the probes of a group."""
    sizes = [probe.harmonics for probe in found.probes.values() if probe.group == group and probe.harmonics]
    variances = np.array([[size or 0.0 for size in own] for own in sizes]) ** 2
    return float(variances[:, 0].sum() / variances.sum()) if variances.any() else 1.0


def check_energy_balance(found: Findings, tank: Tank) -> Findings:
    """Withhold a Kr or Kt that no structure can have, and warn if a little more energy leaves than arrives.

    The harmonics of a long wave trade energy along the flume, so the first may gain all that the others brought.
    """
    period = found.measured("period")
    places = [[probe.x for probe in found.probes.values() if probe.group == group] for group in (UPSTREAM, DOWNSTREAM)]
    on = 1.0
    if period and all(places):
        depths = [float(tank.depth_at(own[0])) for own in places]
        on = float(np.nan_to_num(flux_ratios(tank, period.value, *depths)[1], nan=1.0))
    gain = 1 / harmonic_shares(found, UPSTREAM)
    for name, most in (("kr", BEYOND_A_WALL), ("kt", BEYOND_A_WALL * np.sqrt(gain / on))):
        value = found.measured(name)
        # An echo that only may be there is no excuse: the energy that it would bring has to have passed first.
        if value and _surely_above(value.without("echo").measured("1", ""), most):
            cause = f"The heights give a {name.capitalize()} of {value}: far more energy leaves than arrives."
            why = Unmeasured("energy_gain", f"{cause} Check each sensor's gain, unit, sign and x, and the window.")
            found |= withhold(_resting_on_the_separation(found) if name == "kr" else ("kt", "kt_plain", "loss"), why)
    loss = found.measured("loss")
    if loss and 1 - loss.value - loss.u95 > BEYOND_A_WALL**2 * gain:
        cause = f"The heights give a loss of {loss}: far more energy leaves than arrives."
        why = Unmeasured("energy_gain", f"{cause} Check each sensor's gain, unit, sign and x, and the window.")
        found |= withhold(("kt", "kt_plain", "loss"), why)
    loss, kr, kt = (found.measured(name) for name in ("loss", "kr", "kt"))
    warnings = []
    if loss and loss.value < -1.5 * loss.u95 - 0.01 - (gain - 1):
        message = f"More energy leaves than arrives: the loss is {loss}. Check the window and the probes' gains."
        warnings.append(Notice("energy_gain", message))
    elif _surely_above(kr, 1.01):
        message = f"Kr is {kr}, which is above 1. Check the window, and that x increases away from the wavemaker."
        warnings.append(Notice("energy_gain", message))
    if kt and obstacle_span(tank) is None:
        whole = kt.value / np.sqrt(gain * harmonic_shares(found, DOWNSTREAM))
        if min(abs(kt.value - 1), abs(whole - 1)) > max(EMPTY_KT, kt.u95):
            message = (
                f"Kt is {kt}, but {tank.source} describes an empty flume. If there is a structure, add it as "
                "[structure], because the windows and the wavelength depend on it. If not, check the probes' gains."
            )
            warnings.append(Notice("not_empty", message))
    return found | Findings(warnings=warnings)


def _fit_notices(field: WaveField) -> list[Notice]:
    """Return a warning if steady waves do not follow the model."""
    if not POOR_FIT < field.misfit <= NO_FIT or field.amplitudes.frequency.size > 1 or not field.separated:
        return []
    cause = (
        f"An incident and a reflected wave leave {field.misfit:.0%} of the amplitude at "
        f"{probe_names(field.sensors)} unexplained. At most {POOR_FIT:.0%} is expected. "
    )
    if cross_waves := describe_cross_waves(1 / field.prior.peak, field.tank, field.design.depth):
        return [Notice("cross_waves", cause + cross_waves)]
    return [Notice("poor_fit", cause + "Check the probes' x and gains, and look for cross waves.")]


def _echo_notices(flume: FittedFlume, found: Findings) -> list[Notice]:
    """Return warnings on a reflection that could not be separated, and on a beach's echo that could not be removed."""
    front, behind, observation = flume.upstream, flume.downstream, flume.observation
    tank, notices = observation.run.tank, []
    if front and not front.separated and front.prior.echo and found.measured("incident_height") and flume.along_x:
        message = (
            f"The incident height is the total height at {probe_names(front.sensors)}, and any Kt is a plain ratio of "
            "heights. Their uncertainty is large, because it allows for a reflection. "
            "Add an upstream probe to separate it."
        )
        notices += [] if front.prior.paths else [Notice("not_separated", message)]
    if not (behind and behind.separated and found.measured("transmitted_height")):
        return notices
    beach, removed = behind.reflection().value, echo_is_removed(front, behind, observation.beach)
    pair = count_positions(behind.sensors) == 2
    if (pair and beach > POOR_BEACH) or (beach > BEACH_MATTERS and not removed):
        message = f"The beach reflects {beach:.0%} of the transmitted wave during the window."
        if not removed and obstacle_span(tank):
            message += " Kr and Kt include the effect of that echo, which increases their uncertainty."
            if tank.structure and tank.structure.kind == "other" and tank.structure.symmetric is None:
                message += " If the structure is the same from both sides, add symmetric = true to [structure]."
        if pair:
            message += (
                f" A wrong gain, sign or x at {probe_names(behind.sensors)} would look the same, and make Kt wrong."
            )
        notices.append(Notice("beach_echo", message))
    return notices


def _set_up_notices(run: WaveRun, found: Findings) -> list[Notice]:
    """Return warnings on sizes that point to a wrong unit."""
    notices, tank = [], run.tank
    heights = {
        trace.name: found.probes[trace.name].height_max or 0.0 for trace in run.traces if trace.name in found.probes
    }
    if high := [t.name for t in run.traces if heights.get(t.name, 0) > HIGHEST * max(t.depth, tank.depth)]:
        message = (
            f"Waves at {join_names(high)} are up to {max(heights.values()):.3g} m high, "
            f"which is impossible in {tank.depth:g} m of water. "
            f"In {tank.source}, check the unit and the depth, and that any gain is in metres per volt."
        )
        notices.append(Notice("too_high", message))
    highest = max(heights.values(), default=0)
    if tank.depth > (tank.length or np.inf) or (tank.depth > DEEPEST and highest < MODEL_WAVES):
        cause = f"{tank.source} gives a depth of {tank.depth:g} m, which is unusually deep."
        notices.append(Notice("too_deep", f"{cause} Check that the depth is in metres."))
    return notices


def _settings_notices(run: WaveRun, kind: str | None) -> list[Notice]:
    """Return warnings on settings that miss the waves, or that this kind of run has no use for."""
    notices, settings = [], run.settings
    if settings.band:
        spectra = run.periodograms.values()
        whole = sum(spectrum.variance(2 * spectrum.step, MAX_WAVE_FREQUENCY) for spectrum in spectra)
        inside = sum(spectrum.variance(*settings.band) for spectrum in spectra)
        if inside < IN_BAND * whole:
            message = (
                f"The band from {settings.band[0]:g} to {settings.band[1]:g} Hz contains only {inside / whole:.1%} of "
                "the variance, so the results may not describe the main waves. Give the band in Hz, not in seconds."
            )
            notices.append(Notice("band_misses_waves", message))
    if kind != "irregular" and (unused := [key for key in ("repeat_period", "target") if getattr(settings, key)]):
        message = f"Only an irregular run uses {join_names(unused)}, and this is a {kind} run."
        notices.append(Notice("setting_unused", f"{message} If the waves are irregular, add --kind irregular."))
    if kind != "regular" and settings.downstream_window:
        message = f"downstream_window is ignored: only a regular run uses it, and this run's kind is {kind}."
        notices.append(Notice("setting_unused", message))
    return notices


def checked(found: Findings, flumes: Sequence[FittedFlume], probes: CleanedProbes, tank: Tank) -> Findings:
    """Return the findings without the values that cannot be true, and with the warnings of the checks."""
    run, measured = probes.run, found
    if probes.unknown_timing and any(field.separated for flume in flumes for field in flume.fields):
        found |= withhold(_resting_on_the_phases(found), probes.unknown_timing)
    elif probes.unknown_timing:
        found |= withhold(CELERITY_NAMES, probes.unknown_timing)
    round_a_breakwater = bool(tank.structure and tank.structure.y)
    for flume in (flume for flume in flumes if flume.along_x and not round_a_breakwater):
        echo = flume.observation.beach.front * tank.uncertainty.beach * bool(obstacle_span(tank))
        found |= check_directions(flume.upstream, flume.downstream, found, beach=echo)
        found |= agreement_of_the_probes(flume, found, beach=echo)
        notices = [notice for field in flume.fields for notice in _fit_notices(field)]
        found |= Findings(warnings=notices + _echo_notices(flume, found))
    found = check_energy_balance(found, tank)
    found |= details_withheld(measured, found)
    if run:
        found |= Findings(warnings=_set_up_notices(run, found) + _settings_notices(run, found.kind))
        period = found.measured("period")
        peak = 1 / period.value if period else run.peak
        found |= Findings(warnings=sampling_notices(run.traces[0].rate, peak, run.settings))
    return found
