"""The transfer function from the incident wave to a channel: their cross-spectrum over the wave's spectrum.

A channel's response to the incident wave, for every kind of run.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.body_motions import motion_index
from ...tank.setup.geometry import bed_depth, is_symmetric, obstacle_centre, reflector_positions
from ...tank.setup.sensors import Instrument
from ...theory import wall_damping
from ..probes.arrays import wavenumbers
from ..probes.traces import Window, count_calm_samples
from ..regular.run import SteadyTrain
from ..results.channels import ResponseCurves
from ..results.findings import Findings
from ..signal.time_series import tukey
from ..signal.uncertainty import (
    TINY,
    Z95,
    Measured,
    Outcome,
    Uncertain,
    Unmeasured,
    complex_error_term,
    error_term,
    first_missing,
    mean_of_repeats,
)
from ..waves.field import BACKWARD, FORWARD, WaveField
from ..waves.observation import FittedFlume
from .found import Found
from .harmonics import steady_components
from .mean_drift import drift_by_momentum, mean_in_waves
from .signals import CAMERA_START, Signal

# Components within this share of a frequency are taken together.
REACH = 0.04
# Below this coherence, the channel is not simply a response to the incident wave.
LEAST_COHERENCE = 0.6
_POINTS = 60


class Transfer(NamedTuple):
    """The complex `ratio` at one frequency. `density` is the mean variance of the wave's components there."""

    ratio: Uncertain
    coherence: float
    density: float


def transfer_at(wave: Uncertain, response: Uncertain, frequency: Floats, at: float, spacing: float) -> Transfer | None:
    """Return the transfer function at a frequency, or None where there are too few waves.

    It is fitted as a parabola in frequency, since a plain mean would flatten a resonance. The fit reaches at least
    `spacing` (Hz) each way.
    """
    if frequency.size == 1:
        return Transfer(response[0] / wave[0], 1.0, float(np.abs(wave.value[0]) ** 2))
    reach = max(REACH * at, spacing)
    near = np.flatnonzero((np.abs(frequency - at) <= reach) & (wave.value != 0))
    a, y = wave.value[near], response.value[near]
    if a.size < 4 or not y.any():
        return None
    count = np.sum(np.abs(a) ** 2) ** 2 / np.sum(np.abs(a) ** 4)
    powers = np.vander((frequency[near] - at) / reach, 3 if count > 6 else 2 if count > 3 else 1, increasing=True)
    basis = a[:, None] * powers
    inverse = np.linalg.pinv(basis)
    terms = inverse @ y
    residual = response[near] - wave[near] * (powers @ terms)
    spare = a.size - terms.size
    unexplained = float(np.sum(np.abs(residual.value) ** 2)) / spare
    # What is left may be the same in every component, or follow the waves' size. The larger error of the two is taken.
    leverage = np.clip(np.einsum("ij,ji->i", basis, inverse).real, 0, 0.9)
    evenly = unexplained * np.sum(np.abs(inverse[0]) ** 2)
    scatter = np.sqrt(max(evenly, np.sum(np.abs(inverse[0] * residual.value) ** 2 / (1 - leverage))) / 2)
    ratio = terms[0] + residual.linear(lambda values: inverse[0] @ values)
    ratio += error_term("scatter", scatter, freedom=2 * spare) + error_term("scatter", 1j * scatter, freedom=2 * spare)
    coherence = max(1 - unexplained / float(np.mean(np.abs(y) ** 2)), 0.0)
    # Noise at the probes, or waves from the side, make the ratio too low by up to the incoherent share.
    ratio *= 1 + error_term("coherence", (1 - coherence) / 2 / Z95)
    return Transfer(ratio, coherence, float(np.mean(np.abs(a) ** 2)))


def transfer_curves(
    wave: Uncertain, response: Uncertain, frequency: Floats, spacing: float, least: float
) -> ResponseCurves:
    """Return the transfer function against frequency, where the wave has the `least` share of its peak density."""
    points = np.linspace(frequency[0], frequency[-1], _POINTS)
    each = [transfer_at(wave, response, frequency, at, spacing) for at in points.tolist()]
    most = max((own.density for own in each if own), default=TINY)
    rows = np.full((_POINTS, 4), np.nan)
    for row, own in zip(rows, each, strict=True):
        if own and own.density >= least * most:
            row[3] = own.coherence
            if own.coherence >= LEAST_COHERENCE:
                size = abs(own.ratio).measured("", "")
                row[:3] = size.value, size.u95, np.angle(own.ratio.value, deg=True)
    return ResponseCurves(points, *rows.T)


