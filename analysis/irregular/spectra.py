"""What a sea's wave fields give beyond single values: spectra, Kr and Kt by frequency, time series and long waves."""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Flags, Floats
from ...plumbing.arrays import true_runs
from ...tank import Tank
from ..probes.arrays import wavenumbers
from ..probes.traces import probe_names
from ..results.sea import CoefficientCurves, ElevationSeries, LongWaves, RunningEstimates, Sea, SteadyComponent
from ..signal.spectra import PEAK_POWER, Spectrum, describe_spectrum, segment_length, weighted_peak_frequency
from ..signal.uncertainty import (
    Z95,
    Measured,
    Outcome,
    Unmeasured,
    complex_error_term,
    error_term,
    measured_with_errors,
)
from ..waves.bound_waves import LONG_WAVE_RATIO
from ..waves.celerity import wavenumber_ratios
from ..waves.coefficients import can_remove_beach_echo, coefficients, without_beach_echo
from ..waves.design_matrix import BACKWARD, FORWARD
from ..waves.field import WaveField
from ..waves.fourier import SCATTER_GROUPS, FourierAmplitudes, FourierTransform
from ..waves.observation import FittedFlume
from ..waves.separation import MIN_RESOLVED_SHARE
from .jonswap_fit import compare_with_jonswap, fit_jonswap

# Below this share of the peak density, a ratio of spectra is a ratio of noises.
MIN_RELATIVE_DENSITY = 0.01
# Over the last third of the window, a settled Kr or Kt keeps within this much, and Hm0 within twice this share.
SETTLED_TOLERANCE = 0.02
# A steady wave's variance lies within this many components of its frequency, even if echoes have made it grow.
STEADY_WAVE_HALF_WIDTH = 8
# Its frequency is known to this share of the step between components (a standard uncertainty).
STEADY_FREQUENCY_ERROR = 0.1
# Theory gives the pattern of the bound long waves to this share of their size (a standard uncertainty).
BOUND_PATTERN_ERROR = 0.05
_RUNNING_STEPS = 60


