"""What the other probes say that a probe should read, and where it does not.

Probes that stand together see the same two waves, so any two of them predict the others, sample by sample. A probe
that stands alone is predicted less closely: each wave that passes its neighbour must pass it too, about as high as
usual. Neither test needs to know what is wrong with a probe.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...tank import Tank
from ...tank.setup.geometry import obstacle_centre, side_of_obstacle
from ...theory import group_velocity
from ..probes.arrays import shoaling_correction, wavenumbers
from ..probes.groups import count_positions, on_one_slope
from ..probes.traces import Trace
from ..signal.separation import separate, wave_shapes
from ..signal.spectra import TAPER_SHARE, Periodogram
from ..signal.time_series import fast_length, flags_from_runs, running_mean, true_runs, tukey
from ..signal.uncertainty import TINY

# Free waves are predicted between these multiples of the peak frequency. Beyond them, most is bound to the peak.
BAND = (0.4, 1.6)
# Probes stand together within this many wavelengths. Further apart, a wavelength that is 1 % off already shows.
TOGETHER = 1.5
# Two waves explain sound probes to within this share of their amplitude, even at the front of a steep standing wave.
MODEL_ERROR = 0.2
# A smaller disagreement counts, from the first share, if it falls this many times without one of the probes.
SUSPECT, CLEARED = 0.1, 4.0
# A breaking wave disturbs the probes for fewer periods than this.
LASTS = 3
# A probe is silent where it moves by less than this share of its most, or by no more than its noise.
SILENT = 0.02
# Waves are under way above this share of the most motion, and are clear of the noise at this many times that.
LIVELY, CLEAR = 0.3, 8.0
# A sea is averaged over this many periods, at least so many times. Its echoes come within this share of them.
AVERAGED, FEWEST_PARTS, ECHOES_SETTLE = 8, 8, 0.15
# Steady waves have over this share of their variance in an eighth of the components. A sea has about two thirds.
STEADY = 0.9
# Between these multiples of the peak frequency, probes that stand together show much the same small harmonics.
ROUGH = (2.5, 8.0)
# Steep waves are up to a tenth longer than linear ones. The best of these factors on k is taken.
_FACTORS = np.array([1.0, 0.975, 0.95, 0.92, 1.02])
_DAMPING = 1e-3
# The band fades in over this share of the peak frequency at each end, so that a fault does not ring.
_FADED = 0.2


def neighbours_of(trace: Trace, traces: Sequence[Trace], tank: Tank, wavelength: float) -> list[Trace]:
    """Return the probes that stand together with this one, and itself, by rising x."""
    near = [other for other in traces if other.y == trace.y and abs(other.x - trace.x) <= TOGETHER * wavelength]
    alike = [
        other
        for other in near
        if other.calibrated and side_of_obstacle(tank, other.x) == side_of_obstacle(tank, trace.x)
    ]
    return on_one_slope(alike) if trace.calibrated else []


def _shapes(array: Sequence[Trace], tank: Tank, frequency: Floats, factor: float | Floats = 1.0) -> Complexes:
    omega = 2 * np.pi * frequency
    x, shoaling = shoaling_correction(array, tank, omega)
    k, k_back = np.nan_to_num(wavenumbers(tank, omega, array[0].depth))
    return wave_shapes(x, k * factor, k_back * factor) * shoaling


def predicted_level(trace: Trace, traces: Sequence[Trace], tank: Tank, period: float) -> Floats | None:
    """Return the waves that the sound probes beside this one predict for it, about zero. None if they are too few."""
    k = wavenumbers(tank, 2 * np.pi / period, trace.depth)[0]
    array = [
        each for each in neighbours_of(trace, traces, tank, 2 * np.pi / k) if each is trace or not each.is_left_out
    ]
    others = np.array([each is not trace for each in array], dtype=bool)
    if others.all() or count_positions([each for each in array if each is not trace]) < 2:
        return None
    size = fast_length(trace.level.size)
    frequency = np.fft.rfftfreq(size, 1 / trace.rate)
    band = (frequency * period > BAND[0] / 2) & (frequency * period < BAND[1])
    z = np.array([np.fft.rfft(each.level - each.level.mean(), size)[band] for each in array if each is not trace]).T
    shapes, components = _shapes(array, tank, frequency[band]), np.zeros(frequency.size, complex)
    components[band] = np.sum(separate(z, shapes[..., others], _DAMPING)[0] * shapes[..., ~others][..., 0], axis=0)
    unknown = np.any([each.lost for each in array if each is not trace], axis=0)
    return np.where(unknown, np.nan, np.fft.irfft(components, size)[: trace.level.size])


@dataclass(frozen=True, eq=False)
class Agreement:
    """How well two waves explain the probes of an `array`, at each of some `samples` of their traces.

    `power` is the probes' mean variance there. Nothing is `known` near a gap, or in calm water.
    """

    array: Sequence[Trace]
    z: Complexes = field(repr=False)
    shapes: Complexes = field(repr=False)
    samples: Floats = field(repr=False)
    steps_per_period: int
    power: Floats = field(repr=False)
    known: Flags = field(repr=False)

    @classmethod
    def of(cls, array: Sequence[Trace], spectra: Mapping[str, Periodogram], peak: float, tank: Tank) -> Self:
        """The spectra are those of the whole traces."""
        first, step = array[0], spectra[array[0].name].step
        lines = spectra[first.name].lines(BAND[0] * peak, BAND[1] * peak)
        z = np.array([spectra[trace.name].waves[lines] for trace in array]).T
        frequency = step * (lines.start + np.arange(len(z)))
        inside = np.minimum(frequency / peak - BAND[0], BAND[1] - frequency / peak)
        z = z * np.sin(np.pi / 2 * np.minimum(inside / _FADED, 1))[:, None]
        strongest = np.argsort(np.sum(np.abs(z) ** 2, axis=1))[-16:]
        left = separate(z[strongest], _shapes(array, tank, frequency[strongest], _FACTORS[:, None]), _DAMPING)[1]
        factor = _FACTORS[np.argmin(np.sum(np.abs(left) ** 2, axis=(1, 2)))]
        size = fast_length(2 * len(z))
        samples, steps = np.arange(size) * first.rate / (step * size), max(round(size * step / peak), 1)
        power = _smoothed_power(z, size, steps) / len(array)
        lost = np.any([trace.lost for trace in array], axis=0) | (tukey(first.level.size, TAPER_SHARE) < 1)
        crossing = (array[-1].x - first.x) * peak / float(group_velocity(1 / peak, first.depth))
        gaps = np.interp(samples, np.arange(lost.size), lost, right=1.0)
        near_a_gap = running_mean(gaps, round((3 + 5 * crossing) * steps)) > 0
        noise = np.mean([spectra[trace.name].floor for trace in array]) * first.rate * first.level.size * len(z) / 2
        known = ~near_a_gap & (power > max(0.05 * power.max(), CLEAR**2 * noise))
        return cls(array, z, _shapes(array, tank, frequency, factor), samples, steps, power, known)

    def unexplained(self, without: Trace | None = None) -> Floats:
        """Return the share of the amplitude that is left unexplained, for each spare probe."""
        used = [trace is not without for trace in self.array]
        left = separate(self.z[:, used], self.shapes[..., used], _DAMPING)[1]
        variance = _smoothed_power(left, self.samples.size, self.steps_per_period) / (sum(used) - 2)
        return np.sqrt(variance / (self.power + TINY)) * self.known

    def during(self, steps: Flags, onset: Flags) -> Flags:
        """Return the samples of each stretch of these `steps` that has an `onset` in it, with a period to spare."""
        starts, ends = true_runs(steps)
        counts = np.append(0, np.cumsum(onset))
        real, size = counts[ends] > counts[starts], self.array[0].level.size
        edges = np.array([starts[real] - self.steps_per_period, ends[real] + self.steps_per_period])
        first, last = np.clip(edges * self.samples[1], 0, size).astype(int)
        return flags_from_runs(first, last, size)


def _smoothed_power(z: Complexes, size: int, steps: int) -> Floats:
    return running_mean(np.sum(np.abs(np.fft.ifft(z, size, axis=0) * size) ** 2, axis=1), 2 * steps)


def disagreements(agreement: Agreement) -> dict[Trace, Flags]:
    """Return the samples at which probes leave the others' prediction.

    Of four probes or more, the one is blamed without which the others agree. Three probes cannot tell which of them is
    wrong, so all three lose a time in which they disagree. If they never agree, the checks on the results say so.
    """
    array, known, share = agreement.array, agreement.known, agreement.unexplained()
    if not (share > SUSPECT).any():
        return {}
    least = LASTS * agreement.steps_per_period
    if count_positions(array) > 3:
        without = {trace: agreement.unexplained(trace) for trace in array}
        weights = agreement.power * (share > SUSPECT)
        culprit, rival = sorted(array, key=lambda trace: weights @ without[trace] ** 2)[:2]
        if weights @ without[rival] ** 2 > CLEARED * (weights @ without[culprit] ** 2):
            cleared = CLEARED * without[culprit] < share
            onset = cleared & (share > SUSPECT)
            if weights @ onset > weights.sum() / 2 and np.count_nonzero(onset) > least:
                return {culprit: agreement.during((share > SUSPECT / 2) | ~known, onset)}
    usual = np.quantile(share[known], 0.25)
    onset = share > max(MODEL_ERROR, CLEARED * usual)
    if np.count_nonzero(onset) <= least:
        return {}
    return dict.fromkeys(array, agreement.during(share > max(SUSPECT, 2 * usual), onset))


def _moving_max(values: Floats, reach: int) -> Floats:
    return values.take(np.arange(values.size)[:, None] + np.arange(-reach, reach + 1), mode="clip").max(axis=1)


def motion_beside(trace: Trace, others: Sequence[Trace], tank: Tank, period: float) -> tuple[Floats, int]:
    """Return the motion of the nearest probes in each period, at the time when their waves come to this probe.

    With it comes the number of periods by which that time is unsure. On one side of a structure, waves run both ways.
    """
    nearest = min(others, key=lambda other: abs(other.x - trace.x))
    together = [other for other in others if (other.group, other.calibrated) == (nearest.group, nearest.calibrated)]
    reach = float(group_velocity(period, tank.depth)) * period
    motion = np.max([own.motion(period) for own in together if abs(own.x - nearest.x) <= reach], axis=0)
    delay, index = (trace.x - nearest.x) / reach, np.arange(motion.size)
    if side_of_obstacle(tank, trace.x) == side_of_obstacle(tank, nearest.x):
        return motion, 1 + int(1.5 * abs(delay))
    if delay > 0:  # what may be only the structure's echo does not come here
        echo, lively = 2 * (obstacle_centre(tank) - nearest.x) / reach, motion > LIVELY * motion.max()
        earlier = np.interp(index - echo, index, _moving_max(lively * 1.0, 1 + int(abs(echo) / 3)), 0.0, 0.0)
        motion = motion * ((earlier == 0) | (np.interp(index + echo, index, lively, 0.0, 0.0) > 0))
    return np.interp(index - delay, index, motion, 0.0, 0.0), 1 + int(abs(delay) / 2)


def silences(trace: Trace, others: Sequence[Trace], noise: float, tank: Tank, period: float) -> Flags:
    """Return the samples at which a probe shows only its noise, although waves must have passed it.

    The two nearest probes must both have seen those waves, since one of them may be the faulty one.
    """
    nearest = sorted(others, key=lambda other: abs(other.x - trace.x))[:2]
    silent = _silent_beside(trace, nearest[0], noise, tank, period)
    return silent & _silent_beside(trace, nearest[-1], noise, tank, period).any() if silent.any() else silent


def _silent_beside(trace: Trace, other: Trace, noise: float, tank: Tank, period: float) -> Flags:
    """Return the samples at which a probe lacks the waves that another has seen.

    A probe on which a node forms falls silent too, but it fades while the waves run on beside it.
    """
    own, block = trace.motion(period), trace.samples_in(period)
    quiet = own <= min(max(SILENT * own.max(), 2 * noise), LIVELY / 2 * own.max())
    beside, unsure = motion_beside(trace, [other], tank, period)
    lively = beside > LIVELY * beside.max()
    missed = lively & quiet
    if not missed.any():
        return np.zeros(trace.level.size, bool)
    usual = np.quantile((_moving_max(own, unsure) / (beside + TINY))[lively], 0.9)
    missed &= (usual * beside > CLEAR * noise) & (_moving_max(~quiet * 1.0, unsure) == 0)
    spans = []
    for start, end in zip(*true_runs(quiet), strict=True):
        if np.count_nonzero(missed[start:end]) <= LASTS * (start == 0):  # the first waves may come a little late
            continue
        if trace.lost[start * block : end * block].mean() > 0.5:  # this is known already
            continue
        first = start + int(np.argmax(missed[start:end]))
        died_in_calm = start > 0 and not lively[start:first].all()
        edges = np.concatenate([own[max(start - 2, 0) : start], own[end : end + 2]])
        if died_in_calm or edges.max(initial=0) > LIVELY * own.max():
            spans.append((max(first - 2 * unsure - 1, start) if died_in_calm else start - 1, end + 1))
    if (
        len(spans) > 1
        and quiet[lively].mean() > 0.5
        and side_of_obstacle(tank, trace.x) != side_of_obstacle(tank, other.x)
    ):
        spans = []  # behind a high crest, only the waves that come over it are seen
    starts, ends = np.clip(np.array(spans, dtype=int).reshape(-1, 2).T * block, 0, trace.level.size)
    return flags_from_runs(starts, ends, trace.level.size)


def weakening(trace: Trace, others: Sequence[Trace], spectrum: Periodogram, tank: Tank, period: float) -> Flags:
    """Return the samples after a probe in a long sea has become weaker, both in itself and beside its neighbours.

    Over many waves, two places see a sea in the same proportion all through the run. That is so once the first echoes
    have come. Steady waves go on making nodes for much longer.
    """
    own, beside = trace.motion(period) ** 2, motion_beside(trace, others, tank, period)[0] ** 2
    lost = np.any([each.lost for each in (trace, *others)], axis=0)
    running = np.flatnonzero(beside > SILENT * beside.max())
    none, parts = np.zeros(lost.size, bool), (running[-1] - running[0]) // AVERAGED - 1 if running.size else 0
    lines = np.sort(spectrum.density[spectrum.lines(BAND[0] / period, BAND[1] / period)])
    if parts < FEWEST_PARTS or lost.any() or lines[-lines.size // 8 :].sum() > STEADY * lines.sum():
        return none
    first = running[0] + AVERAGED // 2
    own, beside = (each[first : first + parts * AVERAGED].reshape(parts, -1).sum(axis=1) for each in (own, beside))
    gains, count = np.log((own + TINY) / (beside + TINY)) / 2, np.arange(1, parts)
    before, after = np.cumsum(gains)[:-1] / count, np.cumsum(gains[::-1])[-2::-1] / count[::-1]
    scatter = np.median(np.abs(np.diff(gains))) + SILENT
    sureness = (before - after) / scatter * np.sqrt(count * count[::-1] / parts)
    sureness[count < ECHOES_SETTLE * parts] = 0
    split = 1 + int(np.argmax(sureness))
    fall, own_fall = (before - after)[split - 1], np.log(own[:split].mean() / (own[split:].mean() + TINY)) / 2
    if sureness.max() < CLEAR or fall < MODEL_ERROR or own_fall < fall / 2:
        return none
    return np.arange(lost.size) >= (first + (split - 2) * AVERAGED) * trace.samples_in(period)


def too_rough(trace: Trace, beside: Sequence[Trace], spectra: Mapping[str, Periodogram], peak: float) -> bool:
    """Return whether a probe has far more motion above the frequencies of the waves than those that stand with it."""
    if not (beside and trace.calibrated) or any(each.lost.mean() > SILENT for each in (trace, *beside)):
        return False
    rough, waves = (
        np.array([spectra[each.name].variance(low * peak, high * peak) for each in (trace, *beside)])
        for low, high in (ROUGH, BAND)
    )
    # A probe with a higher gain has more of both, and a probe on a node has less of the waves.
    by_gain = max(waves[0] / (waves[1:].max() + TINY), 1)
    return bool(rough[0] > max(CLEARED**2 * by_gain * rough[1:].max(), (MODEL_ERROR / 2) ** 2 * waves.max()))
