"""A sea's spectra, curves, time series and wave groups, from its wave fields.

The long waves under a sea: those bound to its groups, and the free ones that slosh in the flume.
"""

from collections.abc import Sequence

import numpy as np

from ...plumbing import Flags, Floats
from ...tank import Tank
from ..probes.arrays import wavenumbers
from ..probes.traces import probe_names
from ..results.sea import (
    CoefficientCurves,
    ElevationSeries,
    LongWaves,
    RunningEstimates,
    Sea,
    SteadyComponent,
    fitted,
    held_against,
)
from ..signal.spectra import PEAK_POWER, Spectrum, describe_spectrum, segment_length, weighted_peak_frequency
from ..signal.time_series import true_runs
from ..signal.uncertainty import (
    Z95,
    Measured,
    Outcome,
    Unmeasured,
    complex_error_term,
    error_term,
    measured_with_errors,
)
from ..waves.bound_waves import LONG_WAVES
from ..waves.celerity import wavenumber_ratios
from ..waves.coefficients import coefficients, echo_is_removed, without_the_echo
from ..waves.field import BACKWARD, FORWARD, WaveField
from ..waves.fourier import SCATTER_GROUPS, FourierAmplitudes, FourierTransform
from ..waves.observation import FittedFlume
from ..waves.separation import LEAST_RESOLVED

# Below this share of the peak density, a ratio of spectra is a ratio of noises.
ENOUGH_WAVE = 0.01
# Over the last third of the window a settled Hm0 keeps within this share, and Kr and Kt within this much.
SETTLED_HEIGHT, SETTLED_RATIO = 0.04, 0.02
# A steady wave's variance lies within this many components of its frequency, even if echoes have made it grow.
REACH = 8
# Its frequency is known to this share of the step between components, as a standard uncertainty.
_WITHIN_A_STEP = 0.1
_RUNNING_STEPS = 60


