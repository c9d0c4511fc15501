"""A channel's response amplitude operator (RAO) and phase, in regular waves, a sea or a burst.

The transfer function from the incident wave A to the channel Y is H = Σ A* Y / Σ |A|², summed over neighbouring Fourier
components (Bendat and Piersol, 2010). The RAO is |H|, and the phase is its angle. Regular waves have one component.

If A is the undisturbed wave of a reference run, the model also meets what it has sent to the wavemaker and got back.
Then Y = H A + ρ E Y, where E is the delay of that round trip and ρ is its reflection. In a sea, ρ is fitted with H.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ...tank.setup.body_motions import motion_index
from ...tank.setup.geometry import bed_depth, is_symmetric, obstacle_centre, reflector_positions
from ...tank.setup.sensors import Instrument
from ...theory import wall_damping
from ..prediction import MOTIONS
from ..probes.arrays import BED_STEPS, wavenumbers
from ..probes.traces import Window, count_calm_samples
from ..regular.run import SteadyTrain
from ..results.channels import ResponseCurves
from ..results.findings import Findings
from ..signal.time_series import tukey
from ..signal.uncertainty import (
    TINY,
    Z95,
    Outcome,
    Uncertain,
    Unmeasured,
    complex_error_term,
    error_term,
    first_missing,
    mean_of_repeats,
    scatter_term,
)
from ..waves.field import BACKWARD, FORWARD, WaveField
from ..waves.observation import FittedFlume
from .harmonics import steady_response
from .mean_drift import drift_by_momentum, mean_in_waves
from .signals import UNKNOWN_CAMERA_START, ChannelAnalysis, ChannelSignal, during

# Components within this share of a frequency are taken together.
SMOOTHING_SHARE = 0.04
MAX_SMOOTHING_SHARE = 0.1
# A model and a wavemaker together reflect about this share of a wave, unless the response shows otherwise.
TYPICAL_RE_REFLECTION = 0.5
# In a sea, at least this many independent components on each side of a frequency are taken together.
MIN_COMPONENTS_EACH_SIDE = 7.5
# Below this coherence, the channel is not simply a response to the incident wave.
MIN_COHERENCE = 0.6
# A curve is given where a sea, or a burst, has at least this share of its peak density.
MIN_SEA_DENSITY_SHARE = 0.003
MIN_BURST_DENSITY_SHARE = 0.06
# The friction of the walls is not corrected for. It is taken to be up to this many times that of laminar theory.
MAX_FRICTION_FACTOR = 1.5
# A response to a burst has died away once it is under this share of its peak.
MAX_RINGING_SHARE = 0.15
_CURVE_POINTS = 60
_NO_PLACE = Unmeasured("no_place", "A phase needs a place. Give the channel an `x`, or add a [structure] with its x.")
_NOT_SEPARATED = Unmeasured(
    "no_incident_wave",
    "A response needs the incident wave without its reflection, of regular waves, a sea or a burst of several waves. "
    "Use two or more upstream probes whose spacing can separate the two.",
)


class TransferEstimate(NamedTuple):
    """The complex `ratio` at one frequency. `density` is the mean variance of the wave's components there.

    Re-reflections have multiplied the variance of the incident wave by `build_up`.
    """

    ratio: Uncertain
    coherence: float
    density: float
    build_up: float = 1.0


class SpectralPair(NamedTuple):
    """The Fourier amplitudes of a `wave` and of a `response`, at each `frequency` (Hz).

    Those within `min_half_width` (Hz) of a frequency are taken together. If the wave lacks the model's re-reflection,
    `round_trip` is the factor that delays a component by the way to the wavemaker and back.
    """

    wave: Uncertain
    response: Uncertain
    frequency: Floats
    min_half_width: float = 0.0
    round_trip: Complexes | None = None


def _least_squares_operator(design: Complexes, response: Complexes, *, has_re_reflection: bool) -> Complexes:
    """Return the matrix that gives the terms from the response. A re-reflection is the last, and is seldom large."""
    inverse = np.linalg.pinv(design)
    if not has_re_reflection:
        return inverse
    scatter = np.linalg.norm(response - design @ (inverse @ response)) / np.sqrt(response.size - len(inverse))
    prior = np.eye(len(inverse))[-1:] * scatter / TYPICAL_RE_REFLECTION
    return np.linalg.pinv(np.vstack([design, prior]))[:, :-1]


def estimate_transfer(pair: SpectralPair, centre: float) -> TransferEstimate | None:
    """Return the transfer function at the frequency `centre` (Hz), or None if there are too few waves near it.

    It is fitted as a parabola in frequency, since a plain mean would flatten a resonance.
    """
    wave, response, frequency, min_half_width, round_trip = pair
    if frequency.size == 1:
        return TransferEstimate(response[0] / wave[0], 1.0, float(np.abs(wave.value[0]) ** 2))
    half_width = max(SMOOTHING_SHARE * centre, min_half_width)
    near = np.flatnonzero((np.abs(frequency - centre) <= half_width) & (wave.value != 0))
    wave = wave[near]
    response = response[near]
    if near.size < (4 if round_trip is None else 6) or not response.value.any():
        return None
    wave_variance = np.abs(wave.value) ** 2
    effective_count = wave_variance.sum() ** 2 / np.sum(wave_variance**2)
    term_count = 1 + np.searchsorted([3, 6], effective_count)  # Few components allow only a line, or a constant.
    powers = np.vander((frequency[near] - centre) / half_width, term_count, increasing=True)
    design = wave.value[:, None] * powers
    if round_trip is not None:
        design = np.column_stack([design, round_trip[near] * response.value])
    inverse = _least_squares_operator(design, response.value, has_re_reflection=round_trip is not None)
    terms = inverse @ response.value
    direct = response if round_trip is None else response * (1 - terms[-1] * round_trip[near])
    residual = direct - wave * (powers @ terms[:term_count])
    ratio = terms[0] + (residual - residual.value).linear(lambda values: inverse[0] @ values)

    # The residual may be the same in every component, or follow the size of the waves. The larger error is taken.
    freedom = near.size - terms.size
    unexplained = float(np.sum(np.abs(residual.value) ** 2)) / freedom
    leverage = np.clip(np.einsum("ij,ji->i", design, inverse).real, 0, 0.9)
    if_even = unexplained * np.sum(np.abs(inverse[0]) ** 2)
    if_uneven = np.sum(np.abs(inverse[0] * residual.value) ** 2 / (1 - leverage))
    scatter = np.sqrt(max(if_even, if_uneven) / 2)
    ratio += scatter_term([scatter, 1j * scatter], 2 * freedom)
    # Noise at the probes, or waves from the side, make the ratio too low by up to the incoherent share.
    coherence = max(1 - unexplained / float(np.mean(np.abs(response.value) ** 2)), 0.0)
    ratio *= 1 + error_term("coherence", (1 - coherence) / 2 / Z95)
    build_up = float(np.linalg.norm(response.value) / np.linalg.norm(direct.value)) ** 2
    return TransferEstimate(ratio, coherence, float(wave_variance.mean()), build_up)


def _response_curves(pair: SpectralPair, band: Floats, min_density_share: float) -> tuple[ResponseCurves, float]:
    """Return the transfer function over a `band` (Hz), where the wave has enough of its peak density.

    With it comes the factor by which re-reflections have multiplied the variance of the whole incident wave.
    """
    points = np.linspace(band[0], band[-1], _CURVE_POINTS)
    estimates = [estimate_transfer(pair, centre) for centre in points.tolist()]
    peak_density = max((estimate.density for estimate in estimates if estimate), default=TINY)
    rao, rao_u95, phase, coherence = np.full((4, _CURVE_POINTS), np.nan)
    for point, estimate in enumerate(estimates):
        if not estimate or estimate.density < min_density_share * peak_density:
            continue
        coherence[point] = estimate.coherence
        if estimate.coherence >= MIN_COHERENCE:
            rao[point] = abs(estimate.ratio.value)
            rao_u95[point] = abs(estimate.ratio).half_width
            phase[point] = np.angle(estimate.ratio.value, deg=True)
    found = [estimate for estimate in estimates if estimate]
    build_up = sum(each.build_up * each.density for each in found) / sum(each.density for each in found) if found else 1
    return ResponseCurves(points, rao, rao_u95, phase, coherence), build_up


def channel_position(channel: Instrument, tank: Tank) -> float | None:
    """Return the channel's own x, or else that of the structure."""
    return tank.structure.x if channel.x is None and tank.structure else channel.x


