"""The causal filters that reflect least in a band, and cannot make a closed flume ring at any frequency."""

import numpy as np

from ....plumbing import Complexes, Flags, Floats
from .cone_solver import Cones, least_last
from .loop import AbsorberRig, feedback_loop

# No filter moves the paddle more than this many times what its gauge reads.
MOST_GAIN = 10.0
# The loop gain keeps this far from one, in the band and outside it.
CLEAR_IN_BAND, CLEAR = 0.9, 0.5
# Outside the band |R| is at most this, and gives back at most this share of the damping in a round trip.
MOST_REFLECTED, DAMPING_USED = 2.0, 0.5
# With a delay that is off by this much (s), it still keeps this far from one, and gives back at most this share.
DELAY_ERROR, CLEAR_IF_LATE, USED_IF_LATE = 0.01, 0.25, 0.85
# A filter remembers this many of the band's longest periods.
MEMORY = 4
# Its splines are from the first to the second share of the band's shortest period apart, and widen by the third.
_FINEST, _FINEST_IF_FAR, _COARSEST, _WIDENING = 0.04, 0.12, 0.3, 1.12
_ROUNDS, _REPAIRS, _WITHIN = 3, 4, 0.01


def _splines(rig: AbsorberRig, band: tuple[float, float]) -> tuple[Floats, float]:
    """The shapes (spline, tap) of which a filter is a sum; and the frequency (Hz) above which they do nothing."""
    from scipy.interpolate import BSpline  # slow to import

    finest = max((_FINEST if min(rig.gauges) < rig.depth else _FINEST_IF_FAR) / band[1], 1 / rig.rate)
    seconds = MEMORY / band[0] + float(rig.travel(band[1]))
    knots = [-min(2 * finest, 2 / rig.rate)]
    while knots[-1] < seconds:
        widest = _COARSEST / band[1] * max(1, knots[-1] / (seconds / 3)) ** 2
        knots.append(knots[-1] + min(finest * _WIDENING ** (len(knots) - 1), max(widest, finest)))
    time = np.arange(int(knots[-1] * rig.rate) + 1) / rig.rate
    shapes = np.nan_to_num([BSpline.basis_element(knots[n : n + 5], False)(time) for n in range(len(knots) - 4)])
    return shapes / shapes.sum(axis=1, keepdims=True), min(1.5 / finest, rig.rate / 2)


def _frequencies(rig: AbsorberRig, band: tuple[float, float], seconds: float, highest: float) -> Floats:
    """Several for each turn that the loop gain can make."""
    found = [band[0] / 100]
    while (f := found[-1]) < highest:
        memory = seconds * min(1, (2 * band[1] / f) ** 2) + rig.delay + min(float(rig.travel(f)), seconds / 2)
        found.append(f + min(1 / (4 * memory), f / 3, band[1] / 10))
    return np.unique([*found, *band])


def _forms(filters: Complexes, plant: Complexes) -> Complexes:
    """1 - Σ F × plant at each frequency, as a form in the splines' weights, the reflection, and one."""
    each = np.hstack([filters * part[:, None] for part in plant])
    return np.pad(-each, ((0, 0), (0, 2))) + np.eye(each.shape[1] + 2)[-1]


def _solved(rig: AbsorberRig, band: tuple[float, float], shapes: Floats, f: Floats) -> Floats:
    """R is a ratio, so each round bounds its top by its bottom along that of the last round."""
    filters = np.exp(2j * np.pi * np.outer(f, np.arange(shapes.shape[1])) / rig.rate) @ shapes.T
    (own, mirrored), count = rig.plant(f), len(rig.gauges)
    reflection, one = np.eye(count * len(shapes) + 2)[-2:]
    inside, lost = (f >= band[0]) & (f <= band[1]), 2 * rig.length * rig.damping(f)
    x = np.zeros(reflection.size - 1)

    def stable(late: float, clear: Floats | float, used: float, some: Flags | slice) -> list[Cones]:
        turn = np.exp(2j * np.pi * f * late)
        above, below = _forms(filters, turn * mirrored), _forms(filters, turn * own)
        size = (below * np.exp(-1j * np.angle(below @ np.append(x, 1)))[:, None]).real
        most = np.minimum(np.exp(np.minimum(used * lost, 5)), MOST_REFLECTED * used / DAMPING_USED)
        cones = [Cones(above, most[:, None] * size), Cones(np.outer(clear + 0j * f, one), size)]
        return [Cones(cone.size[some], cone.bound[some]) for cone in cones]

    gains = [
        Cones(_forms(filters, each)[::2] - one, np.tile(MOST_GAIN * one, (f[::2].size, 1)))
        for each in np.eye(count)[..., None]
    ]
    for _ in range(_ROUNDS):
        scale = np.abs(_forms(filters, own) @ np.append(x, 1))
        allowed = np.outer(scale, reflection) + np.outer(scale * np.maximum(1 - f / band[0], 0) * 1.2, one)
        low = f <= band[1]
        cones = [Cones(_forms(filters, mirrored)[low], np.real(allowed[low])), *gains]
        cones += stable(0, np.where(inside, CLEAR_IN_BAND, CLEAR), DAMPING_USED, slice(None))
        for side in (-1, 1):
            cones += stable(side * DELAY_ERROR, CLEAR_IF_LATE, USED_IF_LATE, ~inside)
        x[-1] = 0.1 + 2 * np.abs(cones[0].size @ np.append(x, 1) / scale[low]).max()
        x = least_last(Cones(*map(np.vstack, zip(*cones, strict=True))), x, _WITHIN)
    return x[:-1].reshape(count, -1) @ shapes


def design_taps(rig: AbsorberRig, band: tuple[float, float]) -> Floats:
    """(gauge, tap). Where a filter slips between the frequencies that bound it, it is made again with more."""
    shapes, highest = _splines(rig, band)
    frequency = _frequencies(rig, band, shapes.shape[1] / rig.rate, highest)
    taps = _solved(rig, band, shapes, frequency)
    for _ in range(_REPAIRS):
        loop = feedback_loop(rig, taps)
        worst = np.max([loop.reflection(late=side * DELAY_ERROR) for side in (-1, 0, 1)], axis=0)
        excess = worst / np.minimum(np.maximum(loop.round_trip, 1e-9) ** -0.97, 2.5 * MOST_REFLECTED)
        peaks = 1 + np.flatnonzero(excess[1:-1] > np.maximum(np.maximum(excess[:-2], excess[2:]), 1))
        if not peaks.size:
            break
        more = loop.frequency[np.clip(peaks[np.argsort(-excess[peaks])[:100], None] + [-2, 0, 2], 0, excess.size - 1)]
        taps = _solved(rig, band, shapes, frequency := np.union1d(frequency, more))
    return taps
