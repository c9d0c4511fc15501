"""The focus that a group of waves reached: the height, the time and the place of its highest crest.

Linear theory first finds where the group is shortest. The record of each of the nearest probes is then carried along
the flume around that place, with its bound waves and its nonlinear speed. The highest crest that passes each x makes
a *ridge*, whose top is the focus. A structure's reflection is no part of it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ...plumbing.arrays import parabola_top
from ...tank.setup.geometry import obstacle_span
from ...theory.waves.dispersion import intrinsic_group_velocity
from ..probes.arrays import wavenumbers
from ..probes.basin_array import differ_in_y
from ..probes.thresholds import CALM_SHARE
from ..probes.traces import Trace, probe_names
from ..results.findings import Findings, withhold
from ..results.focus import FocusCurves
from ..signal.time_series import fast_length, tukey
from ..signal.uncertainty import TINY, Z95, Uncertain, Unmeasured, error_term, stack
from ..waves.field import BACKWARD
from ..waves.observation import FittedFlume
from .detection import counts_from_wavemaker
from .gating import GatedBurst
from .wave_group import Ridge, WaveGroup

# The focus is sought up to this many wavelengths beyond the last probe, at two places in each wavelength.
MAX_WAVELENGTHS_BEYOND = 8
# With no signal, a burst is a focused group if it is shortest this many wavelengths from the wavemaker or further,
# and if its components then add up to this share of their sum.
MIN_WAVELENGTHS_FROM_WAVEMAKER = 1.5
MIN_COHERENCE = 0.8
# The ridge reaches this many wavelengths to each side, with this many places in each.
RIDGE_WAVELENGTHS = 2.25
PLACES_PER_WAVELENGTH = 12
# So many of the nearest probes are used. A probe must have recorded this many periods to each side of the group's peak.
MAX_PROBES = 3
CORE_PERIODS = 2.0
# The record of a probe is used for this many periods more on each side than the shortest free waves need.
MARGIN_PERIODS = 8
# These are multiples of the mean frequency. Waves are kept up to the first, and can be free up to the second. Those
# beyond the third are too short to be placed well, so they count for the crest's height but not for its place.
MAX_RATIO = 6.0
MAX_FREE_RATIO = 3.0
MAX_PLACING_RATIO = 2.2
# Free waves below this multiple are a seiche, and no part of the group.
SLOW_RATIO = 0.1
# A group that is steeper than this, as ka of its free waves, has probably broken.
MAX_STEEPNESS = 0.35
# A record is that of linear waves if it has less than this share of the bound waves that real water would have.
MIN_BOUND_SHARE = 0.3
# Bound waves of the third order add this multiple of (ka)² to a crest. It is 3/8 in Stokes's deep-water wave.
THIRD_ORDER_FACTOR = 0.5
# The separation of the waves leaves this share of a reflection. A probe with more echo than the second is not used.
UNSEPARATED_SHARE = 0.15
MAX_ECHO_SHARE = 0.15
# The bed is level if its depth varies by less than this share.
LEVEL_TOLERANCE = 0.02

_NAMES = ("crest", "time", "x")
_NO_PROBE = Unmeasured(
    "",
    "The focus needs a calibrated probe in front of the structure that recorded the whole group, clear of its echo.",
)
_NOT_FOCUSED = Unmeasured("", "The group does not come to a focus within reach of the probes.")
_NOT_A_FLUME = Unmeasured("", "The focus is measured only on a level bed, with the probes in one line along x.")
_TOO_STEEP = Unmeasured("", "The group is so steep that it has probably broken. Use the crests at the probes.")
_TWO_CRESTS = Unmeasured("", "Two crests of the group rise about equally high, so its focus has no one place or time.")


class _LinearFocus(NamedTuple):
    """The `x` (m) and the `time` (s) at which the group is shortest by linear theory.

    There its components add up to the share `coherence` of their sum. Its mean `frequency` (Hz) has this `wavelength`
    (m) and this `group_speed` (m/s).
    """

    x: float
    time: float
    coherence: float
    frequency: float
    wavelength: float
    group_speed: float

    def passes(self, x: Floats | float) -> Floats:
        """Return when (s) the middle of the group passes each x (m)."""
        return self.time + (np.asarray(x) - self.x) / self.group_speed


class _Estimate(NamedTuple):
    """The focus as one probe gives it. It `has_rival` if another crest may in truth be higher."""

    trace: Trace
    crest: Uncertain
    time: Uncertain
    x: Uncertain
    has_rival: bool
    curves: FocusCurves


def measure_focus(burst: GatedBurst, flume: FittedFlume) -> Findings:
    """Return the crest, the time and the place of the focus. A burst that is no focused group has no findings."""
    run = burst.run
    first = run.traces[0]
    linear = _linear_focus(burst)
    nearest_x = MIN_WAVELENGTHS_FROM_WAVEMAKER * linear.wavelength
    if not counts_from_wavemaker(first):
        nearest_x = first.x - linear.wavelength
    if not (run.focused or (linear.x >= nearest_x and linear.coherence >= MIN_COHERENCE)):
        return Findings()
    if differ_in_y(run.traces):
        return withhold(_NAMES, _NOT_A_FLUME)

    candidates = _clear_probes(burst, linear)
    on_level_bed = [trace for trace in candidates if _is_level(burst, trace, linear)]
    records = (_ProbeRecord.of(burst, flume, trace, linear) for trace in on_level_bed[:MAX_PROBES])
    records = [record for record in records if record.echo_share < MAX_ECHO_SHARE]
    if not records:
        return withhold(_NAMES, _NOT_A_FLUME if candidates and not on_level_bed else _NO_PROBE)
    if records[0].steepness > MAX_STEEPNESS:
        return withhold(_NAMES, _TOO_STEEP)
    is_linear = np.mean([record.bound_share() for record in records]) < MIN_BOUND_SHARE
    estimates = [estimate for record in records if (estimate := record.estimate(is_linear=bool(is_linear)))]
    return _combine(estimates) if estimates else withhold(_NAMES, _NOT_FOCUSED)


def _linear_focus(burst: GatedBurst) -> _LinearFocus:
    transform = burst.transform
    traces = burst.run.traces
    tank = burst.run.tank
    first = traces[0]
    low, high = burst.prior.band
    components = np.where((transform.frequency >= low) & (transform.frequency <= high), burst.at_first_probe, 0)
    variance = np.abs(components) ** 2 + TINY
    frequency = float(np.average(transform.frequency, weights=variance))
    k = float(wavenumbers(tank, 2 * np.pi * frequency, first.depth)[0])
    wavelength = 2 * np.pi / k
    group_speed = float(intrinsic_group_velocity(k, first.depth, tank.gravity)) + tank.current

    # The search for the burst has already compared the places up to the last probe.
    furthest = min(traces[-1].x + MAX_WAVELENGTHS_BEYOND * wavelength, tank.length or np.inf)
    nearest = burst.focus - wavelength
    x = transform.shortest_at(components, first.x, np.arange(nearest, max(furthest, burst.focus), wavelength / 2))
    at_focus = components * transform.carrier(first.x, x)
    analytic = np.abs(np.fft.ifft(np.append(0, at_focus), transform.time.size, norm="forward"))
    # The transform repeats, so its peak stands for the repeat that is due.
    repeat = 1 / transform.fourier.step
    due = np.mean(burst.gate) + (x - burst.focus) / group_speed
    time = due + (transform.time[analytic.argmax()] - due + repeat / 2) % repeat - repeat / 2
    coherence = analytic.max() / np.sqrt(variance).sum()
    return _LinearFocus(x, float(time), float(coherence), frequency, wavelength, group_speed)


def _clear_probes(burst: GatedBurst, linear: _LinearFocus) -> list[Trace]:
    """Return the probes in front of any structure that recorded the whole group, from the nearest to the focus."""
    structure = burst.run.tank.structure
    front = structure.faces[0] if structure else np.inf
    clear = []
    for trace in burst.run.traces:
        start, end = linear.passes(trace.x) + CORE_PERIODS / linear.frequency * np.array([-1, 1])
        is_whole = trace.start < start and end < trace.end and not trace.has_gap_in((start, end))
        if is_whole and trace.calibrated and trace.x < front and trace.name not in burst.incomplete:
            clear.append(trace)
    return sorted(clear, key=lambda trace: abs(trace.x - linear.x))


def _is_level(burst: GatedBurst, trace: Trace, linear: _LinearFocus) -> bool:
    depths = burst.run.tank.bed_depth_at(np.linspace(trace.x, linear.x))
    return bool(np.ptp(depths) < LEVEL_TOLERANCE * trace.depth)


def _remoteness(wavelengths: float) -> float:
    """Return the share of the theory's errors that a probe has at this many wavelengths from the focus."""
    return min(0.1 + np.sqrt(2 * wavelengths), 1.0)