def flumes_with_incident_wave(flumes: Sequence[FittedFlume], findings: Findings) -> Sequence[FittedFlume] | Unmeasured:
    """Return the fits in which the incident wave is known apart from its reflection, or why there are none."""
    if missing := first_missing(findings.values[name] for name in ("period", "incident_height")):
        return Unmeasured("no_incident_wave", f"The incident wave was not measured. {missing.reason}")
    return [flume for flume in flumes if flume.has_incident_wave] or _NOT_SEPARATED


def _driving_wave(flume: FittedFlume, upstream: WaveField, channel: Instrument, x: float, window: Window) -> Uncertain:
    """Return the incident wave at x, as it would be if the model were not there.

    In regular waves the beach's echo drives the model too. If the model is symmetric, heave feels the sum of the two
    waves, and surge and pitch feel their difference.
    """
    tank = upstream.tank
    distance = abs(x - np.mean([sensor.x for sensor in upstream.sensors]))
    damping = 0.0
    if tank.width:
        damping = wall_damping(1 / upstream.prior.peak, upstream.design.depth, tank.width, gravity=tank.gravity)
    friction = error_term("friction", MAX_FRICTION_FACTOR * damping * distance / Z95, "walls")
    position = error_term("position", -1j * upstream.k.value[FORWARD] * tank.uncertainty.position / Z95, "of the model")
    wave = upstream.wave_at(FORWARD, x) * upstream.used * (1 + position + friction)
    train = flume.observation
    if not isinstance(train, SteadyTrain):
        return wave
    index = motion_index(channel, tank)
    is_symmetric_motion = index is not None and is_symmetric(tank) and x == obstacle_centre(tank)
    if is_symmetric_motion and flume.downstream and flume.downstream.separated and train.shares_one_window:
        echo = flume.downstream.wave_at(BACKWARD, x)
        return wave + echo if index == MOTIONS.index("heave") else wave - echo
    return wave * (1 + complex_error_term("echo", train.beach_at_the_model(flume, window) / Z95, "at the model"))


