"""The incident sea, wave by wave. A probe before a wall sees standing waves, whose heights are no use for a design.

The incident elevation at the first upstream probe is

    η = A + bound(A) + w (Z - A - B - bound(A, B)),  where  w = 1 / √(1 + Kr²).

A and B are the free incident and reflected waves, and bound() is what they bind by second-order theory, at the size
that the fit found. Z is the probe's own signal. So the bracket is all that the model leaves out: unresolved
frequencies, short waves, and harmonics of higher order. It is divided between the two waves as their variance is. With
no reflection, η is simply the probe's signal, and no crest is rounded off.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ...tank.setup.geometry import depth_at_toe, foreshore_span
from ...theory import breaking_height, group_velocity
from ...theory.waves.height_distributions import battjes_groenendijk, rayleigh_height
from ..probes.arrays import SHOALING_ERROR, foreshore_slope, shoaling_along_bed
from ..probes.statistics import EXCEEDANCE_PROBABILITIES
from ..probes.wave_run import WaveRun
from ..results.sea import HeightExceedance, IncidentWaves
from ..signal.crossings import WaveTable, find_waves
from ..signal.noise import choose_smoothing
from ..signal.time_series import running_mean
from ..signal.uncertainty import TINY, Measured, Uncertain, Unmeasured, error_term
from ..waves.bound_waves import BoundWaveTheory, SecondOrderSea, bound_wave_theory
from ..waves.design_matrix import BACKWARD, FORWARD, DesignMatrix
from ..waves.field import WaveField
from ..waves.fourier import FourierTransform, fourier_amplitudes
from ..waves.priors import BOUND_FACTORS, THIRD_ORDER_ERROR
from ..waves.separation import Separation
from .window import SLOWEST_FREQUENCY_RATIO

# The ends of the window are tapered over this many peak periods, of which half are lost.
RAMP_PERIODS = 3.0
# Bound waves that are less than this share of theory's change no crest noticeably.
MIN_BOUND_FACTOR = 0.05
# Second-order theory ends where the bound waves are this share of the free ones, by their root mean squares.
MAX_BOUND_SHARE = 0.25
# Fewer waves than this have no highest third.
MIN_WAVES = 3


@dataclass(frozen=True, eq=False)
class _IncidentSeries:
    """The incident `elevation` (m) at `x`, which is NaN where unknown, and its standard `error` (m) at each time.

    `scale_error` is the relative error of all its heights together.
    """

    x: float
    depth: float
    elevation: Floats = field(repr=False)
    error: Floats = field(repr=False)
    method: str
    scale_error: Uncertain = field(default_factory=lambda: Uncertain(0.0))


class _Reconstruction:
    """The fitted wave field, applied to the whole window under a short taper, up to twice its highest frequency."""

    def __init__(self, fitted: WaveField, period: float, *, repeats: bool) -> None:
        assert fitted.amplitudes.transform
        self.fitted = fitted
        self.period = period
        self.repeats = repeats
        self.probe = fitted.sensors[0]
        window = fitted.amplitudes.transform.window
        self.transform = FourierTransform.of_a_sea(fitted.sensors, window, period, repeats=repeats, ramp=RAMP_PERIODS)
        has_bound_waves = fitted.parameters[BOUND_FACTORS].max() > MIN_BOUND_FACTOR
        # The shortest waves of a sea are mostly bound. If it has no bound waves, they can be separated as free ones.
        highest = fitted.amplitudes.frequency[-1] * (1 if has_bound_waves else 2)
        amplitudes = fourier_amplitudes(fitted.sensors, self.transform, (0.0, highest))
        design = DesignMatrix(fitted.sensors, amplitudes.omega, fitted.tank, fitted.prior.spread)
        self.separation = Separation(amplitudes, design, fitted.prior, fitted.parameters)
        self.frequency = self.transform.frequencies(0.0, 2 * fitted.amplitudes.frequency[-1])

        self.theory = None
        if has_bound_waves:
            self.theory = bound_wave_theory(amplitudes, design, fitted.prior, self.separation.waves)
        if self.theory:  # The second pass finds the bound waves from free waves that no longer hold any.
            self.separation.remove_bound_waves(self.theory, self.separation.bound)
            self.separation.remove_bound_waves(self.theory, self.separation.bound)

        free = np.where(self.separation.resolved, self.separation.waves, 0) * self.separation.shapes[..., 0]
        self.forward = self._padded(free[FORWARD])
        self.backward = self._padded(free[BACKWARD])
        self.bound_by_forward = self.bound(self.theory, self.forward)
        self.bound_by_both = self.bound(self.theory, self.forward, self.backward)
        self.kr = min(fitted.reflection().value, 1.0)
        self.weight = 1 / np.sqrt(1 + self.kr**2)

    def _padded(self, components: Complexes) -> Complexes:
        return np.pad(components, (0, self.frequency.size - components.size))

    def bound(self, theory: BoundWaveTheory | None, forward: Complexes, backward: Complexes | None = None) -> Complexes:
        """Return the waves that these free waves bind, at their fitted size."""
        if not isinstance(theory, SecondOrderSea):
            return np.zeros_like(forward)
        free = np.array([forward, np.zeros_like(forward) if backward is None else backward])
        by_theory = theory.at_one_place(free[:, : theory.frequency.size], self.frequency.size)
        return self.fitted.parameters[BOUND_FACTORS] @ by_theory

    def in_time(self, components: Complexes) -> Floats:
        """Return the elevation that these components make up."""
        return self.transform.series(components, self.frequency)

    def separation_error(self) -> float:
        """Return the standard error (m) that the errors of the fit give the incident elevation at any instant."""
        return float(np.linalg.norm(self.fitted.waves[FORWARD].standard[self.fitted.used]))

    def at_first_probe(self, level: Floats) -> _IncidentSeries:
        """Return the incident waves at the first probe, whose `level` (m) in the window is given."""
        left_out = level - self.in_time(self.forward + self.backward + self.bound_by_both)
        elevation = self.in_time(self.forward + self.bound_by_forward) + self.weight * left_out
        by_division = self.kr * self.weight**2 * left_out
        by_theory = THIRD_ORDER_ERROR * self.in_time(self.bound_by_both - self.bound_by_forward)
        error = np.sqrt(by_division**2 + by_theory**2 + self.separation_error() ** 2)
        method = f"the elevation at {self.probe.name}"
        if self.separation.separated:
            method = f"the separated incident elevation at {self.probe.name}, with its bound waves"
        return _IncidentSeries(self.probe.x, self.probe.depth, elevation, error, method)

    def _has_arrived(self, travel_time: float) -> Floats:
        """Return 1 at the times when all waves that have travelled about so long were untapered, and else NaN."""
        rate = self.transform.rate
        taper = self.transform.taper
        if self.repeats and taper.min() == 1:
            return np.ones(taper.size)
        tapered_so_far = np.append(0, np.cumsum(taper < 0.99))
        index = np.arange(taper.size)
        newest = index - round(travel_time / SLOWEST_FREQUENCY_RATIO * rate)
        oldest = index - round(travel_time * SLOWEST_FREQUENCY_RATIO * rate)
        is_tapered = tapered_so_far[np.maximum(newest + 1, 0)] > tapered_so_far[np.maximum(oldest, 0)]
        return np.where(is_tapered | (oldest < 0), np.nan, 1.0)

    def at_toe(self, level: Floats) -> _IncidentSeries | Unmeasured:
        """Return the incident waves at the structure's toe. The free waves get there by linear shoaling."""
        tank = self.fitted.tank
        assert tank.structure
        toe_x = tank.structure.faces[0]
        depth = depth_at_toe(tank)
        separation = self.separation
        omega = 2 * np.pi * self.frequency
        modelled = self.forward + self.backward + self.bound_by_both
        free = self.forward + self.weight * (self.transform.components(level, self.frequency) - modelled)

        linear_k = DesignMatrix([self.probe], omega, tank).linear[FORWARD]
        fitted_ratio = separation.k[FORWARD] / (separation.design.linear[FORWARD] + TINY)
        k = linear_k * np.interp(self.frequency, separation.amplitudes.frequency, fitted_ratio)
        empty_flume = tank.model_copy(update={"structure": None})
        distance, shoaling = shoaling_along_bed(empty_flume, omega, np.array([self.probe.x, toe_x - 1e-9]))
        free_at_toe = free * np.exp(-1j * k * distance[..., 1]) * shoaling[..., 1]

        theory = self.theory
        if theory and depth != self.probe.depth:
            count = separation.amplitudes.frequency.size
            at_toe = DesignMatrix([replace(self.probe, x=toe_x, depth=depth)], omega[:count], tank)
            waves = np.array([free_at_toe[:count], np.zeros(count)], dtype=complex)
            amplitudes = replace(separation.amplitudes, sensors=at_toe.sensors)
            theory = bound_wave_theory(amplitudes, at_toe, self.fitted.prior, waves)
        bound = self.bound(theory, free_at_toe)

        shallowest = min(depth, self.probe.depth)
        travel_time = (toe_x - self.probe.x) / float(group_velocity(self.period, shallowest, gravity=tank.gravity))
        has_arrived = self._has_arrived(travel_time)
        elevation = self.transform.tapered_series(free_at_toe + bound, self.frequency) * has_arrived
        highest = find_waves(np.nan_to_num(elevation), self.transform.rate).height.max(initial=0)
        too_nonlinear = np.linalg.norm(bound) > MAX_BOUND_SHARE * np.linalg.norm(free_at_toe)
        if too_nonlinear or (depth < self.probe.depth and highest > breaking_height(self.period, depth)):
            cause = f"The waves break or grow too peaked before the toe, where the water is {depth:.3g} m deep."
            return Unmeasured("breaking", f"{cause} Remove the structure and measure the waves at the toe.")

        by_theory = THIRD_ORDER_ERROR * self.transform.tapered_series(bound, self.frequency)
        # A small error of k moves the components against each other on the way, and so changes each single wave.
        phase_error = np.interp(self.frequency, self.fitted.amplitudes.frequency, self.fitted.k[FORWARD].standard)
        phase_error = phase_error * (toe_x - self.probe.x)
        power = np.abs(free_at_toe) ** 2
        by_dispersion = np.sqrt(power @ np.minimum((phase_error - np.average(phase_error, weights=power)) ** 2, 2))
        error = np.sqrt(by_theory**2 + by_dispersion**2 + self.separation_error() ** 2)
        growth = np.linalg.norm(free_at_toe) / np.linalg.norm(free) - 1
        method = f"the incident elevation, carried from {self.probe.name} to the toe by linear theory, with bound waves"
        return _IncidentSeries(toe_x, depth, elevation, error, method, error_term("shoaling", SHOALING_ERROR * growth))


