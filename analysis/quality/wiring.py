"""Probes that are wired upside down, or whose cables or positions have been exchanged."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import numpy as np

from ...plumbing import Complexes, Floats, Notice, WithNotices
from ...tank import Tank
from ...tank.setup.geometry import DOWNSTREAM, UPSTREAM, obstacle_span
from ...theory import group_velocity, wavelength
from ..probes.arrays import shoaling_correction, wavenumbers
from ..probes.basin_array import can_see_oblique_waves
from ..probes.groups import SAME_X, count_positions, separation_array
from ..probes.traces import Trace, probe_names
from ..signal.separation import separate, two_wave_misfit, wave_shapes
from ..signal.spectra import Periodogram
from ..signal.time_series import smallest_step

# Two waves leave less than this share of the amplitude unexplained in any sound array.
MISFIT = 0.15
# Another wiring is believed when it leaves less than this share of what the stated one does.
BETTER = 0.25
# Other wirings are tried among this many probes, those that fit worst.
_MOST_SUSPECTS = 8
# Lines are those of one wave if one pattern along the probes has this share of their variance.
_ONE_PATTERN = 0.98
_STRONGEST_LINES = 16
# Travelling waves have peaked crests and flat troughs. Below this skewness they are upside down, unless on a node.
UPSIDE_DOWN, SURELY_UPSIDE_DOWN = -0.15, -1.0
# A sine's kurtosis is 1.5 and a sea's 3; calm before and after raises it.
STEADY_KURTOSIS = 6.0
# A front counts only if it comes into water that moves by less than this share; a running sea has lulls.
STILL = 0.05
# A wave of fewer converter steps than this is too coarse to show its shape.
COARSE = 40
_FLIP = "If the sign is reversed, set reversed = true for that probe in the tank file."


def _as_one_line(z: Complexes, frequency: Floats) -> tuple[Complexes, Floats]:
    """Lines that one regular wave has leaked into all have its wavenumber, and along a long array that shows."""
    _, sizes, patterns = np.linalg.svd(z, full_matrices=False)
    if sizes[0] ** 2 < _ONE_PATTERN * (sizes @ sizes):
        return z, frequency
    return patterns[:1], np.array([np.average(frequency, weights=(np.abs(z) ** 2).sum(axis=1))])


def _by_phases(
    array: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float, tank: Tank
) -> WithNotices[list[Trace]]:
    """The probes that two waves fit far better with one turned over or two exchanged."""
    first = periodograms[array[0].name]
    near = first.lines(0.7 * peak, 1.4 * peak)
    z = np.array([periodograms[trace.name].waves[near] for trace in array]).T
    strongest = np.argsort((np.abs(z) ** 2).sum(axis=1))[-_STRONGEST_LINES:]
    z, frequency = z[strongest], first.step * (near.start + strongest)
    if len(array) > _MOST_SUSPECTS and z.any():
        z, frequency = _as_one_line(z, frequency)
    k, k_back = wavenumbers(tank, 2 * np.pi * frequency, array[0].depth)
    (x, shoaling), order = shoaling_correction(array, tank, 2 * np.pi * frequency), np.arange(len(array))
    z = z / shoaling
    if not z.any() or np.isnan(k + k_back).any():
        return [], []
    if np.linalg.norm(separate(z, wave_shapes(x, k, k_back), damping=0.01)[1]) < MISFIT * np.linalg.norm(z):
        return [], []
    stated, _, at_probes = two_wave_misfit(z, x, k, k_back)
    if stated < MISFIT:
        return [], []
    suspects = sorted(np.argsort(at_probes)[-_MOST_SUSPECTS:].tolist())
    wirings: dict[tuple[int, ...], Complexes] = {(i,): z * np.where(order == i, -1, 1) for i in suspects}
    for i, j in combinations(suspects, 2):
        wirings[i, j] = z[:, np.where(order == i, j, np.where(order == j, i, order))]
    fits = {which: two_wave_misfit(other, x, k, k_back) for which, other in wirings.items()}
    good = [which for which, (left, back, _) in fits.items() if left < min(BETTER * stated, MISFIT) and back < 1.2]
    if not good:
        return [], []
    least = min(fits[which][0] for which in good)
    good = sorted((which for which in good if fits[which][0] < 2 * least + 0.01), key=lambda which: fits[which][0])
    guilty = [array[i] for i in sorted({i for which in good for i in which})]
    causes = [
        f"probe {array[which[0]].name} has its sign reversed"
        if len(which) == 1
        else f"probes {probe_names([array[i] for i in which])} are swapped"
        for which in good
    ]
    turned = len(good[0]) == 1
    message = f"The phases at {probe_names(array)} fit only if {' or '.join(causes)}, so {probe_names(guilty)} cannot be trusted. "
    code, remedy = ("reversed_sign", _FLIP) if turned else ("probe_order", "Check each probe's x and column.")
    return guilty, [Notice(code, message + remedy)]


def _by_arrival(traces: Sequence[Trace], period: float, tank: Tank) -> WithNotices[list[Trace]]:
    """The probes that the front reaches in the wrong order."""
    motions = [trace.motion(period) for trace in traces]
    speed = float(group_velocity(period, tank.depth))
    guilty = []
    for (a, at_a), (b, at_b) in combinations(zip(traces, motions, strict=True), 2):
        both_move = at_a.size >= 3 and at_a.any() and at_b.any()
        if not both_move or a.calibrated != b.calibrated or (b.x - a.x) / speed < period:
            continue
        level = 0.25 * min(at_a.max(), at_b.max())
        first_a, first_b = np.argmax(at_a > level), np.argmax(at_b > level)
        if first_a - first_b <= max(0.5 * (b.x - a.x) / speed / period, 1):
            continue
        calm = max(at_a[: first_b + 1].max() / at_a.max(), at_b[0] / at_b.max()) < STILL
        if calm and not a.lost[: int(first_a * period * a.rate)].any():
            guilty.append((a, b))
    if not guilty:
        return [], []
    a, b = max(guilty, key=lambda pair: pair[1].x - pair[0].x)
    message = (
        f"The waves reach {b.name} (x = {b.x:g} m) before {a.name} (x = {a.x:g} m), so these two probes cannot be "
        "trusted. Check each probe's x and column, and that x increases away from the wavemaker."
    )
    return [a, b], [Notice("probe_order", message)]


def _skewness_if_upside_down(trace: Trace, traces: Sequence[Trace], tank: Tank) -> float | None:
    mean = trace.level.mean()
    if mean - trace.level.min() <= 1.15 * (trace.level.max() - mean):
        return None
    if np.ptp(trace.level) < COARSE * smallest_step(trace.level):
        return None
    size, y = trace.level.std(), trace.level[:: 1 + trace.level.size // 20_000] - mean
    y /= size
    skewness, kurtosis = float(np.mean(y * y * y)), np.mean((y * y) ** 2)
    # A burst is lopsided by where it was cut off, and so only a lone trough gives it away.
    travelling = obstacle_span(tank) is None and kurtosis < STEADY_KURTOSIS and skewness < UPSIDE_DOWN
    travelling = travelling and (not trace.calibrated or size > 0.8 * max(t.level.std() for t in traces))
    lone_trough = skewness < SURELY_UPSIDE_DOWN and -y.min() > 3 * y.max()
    return skewness if travelling or lone_trough else None


def _in_step(a: Trace, b: Trace, periodograms: Mapping[str, Periodogram], peak: float, tank: Tank) -> bool:
    """Whether the phase between two probes is nearer to a travelling wave's than to its opposite."""
    near = periodograms[a.name].lines(0.9 * peak, 1.1 * peak)
    cross = periodograms[b.name].waves[near] * periodograms[a.name].waves[near].conj()
    if not cross.size or obstacle_span(tank):
        return False
    k = wavenumbers(tank, 2 * np.pi * periodograms[a.name].step * (near.start + np.argmax(abs(cross))), a.depth)[0]
    return bool((cross.sum() * np.exp(1j * k * (b.x - a.x))).real > 0)