def _transform_channel(signal: ChannelSignal, upstream: WaveField, window: Window) -> ChannelAnalysis | Unmeasured:
    """Return a channel's Fourier amplitudes in a sea or a burst, by the same transform as those of the probes."""
    amplitudes = upstream.amplitudes
    transform = amplitudes.transform
    assert transform
    part = signal.clock.part(window)
    period_samples = signal.clock.samples_in(1 / upstream.prior.peak)
    gate = np.zeros(signal.clock.level.size)
    gate[part] = ~signal.lost[part]
    at_rest = gate > 0
    is_burst = amplitudes.sampling is None
    if is_burst:
        gate[part] *= tukey(part.stop - part.start, 0.02)
        at_rest = slice(part.start, part.start + period_samples)
    levels = [(term.trace.level - term.trace.level[at_rest].mean()) * gate for term in signal.terms]
    terms = [transform.components(transform.samples_of(signal.clock, level), amplitudes.frequency) for level in levels]
    components = signal.sum_amplitudes([Uncertain(term) for term in terms], amplitudes.omega, upstream.tank)
    if is_burst:
        carrier = np.exp(2j * np.pi * np.arange(part.stop - part.start) / period_samples)
        envelope = np.abs(np.convolve(levels[0][part] * carrier, np.ones(period_samples), "valid"))
        ringing = max(envelope[0], envelope[-1]) / envelope.max()
        if signal.lost[part].any() or ringing > MAX_RINGING_SHARE:
            cause = f"Channel {signal.channel.name} has a gap, or is not at rest before the burst and its first echo."
            return Unmeasured("still_ringing", f"{cause} Use regular waves for a model with little damping.")
        # The tail that is cut off is about the same share of the whole response.
        components *= 1 + complex_error_term("gate", ringing / Z95)
    return ChannelAnalysis(window=window, omega=amplitudes.omega, components=components)