def _whole_waves(series: _IncidentSeries, transform: FourierTransform, dead_band: float, crossing: str) -> WaveTable:
    """Return the zero-crossing waves of which every sample is known."""
    unknown = np.isnan(series.elevation)
    if unknown.all():
        return find_waves(np.zeros(0), transform.rate)
    elevation = np.where(unknown, 0, series.elevation - np.nanmean(series.elevation))
    waves = find_waves(elevation, transform.rate, start=transform.start, dead_band=dead_band, crossing=crossing)
    unknown_times = transform.start + np.flatnonzero(unknown) / transform.rate
    step = 1 / transform.rate
    before_start = np.searchsorted(unknown_times, waves.start - step)
    before_end = np.searchsorted(unknown_times, waves.start + waves.period + step)
    return waves[before_start == before_end]


def _quantile_error(heights: Floats, probability: float) -> float:
    """Return the sampling error of the height with this probability p of exceedance, for Rayleigh's distribution.

    Among N waves, the error of the probability is √(p (1 - p) / N), and dH/H = dp / (2p ln p).
    """
    relative = np.sqrt((1 - probability) / (heights.size * probability)) / (-2 * np.log(probability))
    return float(relative * np.quantile(heights, 1 - probability))


def _exceedance(heights: Floats, hm0: float, depth: float, slope: float | None) -> tuple[HeightExceedance, ...]:
    probabilities = np.array([each for each in EXCEEDANCE_PROBABILITIES if each * heights.size >= 1])
    on_foreshore = [None] * probabilities.size
    if slope and probabilities.size:
        on_foreshore = np.asarray(battjes_groenendijk(hm0, depth, slope, probabilities)).tolist()
    measured = np.quantile(heights, 1 - probabilities).tolist()
    rayleigh = np.asarray(rayleigh_height(hm0, probabilities)).tolist()
    return tuple(map(HeightExceedance, probabilities.tolist(), measured, rayleigh, on_foreshore))