class Bands:
    """Neighbouring components taken together, as finely as Welch's estimate, or as one line of a repeat each."""

    def __init__(
        self, transform: FourierTransform, frequency: Floats, inside: Flags, period: float, repeats: int | None
    ) -> None:
        self.transform, self.inside, self.repeats = transform, inside, repeats
        self.components, self.short_waves = frequency[inside], 1 / (3 * period)
        segment = segment_length(transform.taper.size, period * transform.rate)
        size = repeats or max(round(1.5 * transform.size / segment), 1)
        number = (transform.index_of(self.components) + size // 2) // size
        self.of_component, self.step = number - number[0], size * transform.step
        off_centre = 0.0 if repeats else (size + 1) % 2 * transform.step / 2
        self.frequency = np.arange(number[0], number[-1] + 2) * self.step - off_centre
        taper = transform.taper
        efficiency = np.mean(taper**2) ** 2 / np.mean(taper**4) * taper.size / transform.size
        self.freedom = None if repeats else float(2 * size * efficiency)

    def density(self, variance: Floats) -> Floats:
        """Return m²/Hz. One band of NaN follows the last, so that there are always two."""
        return np.append(np.maximum(np.bincount(self.of_component, variance[self.inside]), 0), np.nan) / self.step

    def spectrum(self, variance: Floats, depth: float, tank: Tank) -> Spectrum | None:
        """Return the spectrum with its parameters."""
        band = max(self.frequency[0] - self.step / 2, 0), self.frequency[-1] - self.step / 2
        by_component = self.components, variance[self.inside] / self.transform.step
        density = self.density(variance)
        return describe_spectrum(
            self.frequency,
            density,
            self.freedom,
            band,
            depth,
            tank.gravity,
            tank.density,
            fine=None if self.repeats else by_component,
            short_waves=self.short_waves,
        )

    def peak_period(self, variance: Floats, where: str) -> Outcome:
        """Return Tp of the short waves."""
        frequency = self.frequency[:-1]
        density = self.density(variance)[:-1] * (frequency > self.short_waves)
        if not density.any():
            return Unmeasured("flat_water", "The window contains no waves in the frequency band.")
        peak, weights = weighted_peak_frequency(frequency, density), (density / density.max()) ** PEAK_POWER
        sway = PEAK_POWER * np.linalg.norm(weights * (frequency - peak)) / weights.sum()
        errors = {
            "scatter": sway * np.sqrt(2 / self.freedom) if self.freedom else 0.0,
            "resolution": self.step / np.sqrt(12),
            "shape": abs(
                weighted_peak_frequency(frequency, density, 3 * PEAK_POWER) - peak
            ),  # a skewed peak pulls the mean aside
        }
        method = f"Tp of the {where}, from the mean frequency weighted by the density to the power {PEAK_POWER}"
        return measured_with_errors(
            1 / peak, "s", method, {source: float(error) / peak**2 for source, error in errors.items()}
        )


def _where_resolved(field: WaveField, variance: Floats) -> Floats:
    return np.where(field.resolved | (not field.separated), variance, np.nan)


def _curves(bands: Bands, flume: FittedFlume, along: WaveField | None) -> CoefficientCurves:
    """`along` is the field whose probes give the celerity, if any do."""
    front, behind = flume.upstream, flume.downstream
    kr, kt, celerity = np.full((3, bands.frequency.size), np.nan)
    incident = bands.density(front.variance(FORWARD) if front else flume.observation.amplitudes.power)
    incident[~(incident > ENOUGH_WAVE * np.nanmax(incident))] = np.nan
    if front:
        returned = front.variance(BACKWARD)
        passed = behind.variance(FORWARD) if behind else 0 * returned
        if behind and echo_is_removed(front, behind, flume.observation.beach):
            reflected, transmitted = without_the_echo(front.without_errors(), behind.without_errors())
            returned = returned + np.abs(reflected.value) ** 2 - np.abs(front.waves.value[BACKWARD]) ** 2
            passed = passed + np.abs(transmitted.value) ** 2 - np.abs(behind.waves.value[FORWARD]) ** 2
        if front.separated:
            free = bands.density(np.abs(front.waves.value[FORWARD]) ** 2) + 0 * incident
            kr = np.sqrt(bands.density(_where_resolved(front, returned)) / np.where(free > 0, free, np.nan))
        if behind:
            kt = np.sqrt(bands.density(_where_resolved(front, _where_resolved(behind, passed))) / incident)
    if along:
        omega = 2 * np.pi * np.maximum(bands.frequency, bands.step / 2)
        ratios = wavenumber_ratios(
            along.amplitudes.only(bands.inside), along.tank, along.prior.spread, bands.of_component
        )
        k = wavenumbers(along.tank, omega, along.design.depth)[0] * np.append(ratios, np.nan)
        celerity = np.where(np.isnan(incident), np.nan, 2 * np.pi * bands.frequency / k)
    return CoefficientCurves(bands.frequency[:-1], kr[:-1], kt[:-1], celerity[:-1])


def _running(series: ElevationSeries, whole_repeats: bool) -> RunningEstimates:
    edges = np.unique(np.arange(_RUNNING_STEPS) * series.time.size // _RUNNING_STEPS)

    def so_far(y: Floats) -> Floats:
        count = np.cumsum(np.add.reduceat(np.isfinite(y), edges, dtype=int))
        return np.sqrt(np.cumsum(np.add.reduceat(np.nan_to_num(y) ** 2, edges)) / np.where(count, count, np.nan))

    incident = so_far(series.incident)
    kr, kt = (so_far(y) / np.where(incident > 0, incident, np.nan) for y in (series.reflected, series.transmitted))
    last = slice(2 * edges.size // 3, None)
    limits = (incident, SETTLED_HEIGHT * incident[-1]), (kr, SETTLED_RATIO), (kt, SETTLED_RATIO)
    moved = [np.abs(v[last] - v[-1]) > limit for v, limit in limits]
    return RunningEstimates(
        series.time[np.append(edges[1:] - 1, -1)], 4 * incident, kr, kt, whole_repeats or not np.any(moved)
    )


def _series(bands: Bands, flume: FittedFlume) -> ElevationSeries:
    transform = bands.transform

    def elevation(field: WaveField | None, direction: int) -> Floats:
        if not field or (direction == BACKWARD and not field.separated):
            return np.full(transform.taper.size, np.nan)
        z = field.elevation(direction) * (field.resolved | (not field.separated))
        return transform.series(z[bands.inside], bands.components)

    time = transform.start + np.arange(transform.taper.size) / transform.rate
    front, behind = flume.upstream, flume.downstream
    return ElevationSeries(time, elevation(front, FORWARD), elevation(front, BACKWARD), elevation(behind, FORWARD))


def period_of_component(amplitudes: FourierAmplitudes, among: Flags, step: float) -> Measured:
    """Return the period of one steady wave, from the mean frequency of its Fourier components."""
    weights = amplitudes.power * among
    mean, top = (np.average(amplitudes.frequency, weights=(weights / weights.max()) ** power) for power in (1, 2))
    errors = {"resolution": float(_WITHIN_A_STEP * step / mean**2), "shape": float(abs(top - mean) / mean**2)}
    return measured_with_errors(
        float(1 / mean), "s", "from the mean frequency of this wave's Fourier components", errors
    )


def components_of(frequencies: Sequence[float], amplitudes: FourierAmplitudes, step: float) -> list[Flags]:
    """Return the Fourier components that each steady wave of a group takes: those near it, and nearest to it."""
    apart = np.abs(amplitudes.frequency - np.array(frequencies)[:, None])
    return [own for own in (apart <= REACH * step) & (apart == apart.min(axis=0)) if own.any()]


def _component(flume: FittedFlume, front: WaveField, among: Flags, step: float) -> SteadyComponent:
    def resolves(field: WaveField) -> bool:
        power = field.amplitudes.power * among
        return not field.separated or bool(power @ field.resolved > LEAST_RESOLVED * power.sum())

    period = period_of_component(front.amplitudes, among, step)
    if not resolves(front):
        return SteadyComponent(period, None, None, None)
    behind = flume.downstream if flume.downstream and resolves(flume.downstream) else None
    values = coefficients(front, behind, front.tank, flume.observation.beach, np.sqrt(8), among)
    # What is withheld for the whole run is withheld for each of its waves.
    known = [values[name] if flume.findings.measured(name) else None for name in ("incident_height", "kr", "kt")]
    return SteadyComponent(period, *(value if isinstance(value, Measured) else None for value in known))


def _unresolved(field: WaveField) -> list[tuple[float, float]]:
    starts, ends = true_runs(field.band & ~field.resolved)
    frequency = field.amplitudes.frequency
    return list(zip(frequency[starts].tolist(), frequency[ends - 1].tolist(), strict=True))


def describe_sea(bands: Bands, flume: FittedFlume, along: WaveField | None) -> Sea:
    """Return all of a Sea but its long waves. `along` is the field whose probes give the celerity, if any do."""
    front, behind, run = flume.upstream, flume.downstream, flume.observation.run
    tank, step = run.tank, bands.transform.step
    incident = reflected = jonswap = pierson_moskowitz = target = None
    components = []
    if front:
        variance = front.variance(FORWARD)
        incident = bands.spectrum(variance, front.design.depth, tank)
        if front.separated:
            reflected = bands.spectrum(_where_resolved(front, front.variance(BACKWARD)), front.design.depth, tank)
        if run.components:
            components = [
                _component(flume, front, own, step) for own in components_of(run.components, front.amplitudes, step)
            ]
        elif incident:
            fine = (
                (incident.frequency, incident.density)
                if bands.repeats
                else (bands.components, variance[bands.inside] / step)
            )
            jonswap = fitted(incident, *fine, np.round(np.geomspace(1, 12, 51), 2))
            pierson_moskowitz = fitted(incident, *fine, np.ones(1))
            target = held_against(incident, *run.settings.target) if run.settings.target else None
    series = _series(bands, flume)
    return Sea(
        band=(float(bands.components[0]), float(bands.components[-1])),
        repeats=bands.repeats,
        unresolved={field.sensors[0].group: _unresolved(field) for field in flume.fields if field.separated},
        incident=incident,
        reflected=reflected,
        transmitted=behind and bands.spectrum(behind.variance(FORWARD), behind.design.depth, tank),
        curves=_curves(bands, flume, along),
        running=_running(series, bool(bands.repeats)),
        series=series,
        jonswap=jonswap,
        pierson_moskowitz=pierson_moskowitz,
        target=target,
        components=tuple(components),
    )


# Theory gives the pattern of the bound waves to this share of their size, as a standard uncertainty.
PATTERN_HOLDS = 0.05


def long_waves(front: WaveField | None) -> LongWaves | Unmeasured:
    """Return their heights over the frequencies, up to half the peak's, that the probes resolve."""
    if not (front and front.bound):
        return Unmeasured("too_few_probes", "Upstream probes that can separate the reflection are needed.")
    frequency, sensors = front.amplitudes.frequency, front.sensors
    starts, ends = true_runs(front.resolved & (frequency < LONG_WAVES * front.prior.peak))
    if not starts.size or ends[0] - starts[0] < 2 * SCATTER_GROUPS:
        cause = f"Probes {probe_names(sensors)} are too close together, or the record is too short"
        return Unmeasured("spacing", f"{cause}, to separate waves below half the peak frequency.")
    among = np.zeros(frequency.size, bool)
    among[starts[0] : ends[0]] = True

    size = front.bound.sizes[1]
    bound = front.bound.at_first[1] * size * (1 + error_term("gain", sensors[0].gain_u95 / Z95, sensors[0].name))
    misread = complex_error_term("bound", PATTERN_HOLDS * bound.value)
    method = f"Hm0 of the bound difference waves, fitted as {size.value:.2f} times those of second-order theory,"
    measured = [
        (4 * front.amplitudes.only(among).rms(bound[among])).measured("m", f"{method} at {probe_names(sensors)}")
    ]
    method = f"Hm0 of the free waves that remain after the bound waves are removed, separated at {probe_names(sensors)}"
    for direction in (FORWARD, BACKWARD):
        measured.append((4 * front.rms(direction, among, front.waves[direction] + misread)).measured("m", method))
    return LongWaves((float(frequency[among][0]), float(frequency[among][-1])), *measured)