def _apply_channel_gaps(signal: ChannelSignal, wave: Uncertain, upstream: WaveField) -> Uncertain:
    """Return the wave less the part that came while the channel had a gap."""
    transform = upstream.amplitudes.transform
    frequency = upstream.amplitudes.frequency
    if not transform or not signal.lost.any():
        return wave
    in_gaps = transform.tapered_series(wave.value, frequency) * transform.samples_of(signal.clock, signal.lost)
    missed = transform.scale * np.fft.rfft(in_gaps, transform.size)[transform.index_of(frequency)]
    return wave - missed * upstream.used


def _with_round_trip(pair: SpectralPair, upstream: WaveField, x: float) -> SpectralPair:
    """Return the pair with the way from a model at x (m) to the wavemaker and back.

    A re-reflection makes the response ripple with frequency. Enough components are taken together to span a ripple.
    """
    tank = upstream.tank
    omega = upstream.amplitudes.omega
    depths = np.asarray(bed_depth(tank, x * (np.arange(BED_STEPS) + 0.5) / BED_STEPS))
    phase = x * sum(np.nan_to_num(k).mean(axis=1) for k in wavenumbers(tank, omega[:, None], depths))
    at_peak = np.abs(omega - 2 * np.pi * upstream.prior.peak).argmin()
    ripple = 2 * np.pi / abs(np.gradient(phase, pair.frequency)[at_peak] + TINY)
    half_width = max(pair.min_half_width, min(0.75 * ripple, MAX_SMOOTHING_SHARE * upstream.prior.peak))
    return pair._replace(round_trip=np.exp(-1j * phase), min_half_width=half_width)


def _why_no_phase(signal: ChannelSignal, flume: FittedFlume) -> Unmeasured | None:
    """Return the reason if the channel's clock is not known against that of the waves."""
    return UNKNOWN_CAMERA_START if signal.untimed else flume.observation.run.no_phase


class _ObservedResponse(NamedTuple):
    """What one steady train, sea or burst shows of a channel, and the channel's `ratio` to the wave at the period."""

    analysis: ChannelAnalysis
    window: Window
    ratio: Uncertain | None


def _observe(signal: ChannelSignal, flume: FittedFlume, x: float, period: float) -> _ObservedResponse | Unmeasured:
    """Return the channel's response in one observation of the flume."""
    upstream = flume.upstream
    assert upstream
    window = flume.observation.window_at(x)
    if fault := signal.fault_in(window):
        return fault
    if isinstance(flume.observation, SteadyTrain):
        analysis = steady_response(signal, flume.observation, window)
    else:
        analysis = _transform_channel(signal, upstream, window)
    if isinstance(analysis, Unmeasured):
        return analysis
    window = analysis.window or window
    response = analysis.components
    assert response
    wave = _apply_channel_gaps(signal, _driving_wave(flume, upstream, signal.channel, x, window), upstream)

    amplitudes = upstream.amplitudes
    sea = amplitudes.sampling
    pair = SpectralPair(wave, response, amplitudes.frequency)
    if amplitudes.transform:
        half_width = MIN_COMPONENTS_EACH_SIDE * sea.step * sea.repeats if sea else 2.5 * amplitudes.transform.step
        pair = pair._replace(min_half_width=half_width)
        if sea and flume.observation.run.undisturbed and x > 0:
            pair = _with_round_trip(pair, upstream, x)
        band = upstream.band
        in_band = pair._replace(wave=wave * band)
        min_share = MIN_SEA_DENSITY_SHARE if sea else MIN_BURST_DENSITY_SHARE
        curves, build_up = _response_curves(in_band, amplitudes.frequency[band], min_share)
        analysis = replace(analysis, build_up=build_up)
        if _why_no_phase(signal, flume):
            curves = replace(curves, phase=np.full_like(curves.phase, np.nan))
        # The power needs a sea's components as they would be with no gaps. A burst has no mean power.
        known_share = np.mean(~signal.lost[signal.clock.part(window)])
        analysis = replace(analysis, curves=curves, components=response * band / np.sqrt(known_share) if sea else None)
    estimate = estimate_transfer(pair, 1 / period)
    if sea and estimate:
        analysis = replace(analysis, coherence=estimate.coherence)
    if estimate and estimate.coherence >= MIN_COHERENCE:
        return _ObservedResponse(analysis, window, estimate.ratio)
    cause = (
        f"its coherence with the incident wave is {estimate.coherence:.2f}" if estimate else "there are too few waves"
    )
    reason = f"Channel {signal.channel.name} has no RAO at the peak period, because {cause}."
    no_rao = Unmeasured("low_coherence", f"{reason} Check it, or record for longer.")
    return _ObservedResponse(replace(analysis, values={"rao": no_rao}), window, None)


