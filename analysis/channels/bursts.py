"""A channel in bursts: the transform of its whole response, over that of the burst."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Complexes
from ...tank import Tank
from ..methods.both_sides import Wave
from ..methods.signals import tukey
from ..methods.uncertainty import Z95, Unmeasured
from ..results.channels import ResponseCurves
from ..results.incident import Transient
from .carrying import errors_near, with_the_way
from .found import Found
from .phasors import Phasor
from .seas import own_errors
from .signals import Signal

# A response has died away once it is under this share of its peak.
DIED_AWAY = 0.15
# The curve is given where the burst has at least this share of its largest line.
_ENOUGH_BURST = 0.25


def _one(signal: Signal, incident: Transient, x: float, period: float) -> tuple[list[Complexes], float] | Unmeasured:
    """Each term's lines, and what the part that the window cuts off may change at the peak, as a share."""
    if fault := signal.fault_in(window := incident.window_at(x)):
        return fault
    clock, omega = signal.clock, 2 * np.pi * np.maximum(incident.frequency, 1e-6)
    part, one = clock.part(window), clock.samples_in(period)
    kept = tukey(part.stop - part.start, 0.02) * ~signal.lost[part]
    levels = [(term.trace.level[part] - np.median(term.trace.level[part][:one])) * kept for term in signal.terms]
    each = np.abs(np.convolve(levels[0] * np.exp(2j * np.pi * np.arange(kept.size) / one), np.ones(one), "valid"))
    if signal.lost[part].any() or max(each[0], each[-1]) > DIED_AWAY * each.max():
        cause = (
            f"Channel {signal.channel.name} has a gap, or is not at rest before the burst and before its first echo."
        )
        return Unmeasured("still_ringing", f"{cause} Use regular waves for a model with little damping.")
    shift = np.exp(-1j * omega * (clock.start + part.start / clock.rate - incident.start)) / incident.size
    lines = [
        np.fft.rfft(y, incident.size)[: omega.size] * shift * t.gain(omega)
        for y, t in zip(levels, signal.terms, strict=True)
    ]
    # A tail that starts at this share of the peak is about that share of the whole.
    return lines, float(max(each[0], each[-1]) / each.max())


def burst_response(
    signal: Signal, waves: Sequence[Wave], bursts: Sequence[Transient], tank: Tank, x: float, period: float
) -> Found | Unmeasured:
    """The single values are the mean over the bursts at their peak period, and the curve is that of the first."""
    each = [(_one(signal, burst, x, period), wave, burst) for wave, burst in zip(waves, bursts, strict=True)]
    if not (good := [(*one, wave, burst) for one, wave, burst in each if not isinstance(one, Unmeasured)]):
        return next(one for one, _, _ in each if isinstance(one, Unmeasured))
    ratios = [np.array(terms) / np.where(wave.lines != 0, wave.lines, np.inf) for terms, _, wave, _ in good]
    at_peak = np.array(
        [[np.interp(1 / period, g[3].frequency, row) for row in r] for r, g in zip(ratios, good, strict=True)]
    )
    (_, _, wave, burst), values, count = good[0], at_peak.sum(axis=1), len(good)
    cut = max(own[1] for own in good) / Z95
    ratio = Phasor(complex(values.mean()), freedom=count - 1 or np.inf).doubted("gate", cut, cut)
    ratio = ratio.moved_by("scatter", (values - values.mean()) / np.sqrt(max(count * (count - 1), 1)))
    sensor = own_errors(signal, (at_peak.mean(axis=0) / values.mean()).tolist(), tank, 2 * np.pi / period)
    ratio = ratio.over(with_the_way(errors_near(wave, burst, 1 / period), burst, tank, x, period).over(sensor))
    strength = np.abs(wave.lines) / np.abs(wave.lines).max()
    curve, share = (
        ratios[0].sum(axis=0)[shown := strength > _ENOUGH_BURST],
        ratio.magnitude("", "").u95 / abs(ratio.value),
    )
    parts = (
        np.abs(curve),
        share * np.abs(curve) / strength[shown],
        np.degrees(np.angle(curve)),
        np.nan * strength[shown],
    )
    return Found(
        window=(good[0][3].window_at(x)[0], good[-1][3].window_at(x)[1]),
        ratio=ratio,
        method=f"transform of the whole response over that of the gated burst at x = {x:g} m, at the peak period",
        curves=ResponseCurves(burst.frequency[shown], *parts),
    )
