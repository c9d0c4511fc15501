"""A channel in an irregular sea: the cross-spectrum with the incident wave, over that wave's spectrum."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ..methods.both_sides import Wave
from ..methods.uncertainty import Z95, Unmeasured
from ..results.channels import ResponseCurves
from ..results.incident import Random
from .carrying import errors_near, with_the_way
from .found import Found, Spectral
from .phasors import Phasor
from .signals import Signal

# Lines within this share of a frequency are taken together, and this many each way at least.
REACH, FEWEST_EACH_WAY = 0.04, 7
# Below this coherence, the channel is not simply a response to the incident wave.
LEAST_COHERENCE = 0.6
# A curve has this many points, where the sea has at least this share of its peak density.
_POINTS, _ENOUGH_SEA = 60, 0.003


class _Local(NamedTuple):
    ratio: Phasor
    coherence: float
    density: float


def _local(wave: Complexes, own: Complexes, frequency: Floats, at: float, reach: float) -> _Local | None:
    """A response that is a parabola in frequency, by least squares. A plain mean would flatten a resonance."""
    near = (np.abs(frequency - at) <= reach) & (wave != 0)
    a, y, u = wave[near], own[near], (frequency[near] - at) / reach
    if a.size < 4 or not y.any():
        return None
    count = np.sum(np.abs(a) ** 2) ** 2 / np.sum(np.abs(a) ** 4)
    basis = a[:, None] * np.vander(u, 3 if count > 6 else 2 if count > 3 else 1, increasing=True)
    reader = np.linalg.pinv(basis)
    left, spare = y - basis @ (reader @ y), a.size - len(reader)
    unexplained = float(np.sum(np.abs(left) ** 2)) / spare
    # What is left may be the same in every line, or follow the waves' size. The larger error of the two is taken.
    leverage = np.clip(np.einsum("ij,ji->i", basis, reader).real, 0, 0.9)
    variance = max(unexplained * np.sum(np.abs(reader[0]) ** 2), np.sum(np.abs(reader[0] * left) ** 2 / (1 - leverage)))
    value, coherence = complex(reader[0] @ y), max(1 - unexplained / float(np.mean(np.abs(y) ** 2)), 0.0)
    error = float(np.sqrt(variance / 2)) / abs(value)
    ratio = Phasor(value, freedom=2 * spare).doubted("scatter", error, error)
    # Noise at the probes, or waves from the side, make the ratio too low by up to the incoherent share.
    return _Local(ratio.doubted("coherence", (1 - coherence) / 2 / Z95, 0.0), coherence, float(np.mean(np.abs(a) ** 2)))


def _lines(signal: Signal, wave: Wave, incident: Random) -> tuple[Complexes, list[Complexes]]:
    """Those of the wave and of each term. Both give up what the channel has lost."""
    first, frequency = round((incident.start - signal.clock.start) * signal.clock.rate), incident.frequency
    part, lines = slice(first, first + incident.taper.size), wave.lines
    index, kept = np.rint(frequency * incident.size / signal.clock.rate).astype(int), ~signal.lost[part]
    if not kept.all():
        whole = np.zeros(incident.size // 2 + 1, dtype=complex)
        whole[index] = lines
        lines = np.fft.rfft(np.fft.irfft(whole, incident.size)[: kept.size] * kept, incident.size)[index] * (lines != 0)
    levels = (term.trace.level[part] - term.trace.level[part][kept].mean() for term in signal.terms)
    own = (incident.scale * np.fft.rfft(level * incident.taper * kept, incident.size)[index] for level in levels)
    return lines, [each * term.gain(2 * np.pi * frequency) for each, term in zip(own, signal.terms, strict=True)]


def _curves(wave: Complexes, own: Complexes, incident: Random, errors: Phasor) -> ResponseCurves:
    frequency, rows = np.linspace(incident.frequency[0], incident.frequency[-1], _POINTS), []
    found = [_local(wave, own, incident.frequency, f, _reach(incident, f)) for f in frequency.tolist()]
    most = max((each.density for each in found if each), default=0.0)
    for each in found:
        if not each or each.density < _ENOUGH_SEA * most:
            rows.append([np.nan] * 4)
            continue
        size, shown = each.ratio.over(errors).magnitude("", ""), 1 if each.coherence >= LEAST_COHERENCE else np.nan
        rows.append([*(shown * v for v in (size.value, size.u95, each.ratio.lead("").value)), each.coherence])
    return ResponseCurves(frequency, *np.transpose(rows))


def _reach(incident: Random, frequency: float) -> float:
    return max(REACH * frequency, (FEWEST_EACH_WAY + 0.5) * incident.spacing)


def own_errors(signal: Signal, shares: list[complex], tank: Tank, omega: float) -> Phasor:
    """Of the gains and the timing, as a phasor of value one. `shares` are each term's part of the signal."""
    gains = dict.fromkeys((term.trace for term in signal.terms), 0j)
    for term, share in zip(signal.terms, shares, strict=True):
        gains[term.trace] += share * term.trace.gain_u95 / Z95
    return Phasor(1.0).moved_by("gain", gains.values()).doubted("delay", 0.0, omega * tank.uncertainty.delay / Z95)


def sea_response(
    signal: Signal, wave: Wave, incident: Random, tank: Tank, x: float, period: float
) -> Found | Unmeasured:
    """The single values are those at the peak period."""
    if fault := signal.fault_in(window := incident.window_at(x)):
        return fault
    (lines, terms), peak = _lines(signal, wave, incident), 1 / period
    own, near = np.sum(terms, axis=0), np.abs(incident.frequency - peak) <= _reach(incident, peak)
    shares = [complex(np.vdot(own[near], each[near]) / (np.vdot(own[near], own[near]) or 1)) for each in terms]
    sensor = own_errors(signal, shares, tank, 2 * np.pi * peak)
    errors = with_the_way(errors_near(wave, incident, peak), incident, tank, x, period).over(sensor)
    local = _local(lines, own, incident.frequency, peak, _reach(incident, peak))
    whole = own / np.sqrt(np.mean(~signal.lost[signal.clock.part(window)]))
    spectral, curves = Spectral(2 * np.pi * incident.frequency, whole, sensor), _curves(lines, own, incident, errors)
    found = Found(window=window, spectral=spectral, curves=curves, coherence=local and local.coherence)
    if not local or local.coherence < LEAST_COHERENCE:
        cause = f"its coherence with the incident wave is {local.coherence:.2f}" if local else "there are too few waves"
        reason = f"Channel {signal.channel.name} has no RAO at the peak period, because {cause}."
        return replace(found, values={"rao": Unmeasured("low_coherence", f"{reason} Check it, or record for longer.")})
    method = (
        f"cross-spectrum with the separated incident wave at x = {x:g} m over that wave's spectrum, at the peak period"
    )
    return replace(found, ratio=local.ratio.over(errors), method=method)
