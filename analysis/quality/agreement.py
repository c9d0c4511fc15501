"""What the other probes say that a probe should read, and where it does not.

Probes that stand together see the same incident and reflected wave, so any two of them predict the others, sample by
sample. A probe that stands alone is predicted less closely, from the heights of its neighbour's waves. None of these
tests needs to know what is wrong with a probe.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ...plumbing import Complexes, Flags, Floats
from ...plumbing.arrays import true_runs
from ...tank import Tank
from ...tank.setup.geometry import side_of_obstacle
from ..probes.arrays import SEPARATION_DAMPING, shoaling_correction, wavenumbers
from ..probes.groups import count_positions, on_one_slope
from ..probes.thresholds import CALM_SHARE, NOISE_LIMIT
from ..probes.traces import Trace
from ..signal.separation import separate, wave_shapes
from ..signal.spectra import TAPER_SHARE, Periodogram
from ..signal.time_series import fast_length, flags_from_runs, running_mean, tukey
from ..signal.uncertainty import TINY
from .dead_probes import MAX_DISTURBED_PERIODS, distance_per_period, expected_motion

# Free waves are predicted between these multiples of the peak frequency. Beyond them, most waves are bound to the peak.
FREE_WAVE_BAND = (0.4, 1.6)
# Probes stand together within this many wavelengths. Further apart, an error of 1 % in the wavelength already shows.
MAX_NEIGHBOUR_WAVELENGTHS = 1.5
# Steep waves are up to a tenth longer than linear ones, so the best of these factors on k is used.
WAVENUMBER_FACTORS = np.array([1.0, 0.975, 0.95, 0.92, 1.02])

# Two waves explain sound probes to within this share of their amplitude, even at the front of a steep standing wave.
MAX_SOUND_MISFIT = 0.2
# Half of that is enough to blame a probe, if the misfit is clearly smaller without it.
SUSPECT_MISFIT = MAX_SOUND_MISFIT / 2
# One misfit is clearly smaller than another if it is this many times smaller.
CLEAR_FACTOR = 4.0

# A probe's gain in a sea is found in parts of this many periods, and there must be this many parts.
PERIODS_PER_PART = 8
MIN_PARTS = 8
# A fall in the gain must be this many times its scatter. That is not Gaussian, so this is more than the noise limit.
MIN_FALL_SIGNIFICANCE = 8.0
# The first echoes have come within this share of the parts.
SETTLING_SHARE = 0.15
# Steady waves have over this share of their variance in an eighth of the components. A sea has about two thirds.
STEADY_VARIANCE_SHARE = 0.9

# Between these multiples of the peak frequency, probes that stand together show much the same small harmonics.
HARMONIC_BAND = (2.5, 8.0)


def find_neighbours(trace: Trace, traces: Sequence[Trace], tank: Tank, wavelength: float) -> list[Trace]:
    """Return the probes that stand together with this one, and the probe itself, by rising x."""
    if not trace.calibrated:
        return []
    side = side_of_obstacle(tank, trace.x)
    in_line = [other for other in traces if other.calibrated and other.y == trace.y]
    near = [other for other in in_line if abs(other.x - trace.x) <= MAX_NEIGHBOUR_WAVELENGTHS * wavelength]
    return on_one_slope([other for other in near if side_of_obstacle(tank, other.x) == side])


def _wave_shapes(array: Sequence[Trace], tank: Tank, frequency: Floats, k_factor: float | Floats = 1.0) -> Complexes:
    """Return the incident and the reflected wave of unit amplitude at each probe."""
    omega = 2 * np.pi * frequency
    x, shoaling = shoaling_correction(array, tank, omega)
    k, k_back = np.nan_to_num(wavenumbers(tank, omega, array[0].depth))
    return wave_shapes(x, k * k_factor, k_back * k_factor) * shoaling


def predicted_level(trace: Trace, traces: Sequence[Trace], tank: Tank, period: float) -> Floats | None:
    """Return the elevation (m) that the sound probes beside this one predict for it, or None if they are too few."""
    wavelength = 2 * np.pi / wavenumbers(tank, 2 * np.pi / period, trace.depth)[0]
    array = [each for each in find_neighbours(trace, traces, tank, wavelength) if each is trace or not each.is_left_out]
    others = [each for each in array if each is not trace]
    if trace not in array or count_positions(others) < 2:
        return None
    size = fast_length(trace.level.size)
    frequency = np.fft.rfftfreq(size, 1 / trace.rate)
    in_band = (frequency * period > FREE_WAVE_BAND[0] / 2) & (frequency * period < FREE_WAVE_BAND[1])
    z = np.array([np.fft.rfft(other.level - other.level.mean(), size)[in_band] for other in others]).T
    shapes = _wave_shapes(array, tank, frequency[in_band])
    index = array.index(trace)
    waves, _ = separate(z, np.delete(shapes, index, axis=-1), SEPARATION_DAMPING)
    components = np.zeros(frequency.size, complex)
    components[in_band] = np.sum(waves * shapes[..., index], axis=0)
    unknown = np.any([other.lost for other in others], axis=0)
    return np.where(unknown, np.nan, np.fft.irfft(components, size)[: trace.level.size])


class _TwoWaveFit:
    """An incident and a reflected wave, fitted to an array at every moment of the record.

    Time runs in coarse steps. `power` is the probes' mean variance at each step. The fit is not `valid` near a gap or
    an end of the record, or in calm water.
    """

    def __init__(self, array: Sequence[Trace], spectra: Mapping[str, Periodogram], peak: float, tank: Tank) -> None:
        self.array = array
        first = array[0]
        frequency_step = spectra[first.name].step
        low, high = FREE_WAVE_BAND
        band = spectra[first.name].lines(low * peak, high * peak)
        z = np.array([spectra[trace.name].waves[band] for trace in array]).T
        frequency = frequency_step * (band.start + np.arange(len(z)))
        # The band fades in over a fifth of the peak frequency at each end, so that a fault does not ring.
        from_edge = np.minimum(frequency / peak - low, high - frequency / peak)
        self.z = z * np.sin(np.pi / 2 * np.minimum(from_edge / 0.2, 1))[:, None]

        strongest = np.argsort(np.sum(np.abs(self.z) ** 2, axis=1))[-16:]
        trial_shapes = _wave_shapes(array, tank, frequency[strongest], WAVENUMBER_FACTORS[:, None])
        _, residuals = separate(self.z[strongest], trial_shapes, SEPARATION_DAMPING)
        k_factor = WAVENUMBER_FACTORS[np.argmin(np.sum(np.abs(residuals) ** 2, axis=(1, 2)))]
        self.shapes = _wave_shapes(array, tank, frequency, k_factor)

        self.step_count = fast_length(2 * len(z))
        self.samples_per_step = first.rate / (frequency_step * self.step_count)
        self.steps_per_period = max(round(self.step_count * frequency_step / peak), 1)
        self.power = self._power_in_time(self.z) / len(array)

        lost = np.any([trace.lost for trace in array], axis=0) | (tukey(first.level.size, TAPER_SHARE) < 1)
        lost_steps = np.interp(
            np.arange(self.step_count) * self.samples_per_step, np.arange(lost.size), lost, right=1.0
        )
        crossing_periods = (array[-1].x - first.x) / distance_per_period(1 / peak, first.depth)
        near_gap = running_mean(lost_steps, round((3 + 5 * crossing_periods) * self.steps_per_period)) > 0
        noise = np.mean([spectra[trace.name].floor for trace in array]) * first.rate * first.level.size * len(z) / 2
        self.valid = ~near_gap & (self.power > max(0.05 * self.power.max(), NOISE_LIMIT**2 * noise))

    def _power_in_time(self, z: Complexes) -> Floats:
        """Return the power of some components, summed over the probes and averaged over two periods."""
        envelopes = np.fft.ifft(z, self.step_count, axis=0) * self.step_count
        return running_mean(np.sum(np.abs(envelopes) ** 2, axis=1), 2 * self.steps_per_period)

    def misfit(self, without: Trace | None = None) -> Floats:
        """Return the share of the amplitude that the waves leave unexplained at each step, per spare probe."""
        used = [trace is not without for trace in self.array]
        _, residuals = separate(self.z[:, used], self.shapes[..., used], SEPARATION_DAMPING)
        variance = self._power_in_time(residuals) / (sum(used) - 2)
        return np.where(self.valid, np.sqrt(variance / (self.power + TINY)), 0.0)

    def to_samples(self, suspect: Flags, certain: Flags) -> Flags:
        """Return the samples of each stretch of `suspect` steps that has a `certain` one, and of a period around it."""
        starts, ends = true_runs(suspect)
        certain_count = np.append(0, np.cumsum(certain))
        confirmed = certain_count[ends] > certain_count[starts]
        edges = np.array([starts[confirmed] - self.steps_per_period, ends[confirmed] + self.steps_per_period])
        size = self.array[0].level.size
        first, last = np.clip(edges * self.samples_per_step, 0, size).astype(int)
        return flags_from_runs(first, last, size)


def find_disagreements(
    array: Sequence[Trace], spectra: Mapping[str, Periodogram], peak: float, tank: Tank
) -> dict[Trace, Flags]:
    """Return the samples at which the probes of an array leave each other's prediction.

    Of four probes or more, the one is blamed without which the others agree. Three probes cannot tell which of them is
    wrong, so all three lose a time in which they disagree. If they never agree, the checks on the results say so.
    """
    fit = _TwoWaveFit(array, spectra, peak, tank)
    misfit = fit.misfit()
    suspect = misfit > SUSPECT_MISFIT
    if not suspect.any():
        return {}
    min_steps = MAX_DISTURBED_PERIODS * fit.steps_per_period
    if count_positions(array) > 3:
        misfit_without = {trace: fit.misfit(without=trace) for trace in array}
        weights = np.where(suspect, fit.power, 0.0)
        remaining = {trace: weights @ misfit_without[trace] ** 2 for trace in array}
        culprit, runner_up = sorted(array, key=remaining.__getitem__)[:2]
        cured = suspect & (CLEAR_FACTOR * misfit_without[culprit] < misfit)
        is_singled_out = remaining[runner_up] > CLEAR_FACTOR * remaining[culprit]
        if is_singled_out and weights @ cured > weights.sum() / 2 and np.count_nonzero(cured) > min_steps:
            return {culprit: fit.to_samples((misfit > SUSPECT_MISFIT / 2) | ~fit.valid, cured)}
    usual_misfit = np.quantile(misfit[fit.valid], 0.25)
    certain = misfit > max(MAX_SOUND_MISFIT, CLEAR_FACTOR * usual_misfit)
    if np.count_nonzero(certain) <= min_steps:
        return {}
    return dict.fromkeys(array, fit.to_samples(misfit > max(SUSPECT_MISFIT, 2 * usual_misfit), certain))


def find_weakening(trace: Trace, others: Sequence[Trace], spectrum: Periodogram, tank: Tank, period: float) -> Flags:
    """Return the samples after a probe in a long sea has become weaker, both in itself and relative to its neighbours.

    Over many waves, two places see a sea in the same proportion all through the run, once the first echoes have come.
    Steady waves go on forming nodes for much longer, so they are not tested.
    """
    none = np.zeros(trace.level.size, bool)
    if trace.motion(period).size <= PERIODS_PER_PART * MIN_PARTS or any(each.lost.any() for each in (trace, *others)):
        return none
    density = np.sort(spectrum.density[spectrum.lines(FREE_WAVE_BAND[0] / period, FREE_WAVE_BAND[1] / period)])
    if density[-density.size // 8 :].sum() > STEADY_VARIANCE_SHARE * density.sum():
        return none
    expected = expected_motion(trace, others, tank, period).motion ** 2
    running = np.flatnonzero(expected > CALM_SHARE * expected.max())
    part_count = (running[-1] - running[0]) // PERIODS_PER_PART - 1 if running.size else 0
    if part_count < MIN_PARTS:
        return none
    first = running[0] + PERIODS_PER_PART // 2
    periods = slice(first, first + part_count * PERIODS_PER_PART)
    energy = (trace.motion(period)[periods] ** 2).reshape(part_count, -1).sum(axis=1) + TINY
    log_gain = np.log(energy / (expected[periods].reshape(part_count, -1).sum(axis=1) + TINY)) / 2

    # Each boundary between two parts is tried as the moment of a fall in the mean gain.
    count_before = np.arange(1, part_count)
    count_after = part_count - count_before
    falls = np.cumsum(log_gain)[:-1] / count_before - np.cumsum(log_gain[::-1])[-2::-1] / count_after
    scatter = np.median(np.abs(np.diff(log_gain))) + 0.02
    significance = falls / scatter * np.sqrt(count_before * count_after / part_count)
    significance[count_before < SETTLING_SHARE * part_count] = 0
    boundary = 1 + int(np.argmax(significance))
    fall = falls[boundary - 1]
    own_fall = np.log(energy[:boundary].mean() / energy[boundary:].mean()) / 2
    if significance.max() < MIN_FALL_SIGNIFICANCE or fall < MAX_SOUND_MISFIT or own_fall < fall / 2:
        return none
    # Two more parts are given up, because the moment is not known exactly.
    return np.arange(none.size) >= (first + (boundary - 2) * PERIODS_PER_PART) * trace.samples_in(period)


def find_smoother_neighbours(
    trace: Trace, others: Sequence[Trace], spectra: Mapping[str, Periodogram], peak: float, wavelength: float
) -> list[Trace]:
    """Return a probe's close neighbours if it has far more motion than they have above the frequencies of the waves."""
    alike = [
        other for other in others if other.calibrated and other.depth == trace.depth and other.group == trace.group
    ]
    neighbours = [other for other in alike if abs(other.x - trace.x) < wavelength / 3]
    probes = [trace, *neighbours]
    # The edges of gaps add such motion too.
    if not (neighbours and trace.calibrated) or any(np.count_nonzero(p.lost) > 0.02 * p.lost.size for p in probes):
        return []

    def variances(band: tuple[float, float]) -> list[float]:
        return [spectra[probe.name].variance(band[0] * peak, band[1] * peak) for probe in probes]

    roughness = variances(HARMONIC_BAND)
    waves = variances(FREE_WAVE_BAND)
    # A probe with a higher gain has more of both. A probe on a node has less of the waves, but is no smoother.
    gain_allowance = max(waves[0] / (max(waves[1:]) + TINY), 1)
    limit = max(CLEAR_FACTOR**2 * gain_allowance * max(roughness[1:]), SUSPECT_MISFIT**2 * max(waves))
    return neighbours if roughness[0] > limit else []