def _statistics(
    series: _IncidentSeries, waves: WaveTable, transform: FourierTransform, height_error: Uncertain, tank: Tank
) -> IncidentWaves:
    """Return the statistics of the waves. `height_error` is the relative error of the sea's Hm0."""
    heights = waves.height
    count = len(waves)
    highest_third = np.argsort(heights)[-(count // 3) :]
    systematic = 1 + height_error.without("scatter") + series.scale_error
    time = transform.start + np.arange(series.elevation.size) / transform.rate
    period_samples = round(waves.period.mean() * transform.rate)
    local_error = np.sqrt(running_mean(np.nan_to_num(series.error) ** 2, period_samples))

    def error_in(wave: int) -> float:
        return float(np.interp(waves.crest_time[wave], time, local_error))

    def mean_of(values: Floats) -> Uncertain:
        return float(values.mean()) + error_term("scatter", values.std() / np.sqrt(values.size))

    def finished(value: Uncertain, unit: str, statistic: str) -> Measured:
        return value.measured(unit, f"{statistic} of the zero-crossing waves in {series.method}")

    significant = mean_of(heights[highest_third]) * (1 + height_error + series.scale_error)
    highest = int(np.argmax(heights))
    height_max = heights[highest] * systematic + error_term("misfit", 2 * error_in(highest))
    highest_crest = int(np.argmax(waves.crest))
    crest_max = waves.crest[highest_crest] * systematic + error_term("misfit", np.sqrt(2) * error_in(highest_crest))
    height_2pc = None
    if count >= 50:
        sampled = float(np.quantile(heights, 0.98)) + error_term("scatter", _quantile_error(heights, 0.02))
        height_2pc = finished(sampled * systematic, "m", "the height that is exceeded by 2 %")

    hm0 = 4 * float(np.nanstd(series.elevation))
    slope = foreshore_slope(tank, series.x)
    return IncidentWaves(
        x=series.x,
        depth=series.depth,
        foreshore_slope=slope,
        waves=count,
        hm0=hm0,
        height_significant=finished(significant, "m", "the mean height of the highest third"),
        height_2pc=height_2pc,
        height_max=finished(height_max, "m", "the largest height"),
        crest_max=finished(crest_max, "m", "the highest crest above the mean level"),
        period_significant=finished(mean_of(waves.period[highest_third]), "s", "the mean period of the highest third"),
        period_mean=finished(mean_of(waves.period), "s", "the mean period"),
        exceedance=_exceedance(heights, hm0, series.depth, slope),
        wave_table=waves,
        time=time,
        elevation=series.elevation,
    )


def _missing_2pc(path: str, waves: IncidentWaves) -> dict[str, Unmeasured]:
    if waves.height_2pc:
        return {}
    reason = f"There are only {waves.waves} incident waves, and H2% needs 50. Record for longer."
    return {f"{path}.height_2pc": Unmeasured("short_run", reason)}


def measure_incident_waves(
    upstream: WaveField | None, run: WaveRun, *, repeats: bool
) -> tuple[IncidentWaves | None, Mapping[str, Unmeasured]]:
    """Return the incident waves at the first upstream probe and at any toe, with the reasons for what is missing."""
    path = "sea.incident_waves"
    if not (upstream and (upstream.separated or run.undisturbed)):
        reason = "The single incident waves need upstream probes that can separate the reflection."
        return None, {path: Unmeasured("too_few_probes", reason)}
    sea = _Reconstruction(upstream, 1 / run.peak, repeats=repeats)
    transform = sea.transform
    level = transform.samples_of(sea.probe, sea.probe.level)
    level = level - level.mean()
    smoothing = choose_smoothing(run.periodograms[sea.probe.name], run.peak, np.sqrt(2) * level.std(), "irregular")
    level = smoothing.applied(level, transform.rate)
    rms = upstream.total_rms()
    height_error = rms / rms.value - 1

    def describe(series: _IncidentSeries | Unmeasured) -> IncidentWaves | Unmeasured:
        if isinstance(series, Unmeasured):
            return series
        waves = _whole_waves(series, transform, smoothing.dead_band, run.settings.crossing)
        if len(waves) < MIN_WAVES or not (sea.separation.separated or run.undisturbed):
            return Unmeasured("short_run", "The window holds too few whole waves without a gap. Record for longer.")
        return _statistics(series, waves, transform, height_error, run.tank)

    at_probe = describe(sea.at_first_probe(level))
    if isinstance(at_probe, Unmeasured):
        return None, {path: at_probe}
    reasons = _missing_2pc(path, at_probe)
    structure = run.tank.structure
    if not structure or structure.y or not (structure.kind in ("wall", "mound") or foreshore_span(run.tank)):
        return at_probe, reasons
    at_toe = describe(sea.at_toe(level))
    if isinstance(at_toe, Unmeasured):
        return at_probe, reasons | {f"{path}.at_toe": at_toe}
    return replace(at_probe, at_toe=at_toe), reasons | _missing_2pc(f"{path}.at_toe", at_toe)