# The walls' friction is not corrected for. It is taken to be up to this many times that of laminar theory.
MOST_FRICTION = 1.5
# A response to a burst has died away once it is under this share of its peak.
DIED_AWAY = 0.15
# In a sea, at least this many independent components on each side of a frequency are taken together.
FEWEST_EACH_WAY = 7.5
# A curve is given where a sea, or a burst, has at least this share of its peak density.
ENOUGH_SEA, ENOUGH_BURST = 0.003, 0.06
NO_PLACE = Unmeasured("no_place", "A phase needs a place. Give the channel an `x`, or add a [structure] with its x.")
_NOT_SEPARATED = Unmeasured(
    "no_incident_wave",
    "A response needs the incident wave without its reflection, of regular waves, a sea or a burst of several waves. "
    "Use two or more upstream probes whose spacing can separate the two.",
)


def place_of(channel: Instrument, tank: Tank) -> float | None:
    """Return the channel's own x, or else the structure's."""
    return channel.x if channel.x is not None else tank.structure.x if tank.structure else None


def with_an_incident_wave(flumes: Sequence[FittedFlume], found: Findings) -> Sequence[FittedFlume] | Unmeasured:
    """Return those in which the incident wave is known apart from its reflection, or why there are none."""
    if why := first_missing(found.values[name] for name in ("period", "incident_height")):
        return Unmeasured("no_incident_wave", f"The incident wave was not measured. {why.reason}")
    return [flume for flume in flumes if flume.has_incident_wave] or _NOT_SEPARATED


def _driving_wave(flume: FittedFlume, front: WaveField, channel: Instrument, x: float, window: Window) -> Uncertain:
    """Return the incident wave at x, as it would be if the model were not there.

    In regular waves the beach's echo drives the model too. If that is symmetric, heave feels the sum of the two waves,
    and surge and pitch their difference.
    """
    tank, behind, observation = front.tank, flume.downstream, flume.observation
    distance = abs(x - np.mean([sensor.x for sensor in front.sensors]))
    damping = (
        wall_damping(1 / front.prior.peak, front.design.depth, tank.width, gravity=tank.gravity) if tank.width else 0
    )
    moved = error_term("position", -1j * front.k.value[FORWARD] * tank.uncertainty.position / Z95, "of the model")
    wave = (
        front.wave_at(FORWARD, x)
        * front.used
        * (1 + moved + error_term("friction", MOST_FRICTION * damping * distance / Z95, "walls"))
    )
    if not isinstance(observation, SteadyTrain):
        return wave
    motion, measured = motion_index(channel, tank), behind and behind.separated and observation.shares_one_window
    if behind and measured and motion is not None and is_symmetric(tank) and x == obstacle_centre(tank):
        return wave + behind.wave_at(BACKWARD, x) * (1 if motion == 1 else -1)
    return wave * (1 + complex_error_term("echo", observation.beach_at_the_model(flume, window) / Z95, "at the model"))


def _transformed(signal: Signal, front: WaveField, window: Window) -> Found | Unmeasured:
    """Return a channel's components in a sea or a burst, by the same transform as the probes'."""
    transform, frequency, clock = front.amplitudes.transform, front.amplitudes.frequency, signal.clock
    assert transform
    part, one_period = clock.part(window), clock.samples_in(1 / front.prior.peak)
    kept, is_sea = np.zeros(clock.level.size), front.amplitudes.sampling is not None
    kept[part] = ~signal.lost[part] * (1 if is_sea else tukey(part.stop - part.start, 0.02))
    at_rest = (kept > 0) if is_sea else slice(part.start, part.start + one_period)
    levels = [(term.trace.level - term.trace.level[at_rest].mean()) * kept for term in signal.terms]
    each = [transform.components(transform.samples_of(clock, level), frequency) for level in levels]
    components = signal.combined([Uncertain(own) for own in each], front.amplitudes.omega, front.tank)
    if not is_sea:
        turning = np.exp(2j * np.pi * np.arange(part.stop - part.start) / one_period)
        size = np.abs(np.convolve(levels[0][part] * turning, np.ones(one_period), "valid"))
        tail = max(size[0], size[-1]) / size.max()
        if signal.lost[part].any() or tail > DIED_AWAY:
            cause = f"Channel {signal.channel.name} has a gap, or is not at rest before the burst and its first echo."
            return Unmeasured("still_ringing", f"{cause} Use regular waves for a model with little damping.")
        # A tail that starts so high is about that share of the whole.
        components *= 1 + complex_error_term("gate", tail / Z95)
    return Found(window=window, omega=front.amplitudes.omega, components=components)


def _with_the_gaps_of(signal: Signal, wave: Uncertain, front: WaveField) -> Uncertain:
    """Return the wave less what came while the channel had a gap."""
    transform, frequency = front.amplitudes.transform, front.amplitudes.frequency
    if not transform or not (lost := transform.samples_of(signal.clock, signal.lost)).any():
        return wave
    missed = np.fft.rfft(transform.tapered_series(wave.value, frequency) * lost, transform.size)
    return wave - transform.scale * missed[transform.index_of(frequency)] * front.used