def _by_shape(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float, tank: Tank
) -> list[Notice]:
    """Heights do not depend on the sign, so a probe that only looks upside down is kept.

    A free harmonic turns the shape over at some places too, but leaves the phase in step with the next sound probe.
    """
    suspects = {trace: skew for trace in traces if (skew := _skewness_if_upside_down(trace, traces, tank))}
    sound, notices = [trace for trace in traces if trace not in suspects], []
    for trace, skewness in suspects.items():
        nearest = min(sound, key=lambda other: abs(other.x - trace.x), default=None)
        if not (nearest and _in_step(trace, nearest, periodograms, peak, tank)):
            shape = f"Probe {trace.name} shows peaked troughs and flat crests (skewness {skewness:.2f})"
            notices.append(Notice("reversed_sign", f"{shape}: its sign may be reversed. {_FLIP}"))
    return notices


def miswired(
    traces: Sequence[Trace], periodograms: Mapping[str, Periodogram], peak: float, tank: Tank
) -> WithNotices[list[Trace]]:
    """The probes to leave out, with a warning for each cause."""
    length = wavelength(1 / peak, traces[0].depth, gravity=tank.gravity)
    if can_see_oblique_waves(traces, tank, length):  # which only a long row along x could not mistake for a fault
        row = max(([b for b in traces if abs(a.y - b.y) <= SAME_X] for a in traces), key=len)
        guilty, notices, rest = [], [], row if len(row) > 3 else []
    else:
        guilty, notices = _by_arrival(traces, 1 / peak, tank)
        rest = [trace for trace in traces if trace not in guilty]
    arrays = [separation_array(rest, UPSTREAM), separation_array(rest, DOWNSTREAM)]
    for array in [arrays[0] + arrays[1]] if obstacle_span(tank) is None else arrays:
        if count_positions(array) > 2:
            misfits, why = _by_phases(array, periodograms, peak, tank)
            guilty, notices = guilty + misfits, notices + why
    return guilty, notices + _by_shape([trace for trace in traces if trace not in guilty], periodograms, peak, tank)