def _crest_error(bound_share: float, wavelengths: float) -> float:
    """Return the standard error of the theory, as a share of the crest. It was found in the nonlinear flume.

    The bound waves are the share `bound_share` of the crest. The second term also allows for the friction of the walls.
    """
    # A fifth of a wavelength from the focus, the shortest waves are steep but out of step, and are carried worst.
    just_off = 5 * wavelengths * np.exp(1 - 5 * wavelengths)
    return 0.002 + 0.002 * wavelengths + bound_share**2 * (0.2 + 0.8 * _remoteness(wavelengths) + just_off)


def _place_error(bound_share: float, wavelengths: float, radius: float) -> float:
    """Act like `_crest_error` for the place, in wavelengths. In shallow water, the ridge has a large `radius`."""
    return 0.003 + _remoteness(wavelengths) * np.hypot(4 * bound_share**2, 0.35 * bound_share * radius**2)


def _low_pass(ratio: Floats, limit: float) -> Floats:
    return 1 / (1 + (ratio / limit) ** 16)


@dataclass(frozen=True, eq=False)
class _ProbeRecord:
    """The group at one probe, as the `recorded` components of a span of time from `start` (s).

    The components have the wavenumbers `k`, and these multiples of the mean frequency as their `ratio`. An echo is left
    in them, with `echo_share` of the crest's height at the focus.
    """

    burst: GatedBurst
    trace: Trace
    linear: _LinearFocus
    start: float
    ratio: Floats
    k: Floats
    recorded: Complexes
    group: WaveGroup
    reflection: float

    @classmethod
    def of(cls, burst: GatedBurst, flume: FittedFlume, trace: Trace, linear: _LinearFocus) -> "_ProbeRecord":
        tank = burst.run.tank
        elevation = np.where(trace.lost, 0, trace.level - burst.transform.still_levels[trace.name])
        reflection = tank.uncertainty.beach
        if obstacle_span(tank):
            kr = flume.findings.measured("kr")
            reflection = min(kr.value + kr.u95, 1.0) if kr else 1.0
            upstream = flume.upstream
            if kr and upstream and upstream.separated and len(upstream.sensors) > 1:
                reflected = upstream.wave_at(BACKWARD, trace.x).value * burst.amplitudes.within(burst.prior.band)
                elevation -= burst.transform.samples_at(reflected, trace)
                reflection *= UNSEPARATED_SHARE

        # The shortest free waves travel at about a third of the group's speed.
        ends = linear.time + np.array([0, MAX_FREE_RATIO * (trace.x - linear.x) / linear.group_speed])
        margin = MARGIN_PERIODS / linear.frequency
        first = round((ends.min() - margin - trace.start) * trace.rate)
        size = fast_length(round((np.ptp(ends) + 2 * margin) * trace.rate))
        numbers = first + np.arange(size)
        samples = np.where((numbers >= 0) & (numbers < elevation.size), elevation.take(numbers, mode="clip"), 0)
        # A seiche would leave a step at each end, which has waves of every length.
        twelfths = np.array_split(samples, 12)
        samples = samples - np.linspace(np.median(twelfths[0]), np.median(twelfths[-1]), size)
        duration = size / trace.rate
        frequency = np.arange(min(round(MAX_RATIO * linear.frequency * duration), size // 2)) / duration
        k = np.append(0, wavenumbers(tank, 2 * np.pi * frequency[1:], trace.depth)[0])
        k = k[np.isfinite(k)]  # A current blocks the shortest waves.
        recorded = 2 * np.fft.rfft(samples * tukey(size, 0.1), norm="forward")[: k.size]
        group = WaveGroup(k, duration, round(linear.frequency * duration), trace.depth)
        ratio = frequency[: k.size] / linear.frequency
        return cls(burst, trace, linear, trace.start + first / trace.rate, ratio, k, recorded, group, reflection)

    @property
    def echo_share(self) -> float:
        """How high an echo in the record can be at the focus, as a share of the crest."""
        reflector = self.burst.transform.arrivals.reflector
        if reflector is None:
            return 0.0
        detour = 2 * max(reflector - self.trace.x, 0)
        # The components repeat, so those whose echo comes after their span must be left out.
        delay = detour * np.gradient(self.k, 2 * np.pi * self.linear.frequency * self.ratio)
        is_in_time = delay < MARGIN_PERIODS / self.linear.frequency
        waves = self._carried_linearly(self.recorded, self.k, self.linear.x + np.array([0, detour]))
        waves[1] *= is_in_time
        direct, echo = self._ridge(waves, np.full(2, self.linear.x), 1.0).height
        return self.reflection * min(abs(echo / direct), 1.0)

    @property
    def steepness(self) -> float:
        """The mean wavenumber times the envelope of the main waves, at the linear focus."""
        is_main = (self.ratio > 0.4) & (self.ratio < MAX_PLACING_RATIO)
        at_focus = self._carried_linearly(self.recorded * is_main, self.k, np.array([self.linear.x]))
        return float(np.abs(np.fft.fft(at_focus, 4 * self.k.size)).max()) * 2 * np.pi / self.linear.wavelength

    def bound_share(self) -> float:
        """Return the record's share of the bound waves that its main waves must have, where few free waves are.

        That is in the set-down and in the highest quarter of the sum frequencies, while the group passes.
        """
        expected = self.group.bound_waves(self.recorded)
        above = np.cumsum(np.abs(expected[::-1]) ** 2 * (self.ratio[::-1] > 1))[::-1]
        is_set_down = (self.ratio > 2 * SLOW_RATIO) & (self.ratio < 0.4)
        is_high = (above < above[0] / 4) & (self.ratio > 1)
        time, (recorded, bound) = self.group.series(np.array([self.recorded, expected]) * (is_set_down | is_high))
        periods = (time + self.start - self.linear.passes(self.trace.x)) * self.linear.frequency
        weights = bound * np.exp(-((periods / CORE_PERIODS) ** 2))
        return float(recorded @ weights / (bound @ weights + TINY))

    def _carried_linearly(self, components: Complexes, k: Floats, x: Floats) -> Complexes:
        return components * np.exp(-1j * np.outer(x - self.trace.x, k))

    def _ridge(self, waves: Complexes, x: Floats, periods: float = 1.5) -> Ridge:
        """Return the highest crest at each x (m), within so many periods of the group's middle."""
        ridge = self.group.ridge(waves, self.linear.passes(x) - self.start, periods / self.linear.frequency)
        return Ridge(ridge.height, ridge.time + self.start)

    def estimate(self, *, is_linear: bool) -> _Estimate | None:
        """Return the focus, or None if the ridge has no top."""
        linear = self.linear
        group = self.group
        count = round(RIDGE_WAVELENGTHS * PLACES_PER_WAVELENGTH)
        places = linear.x + linear.wavelength / PLACES_PER_WAVELENGTH * np.arange(-count, count + 1)

        def with_bound_waves(waves: Complexes) -> Complexes:
            return waves if is_linear else waves + group.bound_waves(waves)

        free = self.recorded if is_linear else group.free_waves(self.recorded)
        seiche = free * np.exp(-((self.ratio / SLOW_RATIO) ** 4))
        free = (free - seiche) * _low_pass(self.ratio, MAX_FREE_RATIO)
        if is_linear:
            carried = self._carried_linearly(free, self.k, places)
        else:
            carried = group.carried(free, places - self.trace.x)
        smooth = self._ridge(with_bound_waves(carried * _low_pass(self.ratio, MAX_PLACING_RATIO)), places)
        top = _top_of(smooth, places)
        if top is None:
            return None

        # The probe's own crest shows what the theory leaves out. What it leaves out beyond that is of the third order.
        at_probe = np.array([free, with_bound_waves(free), self.recorded - seiche])
        free_crest, theory_crest, recorded_crest = self._ridge(at_probe, np.full(3, self.trace.x), 3.0).height
        whole = with_bound_waves(carried)
        free_ridge = self._ridge(carried, places).height
        steepness = 0.0 if is_linear else 2 * np.pi / linear.wavelength * free_ridge[top.number]
        third_order = THIRD_ORDER_FACTOR * steepness**2 * (1 - (free_crest / free_ridge[top.number]) ** 4)
        scale = recorded_crest / theory_crest + third_order
        heights = self._ridge(whole, places).height * scale
        near_top = np.clip(top.number + np.arange(-2, 3), 1, places.size - 2)
        highest = near_top[heights[near_top].argmax()]
        _, crest = parabola_top(*heights[highest - 1 : highest + 2])

        bound_share = abs(heights[top.number] / free_ridge[top.number] - 1)
        crest, time, x = self._with_errors(float(crest), top, free, bound_share, recorded_crest / theory_crest - 1)
        series_time, elevation = group.series(whole[highest] * scale)
        is_shown = np.abs(series_time + self.start - top.time) < 4 / linear.frequency
        curves = FocusCurves(places, heights, series_time[is_shown] + self.start, elevation[is_shown])
        has_rival = top.rival > 1 - Z95 * _crest_error(bound_share, RIDGE_WAVELENGTHS) - self.echo_share
        return _Estimate(self.trace, crest, time, x, bool(has_rival), curves)

    def _with_errors(
        self, crest: float, top: "_Top", free: Complexes, bound_share: float, misfit: float
    ) -> tuple[Uncertain, Uncertain, Uncertain]:
        """Return the crest (m), the time (s) and the x (m) with their errors.

        The theory misses the crest at the probe by the share `misfit`, which need not be the same at the focus.
        """
        trace = self.trace
        linear = self.linear
        run = self.burst.run
        tank = run.tank
        wavelengths = abs(top.x - trace.x) / linear.wavelength
        noise = run.periodograms[trace.name].noise * np.sqrt(2 * MAX_FREE_RATIO * linear.frequency / trace.rate) / crest
        echo = self.echo_share / Z95
        crest_errors = (
            error_term("gain", trace.gain_u95 / Z95, trace.name)
            + error_term("theory", _crest_error(bound_share, wavelengths), "crest at the focus")
            + error_term("misfit", misfit * _remoteness(wavelengths) / 2)
            + error_term("noise", noise)
            + error_term("echo", echo, "at the focus")
        )

        # An error that tilts the ridge moves its top the further, the flatter the ridge is.
        place_error = _place_error(bound_share, wavelengths, top.radius / linear.wavelength)
        shift_per_tilt = top.radius**2 / linear.wavelength * 2
        shift = (
            error_term("theory", place_error * linear.wavelength, "place of the focus")
            + error_term("noise", shift_per_tilt * noise)
            + error_term("echo", shift_per_tilt * echo, "place of the focus")
        )
        shift_by_depth, delay_by_depth = self._change_with_depth(free, top, tank.uncertainty.depth / Z95)
        depth_error = error_term("depth", 1.0, "of the flume")
        position_error = error_term("position", tank.uncertainty.position / Z95, trace.name)
        x = top.x + shift + position_error + depth_error * shift_by_depth
        celerity = linear.wavelength * linear.frequency
        timing_error = error_term("theory", 0.003 / linear.frequency, "time of the focus")
        time = top.time + shift / celerity + depth_error * delay_by_depth + timing_error
        return crest * (1 + crest_errors), time, x

    def _change_with_depth(self, free: Complexes, top: "_Top", deeper: float) -> tuple[float, float]:
        """Return how far (m) and how much later (s) the linear focus is, if the water is this much `deeper` (m)."""
        omega = 2 * np.pi * self.ratio[1:] * self.linear.frequency
        deeper_k = np.append(0, wavenumbers(self.burst.run.tank, omega, self.trace.depth + deeper)[0])
        phase_change = np.nan_to_num(self.k - deeper_k) * (top.x - self.trace.x)
        # The focus moves to where the changed phases agree best again. Components of mere noise do not count.
        amplitudes = np.abs(free) * _low_pass(self.ratio, MAX_PLACING_RATIO)
        weights = np.sqrt(np.where(amplitudes > CALM_SHARE * amplitudes.max(), amplitudes, 0))
        slopes = np.column_stack([self.k, -np.append(0, omega)])
        shift, delay = np.linalg.lstsq(weights[:, None] * slopes, weights * phase_change)[0]
        return float(shift), float(delay)


class _Top(NamedTuple):
    """The top of a ridge, which is near the place with this `number`, at this `x` (m) and `time` (s).

    At a distance d, the ridge is lower by the share (d/`radius`)²/2. The next highest top has the share `rival`.
    """

    number: int
    x: float
    time: float
    radius: float
    rival: float


def _top_of(ridge: Ridge, places: Floats) -> _Top | None:
    height = ridge.height
    index = int(height.argmax())
    quarter = PLACES_PER_WAVELENGTH // 4
    if not quarter <= index < places.size - quarter:
        return None
    spacing = places[1] - places[0]
    offset, _ = parabola_top(*height[index - 1 : index + 2])
    time = np.interp(offset, [-1, 0, 1], ridge.time[index - 1 : index + 2])
    fall = 1 - (height[index - quarter] + height[index + quarter]) / (2 * height[index])
    radius = quarter * spacing / np.sqrt(2 * fall + 1e-9)
    is_top = (height[1:-1] >= height[:-2]) & (height[1:-1] >= height[2:])
    is_apart = np.abs(np.arange(1, places.size - 1) - index) > quarter
    rival = height[1:-1].max(where=is_top & is_apart, initial=0) / height[index]
    return _Top(index, float(places[index] + offset * spacing), float(time), float(radius), float(rival))


def _weighted_mean(values: Sequence[Uncertain]) -> Uncertain:
    """Return the mean by inverse variances, with the probes' disagreement as a further error."""
    together = stack(values)
    weights = 1 / np.sum(together.sensitivities**2, axis=1)
    weights /= weights.sum()
    mean = (together * weights).sum()
    disagreement = np.linalg.norm(weights * (together.value - mean.value))
    return mean + error_term("misfit", disagreement)


def _combine(estimates: Sequence[_Estimate]) -> Findings:
    method = f"the incident group, carried to its highest crest from {probe_names([each.trace for each in estimates])}"
    crest = _weighted_mean([each.crest for each in estimates]).measured("m", method)
    findings = Findings({"crest": crest}, {"curves": estimates[0].curves})
    if estimates[0].has_rival:
        return findings | withhold(("time", "x"), _TWO_CRESTS)
    time = _weighted_mean([each.time for each in estimates]).measured("s", method)
    x = _weighted_mean([each.x for each in estimates]).measured("m", method)
    return findings | Findings({"time": time, "x": x})