class FrequencyBands:
    """Groups of neighbouring components, about as fine as Welch's estimate. Whole repeats have one line in each.

    `inside` marks the components that are used, `components` are their frequencies (Hz), and `of_component` is the
    band of each. `frequency` has the middle of each band, and of one more after the last.
    """

    def __init__(
        self, transform: FourierTransform, frequency: Floats, inside: Flags, period: float, repeats: int | None
    ) -> None:
        self.transform = transform
        self.inside = inside
        self.repeats = repeats
        self.components = frequency[inside]
        self.short_waves = 1 / (3 * period)

        taper = transform.taper
        segment = segment_length(taper.size, period * transform.rate)
        per_band = repeats or max(round(1.5 * transform.size / segment), 1)
        band_number = (transform.index_of(self.components) + per_band // 2) // per_band
        self.of_component = band_number - band_number[0]
        self.step = per_band * transform.step
        off_centre = transform.step / 2 if per_band % 2 == 0 and not repeats else 0.0
        self.frequency = np.arange(band_number[0], band_number[-1] + 2) * self.step - off_centre

        independent_share = np.mean(taper**2) ** 2 / np.mean(taper**4) * taper.size / transform.size
        self.freedom = None if repeats else float(2 * per_band * independent_share)

    def density(self, variance: Floats) -> Floats:
        """Return the density (m²/Hz) in each band. One band of NaN follows the last, so that there are always two."""
        in_each_band = np.maximum(np.bincount(self.of_component, variance[self.inside]), 0)
        return np.append(in_each_band, np.nan) / self.step

    def fine_density(self, variance: Floats) -> tuple[Floats, Floats]:
        """Return the frequency and the density of each component by itself."""
        return self.components, variance[self.inside] / self.transform.step

    def spectrum(self, variance: Floats, depth: float, tank: Tank) -> Spectrum | None:
        """Return the spectrum of these variances, with its parameters."""
        band = max(self.frequency[0] - self.step / 2, 0), self.frequency[-1] - self.step / 2
        return describe_spectrum(
            self.frequency,
            self.density(variance),
            self.freedom,
            band,
            depth,
            tank.gravity,
            tank.density,
            fine=None if self.repeats else self.fine_density(variance),
            short_waves=self.short_waves,
        )

    def peak_period(self, variance: Floats, where: str) -> Outcome:
        """Return Tp of the short waves. `where` names the spectrum in the method."""
        frequency = self.frequency[:-1]
        density = np.where(frequency > self.short_waves, self.density(variance)[:-1], 0)
        if not density.any():
            return Unmeasured("flat_water", "The window contains no waves in the frequency band.")
        peak = weighted_peak_frequency(frequency, density)
        weights = (density / density.max()) ** PEAK_POWER
        per_relative_error = PEAK_POWER * np.linalg.norm(weights * (frequency - peak)) / weights.sum()
        frequency_errors = {
            "scatter": per_relative_error * np.sqrt(2 / self.freedom) if self.freedom else 0.0,
            "resolution": self.step / np.sqrt(12),
            # A skewed peak pulls the weighted mean aside.
            "shape": abs(weighted_peak_frequency(frequency, density, 3 * PEAK_POWER) - peak),
        }
        errors = {name: float(error) / peak**2 for name, error in frequency_errors.items()}
        method = f"Tp of the {where}, from the mean frequency weighted by the density to the power {PEAK_POWER}"
        return measured_with_errors(1 / peak, "s", method, errors)


def _where_known(variance: Floats, *fields: WaveField) -> Floats:
    return np.where(np.all([field.known for field in fields], axis=0), variance, np.nan)


def _coefficient_curves(bands: FrequencyBands, flume: FittedFlume, for_celerity: WaveField | None) -> CoefficientCurves:
    """Return Kr, Kt and the celerity by frequency. The last comes from the probes of the field `for_celerity`."""
    upstream = flume.upstream
    downstream = flume.downstream
    kr, kt, celerity = np.full((3, bands.frequency.size), np.nan)
    incident = bands.density(upstream.variance(FORWARD) if upstream else flume.observation.amplitudes.power)
    has_waves = incident > MIN_RELATIVE_DENSITY * np.nanmax(incident)

    if upstream:
        reflected = upstream.variance(BACKWARD)
        transmitted = downstream.variance(FORWARD) if downstream else np.zeros_like(reflected)
        if downstream and can_remove_beach_echo(upstream, downstream, flume.observation.beach):
            b, c = without_beach_echo(upstream.without_errors(), downstream.without_errors())
            reflected = reflected + np.abs(b.value) ** 2 - np.abs(upstream.waves.value[BACKWARD]) ** 2
            transmitted = transmitted + np.abs(c.value) ** 2 - np.abs(downstream.waves.value[FORWARD]) ** 2
        if upstream.separated:
            free_incident = bands.density(np.abs(upstream.waves.value[FORWARD]) ** 2)
            free_incident[~(has_waves & (free_incident > 0))] = np.nan
            kr = np.sqrt(bands.density(_where_known(reflected, upstream)) / free_incident)
        if downstream:
            known_transmitted = bands.density(_where_known(transmitted, upstream, downstream))
            kt = np.sqrt(known_transmitted / np.where(has_waves, incident, np.nan))

    if for_celerity:
        tank = for_celerity.tank
        amplitudes = for_celerity.amplitudes.only(bands.inside)
        ratios = wavenumber_ratios(amplitudes, tank, for_celerity.prior.spread, bands.of_component)
        omega = 2 * np.pi * np.maximum(bands.frequency, bands.step / 2)
        k = wavenumbers(tank, omega, for_celerity.design.depth)[FORWARD] * np.append(ratios, np.nan)
        celerity = np.where(has_waves, 2 * np.pi * bands.frequency / k, np.nan)
    return CoefficientCurves(bands.frequency[:-1], kr[:-1], kt[:-1], celerity[:-1])


def _elevation_series(bands: FrequencyBands, flume: FittedFlume) -> ElevationSeries:
    transform = bands.transform

    def elevation(field: WaveField | None, direction: int) -> Floats:
        if not field or (direction == BACKWARD and not field.separated):
            return np.full(transform.taper.size, np.nan)
        z = np.where(field.known, field.elevation(direction), 0)
        return transform.series(z[bands.inside], bands.components)

    return ElevationSeries(
        time=transform.start + np.arange(transform.taper.size) / transform.rate,
        incident=elevation(flume.upstream, FORWARD),
        reflected=elevation(flume.upstream, BACKWARD),
        transmitted=elevation(flume.downstream, FORWARD),
    )


def _running_estimates(series: ElevationSeries, *, whole_repeats: bool) -> RunningEstimates:
    """Return Hm0, Kr and Kt as they would be if the window ended earlier."""
    starts = np.unique(np.arange(_RUNNING_STEPS) * series.time.size // _RUNNING_STEPS)

    def rms_so_far(elevation: Floats) -> Floats:
        count = np.cumsum(np.add.reduceat(np.isfinite(elevation), starts, dtype=int))
        squares = np.cumsum(np.add.reduceat(np.nan_to_num(elevation) ** 2, starts))
        return np.sqrt(squares / np.where(count, count, np.nan))

    def still_moves(estimate: Floats, tolerance: float) -> bool:
        return bool(np.any(np.abs(estimate[2 * starts.size // 3 :] - estimate[-1]) > tolerance))

    incident = rms_so_far(series.incident)
    divisor = np.where(incident > 0, incident, np.nan)
    kr = rms_so_far(series.reflected) / divisor
    kt = rms_so_far(series.transmitted) / divisor
    height_moves = still_moves(incident, 2 * SETTLED_TOLERANCE * incident[-1])
    settled = not (height_moves or still_moves(kr, SETTLED_TOLERANCE) or still_moves(kt, SETTLED_TOLERANCE))
    end_times = series.time[np.append(starts[1:] - 1, -1)]
    return RunningEstimates(end_times, 4 * incident, kr, kt, whole_repeats or settled)


def components_of_steady_waves(frequencies: Sequence[float], amplitudes: FourierAmplitudes, step: float) -> list[Flags]:
    """Return the Fourier components that belong to each steady wave: those that are near it, and nearest to it."""
    distance = np.abs(amplitudes.frequency - np.array(frequencies)[:, None])
    belong = (distance <= STEADY_WAVE_HALF_WIDTH * step) & (distance == distance.min(axis=0))
    return [components for components in belong if components.any()]


def period_of_steady_wave(amplitudes: FourierAmplitudes, among: Flags, step: float) -> Measured:
    """Return the period of one steady wave, from the mean frequency of its Fourier components."""
    power = np.where(among, amplitudes.power, 0)
    mean = weighted_peak_frequency(amplitudes.frequency, power, 1)
    nearer_the_top = weighted_peak_frequency(amplitudes.frequency, power, 2)
    errors = {"resolution": STEADY_FREQUENCY_ERROR * step / mean**2, "shape": abs(nearer_the_top - mean) / mean**2}
    return measured_with_errors(1 / mean, "s", "from the mean frequency of this wave's Fourier components", errors)


def _steady_component(flume: FittedFlume, upstream: WaveField, among: Flags, step: float) -> SteadyComponent:
    def resolves(field: WaveField) -> bool:
        power = field.amplitudes.power * among
        return not field.separated or bool(power @ field.resolved > MIN_RESOLVED_SHARE * power.sum())

    period = period_of_steady_wave(upstream.amplitudes, among, step)
    if not resolves(upstream):
        return SteadyComponent(period, None, None, None)
    downstream = flume.downstream if flume.downstream and resolves(flume.downstream) else None
    values = coefficients(upstream, downstream, upstream.tank, flume.observation.beach, np.sqrt(8), among)

    def if_measured(name: str) -> Measured | None:
        """Return one value. What is withheld for the whole run is withheld for each of its waves."""
        value = values[name]
        return value if isinstance(value, Measured) and flume.findings.measured(name) else None

    return SteadyComponent(period, if_measured("incident_height"), if_measured("kr"), if_measured("kt"))


def _unresolved_ranges(field: WaveField) -> list[tuple[float, float]]:
    starts, ends = true_runs(field.band & ~field.resolved)
    frequency = field.amplitudes.frequency
    return list(zip(frequency[starts].tolist(), frequency[ends - 1].tolist(), strict=True))


def describe_sea(bands: FrequencyBands, flume: FittedFlume, for_celerity: WaveField | None) -> Sea:
    """Return all of a Sea but its long waves. The celerity by frequency comes from the field `for_celerity`."""
    upstream = flume.upstream
    downstream = flume.downstream
    run = flume.observation.run
    step = bands.transform.step
    incident = reflected = transmitted = jonswap = pierson_moskowitz = target = None
    components = []
    if downstream:
        transmitted = bands.spectrum(downstream.variance(FORWARD), downstream.design.depth, run.tank)
    if upstream:
        variance = upstream.variance(FORWARD)
        incident = bands.spectrum(variance, upstream.design.depth, run.tank)
        if upstream.separated:
            reflected_variance = _where_known(upstream.variance(BACKWARD), upstream)
            reflected = bands.spectrum(reflected_variance, upstream.design.depth, run.tank)
        if run.components:
            for among in components_of_steady_waves(run.components, upstream.amplitudes, step):
                components.append(_steady_component(flume, upstream, among, step))
        elif incident:
            frequency, density = (
                (incident.frequency, incident.density) if bands.repeats else bands.fine_density(variance)
            )
            jonswap = fit_jonswap(incident, frequency, density)
            pierson_moskowitz = fit_jonswap(incident, frequency, density, gammas=np.ones(1))
            target = compare_with_jonswap(incident, *run.settings.target) if run.settings.target else None

    series = _elevation_series(bands, flume)
    return Sea(
        band=(float(bands.components[0]), float(bands.components[-1])),
        repeats=bands.repeats,
        unresolved={field.sensors[0].group: _unresolved_ranges(field) for field in flume.fields if field.separated},
        incident=incident,
        reflected=reflected,
        transmitted=transmitted,
        curves=_coefficient_curves(bands, flume, for_celerity),
        running=_running_estimates(series, whole_repeats=bool(bands.repeats)),
        series=series,
        jonswap=jonswap,
        pierson_moskowitz=pierson_moskowitz,
        target=target,
        components=tuple(components),
    )


def measure_long_waves(upstream: WaveField | None) -> LongWaves | Unmeasured:
    """Return the heights of the long waves, over those frequencies below half the peak that the probes resolve.

    Some are bound to the wave groups (Longuet-Higgins and Stewart, 1962). The others are free, and slosh in the flume.
    """
    if not (upstream and upstream.bound):
        return Unmeasured("too_few_probes", "Upstream probes that can separate the reflection are needed.")
    frequency = upstream.amplitudes.frequency
    sensors = probe_names(upstream.sensors)
    starts, ends = true_runs(upstream.resolved & (frequency < LONG_WAVE_RATIO * upstream.prior.peak))
    if not starts.size or ends[0] - starts[0] < 2 * SCATTER_GROUPS:
        cause = f"Probes {sensors} are too close together, or the record is too short"
        return Unmeasured("spacing", f"{cause}, to separate waves below half the peak frequency.")
    among = np.zeros(frequency.size, bool)
    among[starts[0] : ends[0]] = True

    first = upstream.sensors[0]
    factor = upstream.bound.factors[1]
    bound = upstream.bound.of_both_waves[1] * factor * (1 + error_term("gain", first.gain_u95 / Z95, first.name))
    bound_hm0 = 4 * upstream.amplitudes.only(among).rms(bound[among])
    misread = complex_error_term("bound", BOUND_PATTERN_ERROR * bound.value)

    def free_hm0(direction: int) -> Measured:
        method = f"Hm0 of the free waves that remain after the bound waves are removed, separated at {sensors}"
        return (4 * upstream.rms(direction, among, upstream.waves[direction] + misread)).measured("m", method)

    method = f"Hm0 of the bound difference waves, fitted as {factor.value:.2f} times those of second-order theory"
    return LongWaves(
        band=(float(frequency[among][0]), float(frequency[among][-1])),
        bound=bound_hm0.measured("m", f"{method}, at {sensors}"),
        free_incident=free_hm0(FORWARD),
        free_reflected=free_hm0(BACKWARD),
    )