def _in_one(
    signal: Signal, flume: FittedFlume, x: float, period: Measured
) -> tuple[Found, Uncertain | None] | Unmeasured:
    """Return what one steady train, sea or burst shows of the channel, and its ratio to the wave at the period."""
    front, observation = flume.upstream, flume.observation
    assert front
    window = observation.window_at(x)
    if fault := signal.fault_in(window):
        return fault
    own = (
        steady_components(signal, observation, window)
        if isinstance(observation, SteadyTrain)
        else _transformed(signal, front, window)
    )
    if isinstance(own, Unmeasured):
        return own
    assert own.window
    assert own.components
    frequency, sampling, transform = front.amplitudes.frequency, front.amplitudes.sampling, front.amplitudes.transform
    wave = _with_the_gaps_of(signal, _driving_wave(flume, front, signal.channel, x, own.window), front)
    spacing = (
        FEWEST_EACH_WAY * sampling.step * sampling.repeats if sampling else 2.5 * transform.step if transform else 0.0
    )
    transfer = transfer_at(wave, own.components, frequency, 1 / period.value, spacing)
    if transform:
        band = front.band
        curves = transfer_curves(
            wave[band], own.components[band], frequency[band], spacing, ENOUGH_SEA if sampling else ENOUGH_BURST
        )
        if signal.untimed:
            curves = replace(curves, phase=np.full_like(curves.phase, np.nan))
        present = np.sqrt(np.mean(~signal.lost[signal.clock.part(own.window)]))
        own = replace(own, curves=curves, components=own.components * band / present if sampling else None)
    if sampling:
        own = replace(own, coherence=transfer and transfer.coherence)
    if transfer and transfer.coherence >= LEAST_COHERENCE:
        return own, transfer.ratio
    cause = (
        f"its coherence with the incident wave is {transfer.coherence:.2f}" if transfer else "there are too few waves"
    )
    reason = (
        f"Channel {signal.channel.name} has no RAO at the peak period, because {cause}. Check it, or record for longer."
    )
    return replace(own, values={"rao": Unmeasured("low_coherence", reason)}), None


def _of_the_ratio(ratio: Uncertain, method: str, signal: Signal, tank: Tank, period: float) -> dict[str, Outcome]:
    """A rotation is also given for the wave's slope, and a velocity or an acceleration also as its motion."""
    x, unit = place_of(signal.channel, tank), signal.unit
    motion = ratio * (2j * np.pi / period) ** -unit.order

    def lead(own: Uncertain) -> Outcome:
        if signal.untimed:
            return CAMERA_START
        return NO_PLACE if x is None else (own.angle() * np.degrees(1)).measured("deg", method)

    values = {"rao": abs(ratio).measured(f"{unit.symbol}/m", method), "phase": lead(ratio)}
    if unit.order:
        values["motion_rao"] = abs(motion).measured(f"{unit.base}/m", f"the integral of the {method}")
        values["motion_phase"] = lead(motion)
    if unit.base == "rad":
        k = wavenumbers(tank, 2 * np.pi / period, float(bed_depth(tank, x or 0.0)))[0]
        values["rao_per_slope"] = (abs(motion) / k).measured(
            "1", "the rotation over the incident wave's slope ka, with the linear k"
        )
    return values


def response_of(signal: Signal, flumes: Sequence[FittedFlume], found: Findings, tank: Tank) -> Found | Unmeasured:
    """Return the RAO, the phase and the mean. Of several bursts, the RAO is the mean and the curves are the first's."""
    period, place, front = found.measured("period"), place_of(signal.channel, tank), flumes[0].upstream
    assert period
    assert front
    probe = front.sensors[0]
    x = probe.x if place is None else place
    if any(probe.x <= at < x for at in reflector_positions(tank.model_copy(update={"structure": None}))):
        cause = f"The bed changes steeply between {probe.name} and x = {x:g} m, so the wave there is not known."
        return Unmeasured("no_incident_wave", f"{cause} Put the upstream probes in the same depth as the model.")
    each = [_in_one(signal, flume, x, period) for flume in flumes]
    good = [own for own in each if not isinstance(own, Unmeasured)]
    if why := not good and first_missing(each):
        return why
    first, last = good[0][0], good[-1][0]
    assert first.window
    assert last.window
    window, values = (first.window[0], last.window[1]), dict(first.values)
    if ratios := [ratio for _, ratio in good if ratio]:
        when = "at the peak period" if first.curves else "first harmonic from {:.1f} to {:.1f} s".format(*window)
        method = f"response over the separated incident wave carried to x = {x:g} m, {when}"
        values |= _of_the_ratio(mean_of_repeats(ratios), method, signal, tank, period.value)
    if found.kind != "burst":
        calm = probe.start, probe.start + count_calm_samples(probe, period.value) / probe.rate
        values["mean"] = mean_in_waves(signal, window, calm, period.value)
    if signal.channel.kind == "force" and motion_index(signal.channel, tank) == 0:
        values |= drift_by_momentum(found, tank)
    return replace(first, values=values, window=window)