def _rao_and_phase(
    ratio: Uncertain, method: str, signal: ChannelSignal, tank: Tank, period: float, no_phase: Unmeasured | None
) -> dict[str, Outcome]:
    """Return the RAO and the phase. A rate is also given as its motion, and a rotation also for the wave's slope."""
    x = channel_position(signal.channel, tank)
    unit = signal.unit
    motion = ratio * (2j * np.pi / period) ** -unit.order

    def phase_lead(amplitude: Uncertain) -> Outcome:
        if no_phase:
            return no_phase
        return _NO_PLACE if x is None else (amplitude.angle() * np.degrees(1)).measured("deg", method)

    values = {"rao": abs(ratio).measured(f"{unit.symbol}/m", method), "phase": phase_lead(ratio)}
    if unit.order:
        values["motion_rao"] = abs(motion).measured(f"{unit.base}/m", f"the integral of the {method}")
        values["motion_phase"] = phase_lead(motion)
    if unit.base == "rad":
        k = wavenumbers(tank, 2 * np.pi / period, float(bed_depth(tank, x or 0.0)))[FORWARD]
        per_slope = "the rotation over the incident wave's slope ka, with the linear k"
        values["rao_per_slope"] = (abs(motion) / k).measured("1", per_slope)
    return values


def why_no_wave_at(channel: Instrument, flumes: Sequence[FittedFlume], tank: Tank) -> Unmeasured | None:
    """Return the reason if the incident wave cannot be carried from the probes to a channel's place."""
    assert flumes[0].upstream
    probe = flumes[0].upstream.sensors[0]
    x = channel_position(channel, tank)
    bed_steps = reflector_positions(tank.model_copy(update={"structure": None}))
    if x is None or not any(probe.x <= step < x for step in bed_steps):
        return None
    cause = f"The bed changes steeply between {probe.name} and x = {x:g} m, so the wave there is not known."
    return Unmeasured("no_incident_wave", f"{cause} Put the upstream probes in the same depth as the model.")


def measure_response(
    signal: ChannelSignal, flumes: Sequence[FittedFlume], findings: Findings, tank: Tank
) -> ChannelAnalysis | Unmeasured:
    """Return the RAO, the phase and the mean. Of several bursts, the RAO is the mean and the curves are the first's."""
    period = findings.measured("period")
    assert period and flumes[0].upstream
    probe = flumes[0].upstream.sensors[0]
    position = channel_position(signal.channel, tank)
    x = probe.x if position is None else position
    outcomes = [_observe(signal, flume, x, period.value) for flume in flumes]
    responses = [outcome for outcome in outcomes if isinstance(outcome, _ObservedResponse)]
    if not responses:
        return first_missing(outcomes) or _NOT_SEPARATED

    analysis = responses[0].analysis
    window = responses[0].window[0], responses[-1].window[1]
    values = dict(analysis.values)
    ratios = [response.ratio for response in responses if response.ratio]
    if ratios:
        when = "at the peak period" if analysis.curves else f"first harmonic {during(window)}"
        wave = "undisturbed wave of the reference run," if findings.has_reference else "separated incident wave"
        method = f"response over the {wave} carried to x = {x:g} m, {when}"
        no_phase = _why_no_phase(signal, flumes[0])
        values |= _rao_and_phase(mean_of_repeats(ratios), method, signal, tank, period.value, no_phase)
    if findings.kind != "burst":
        calm = probe.start, probe.start + count_calm_samples(probe, period.value) / probe.rate
        values["mean"] = mean_in_waves(signal, window, calm, period.value)
    if signal.channel.kind == "force" and motion_index(signal.channel, tank) == MOTIONS.index("surge"):
        values |= drift_by_momentum(findings, tank)
    return replace(analysis, values=values, window=window)
