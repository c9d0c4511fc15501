"""The design of causal filters that reflect least in a band, and cannot make a closed flume ring at any frequency.

Each filter is a weighted sum of cubic B-splines in time. The numerator and the denominator of R (see `loop.py`) are
then linear in the weights, so the bounds on reflection, gain and stability are second-order cones. The unknowns are the
weights of all the filters, and then the largest |R| in the band, which is minimised.
"""

import numpy as np

from ....plumbing import Complexes, Flags, Floats
from .cone_solver import Cones, minimise_last
from .loop import AbsorberRig, feedback_loop

# No filter moves the paddle by more than this many times what its gauge reads.
MAX_FILTER_GAIN = 10.0
# The loop gain keeps this distance from the point 1, in the band and outside it.
MIN_DISTANCE_IN_BAND = 0.9
MIN_DISTANCE_OUTSIDE_BAND = 0.5
# |R| is nowhere more than this, and it gives back at most this fraction of the damping in a round trip.
MAX_REFLECTION = 2.0
MAX_DAMPING_FRACTION = 0.5
# If the delay is off by this much (s), the loop outside the band still keeps to the two looser limits.
DELAY_ERROR = 0.01
MIN_DISTANCE_WITH_DELAY_ERROR = 0.25
MAX_DAMPING_FRACTION_WITH_DELAY_ERROR = 0.85
# A filter remembers this many of the band's longest periods.
MEMORY_PERIODS = 4
# The first knots of the splines are this fraction of the band's shortest period apart. The smaller value is for a gauge
# that is less than one depth from the paddle.
_FIRST_SPACING_NEAR = 0.04
_FIRST_SPACING_FAR = 0.12
# The spacing grows by this factor from knot to knot, up to this fraction. It grows further late in the filter.
_SPACING_GROWTH = 1.12
_MAX_SPACING = 0.3
_LINEARISATION_ROUNDS = 3
_MAX_REDESIGNS = 4
_REFLECTION_TOLERANCE = 0.01


def _spline_basis(rig: AbsorberRig, band: tuple[float, float]) -> tuple[Floats, float]:
    """Return the splines with the axes (spline, tap), and the frequency (Hz) above which they have no effect."""
    # scipy is slow to import.
    from scipy.interpolate import BSpline

    low, high = band
    relative_spacing = _FIRST_SPACING_NEAR if min(rig.gauges) < rig.depth else _FIRST_SPACING_FAR
    first_spacing = max(relative_spacing / high, 1 / rig.rate)
    duration = MEMORY_PERIODS / low + rig.travel_time(high)
    knots = [-min(2 * first_spacing, 2 / rig.rate)]
    while knots[-1] < duration:
        spacing = first_spacing * _SPACING_GROWTH ** (len(knots) - 1)
        max_spacing = _MAX_SPACING / high * max(1, knots[-1] / (duration / 3)) ** 2
        knots.append(knots[-1] + min(spacing, max(max_spacing, first_spacing)))
    time = np.arange(int(knots[-1] * rig.rate) + 1) / rig.rate
    elements = [BSpline.basis_element(knots[first : first + 5], extrapolate=False) for first in range(len(knots) - 4)]
    splines = np.nan_to_num([element(time) for element in elements])
    return splines / splines.sum(axis=1, keepdims=True), min(1.5 / first_spacing, rig.rate / 2)


def _constraint_frequencies(rig: AbsorberRig, band: tuple[float, float], duration: float, highest: float) -> Floats:
    """Return frequencies (Hz) up to `highest`, with several for each turn that the phase of the loop gain can make."""
    low, high = band
    frequencies = [low / 100]
    while frequencies[-1] < highest:
        frequency = frequencies[-1]
        filter_memory = duration * min(1, (2 * high / frequency) ** 2)
        loop_memory = filter_memory + rig.delay + min(rig.travel_time(frequency), duration / 2)
        frequencies.append(frequency + min(1 / (4 * loop_memory), frequency / 3, high / 10))
    return np.unique([*frequencies, *band])


class _DesignProblem:
    """The constraints at a set of frequencies.

    A linear form is a row of coefficients for the splines' weights, for the largest |R|, and for the constant 1.
    """

    def __init__(self, rig: AbsorberRig, band: tuple[float, float], splines: Floats, frequency: Floats) -> None:
        self._band = band
        self._frequency = frequency
        self._gauge_count = len(rig.gauges)
        self._splines = splines
        tap_phases = np.exp(2j * np.pi * np.outer(frequency, np.arange(splines.shape[1])) / rig.rate)
        self._spline_responses = tap_phases @ splines.T
        self._plant, self._mirrored_plant = rig.plant(frequency)
        self._round_trip_damping = 2 * rig.length * rig.damping(frequency)
        self._largest_reflection, self._one = np.eye(self._gauge_count * len(splines) + 2)[-2:]

    def _filter_forms(self, plant: Complexes | Floats) -> Complexes:
        """Return Σ F × plant at each frequency, where the plant has a row for each gauge."""
        weight_columns = np.hstack([self._spline_responses * row[:, None] for row in plant])
        return np.pad(weight_columns, ((0, 0), (0, 2)))

    def _gain_limits(self) -> list[Cones]:
        """Limit the gain of each filter, at every other frequency."""
        limits = []
        for only_this_gauge in np.eye(self._gauge_count):
            forms = -self._filter_forms(only_this_gauge[:, None])[::2]
            limits.append(Cones(forms, np.tile(MAX_FILTER_GAIN * self._one, (len(forms), 1))))
        return limits

    def _reflection_limit(self, denominator_size: Floats) -> Cones:
        """Keep |R| under its largest value in the band. Below the band, the limit rises towards zero frequency."""
        low, high = self._band
        allowance = denominator_size * np.maximum(1 - self._frequency / low, 0) * 1.2
        bound = np.outer(denominator_size, self._largest_reflection) + np.outer(allowance, self._one)
        numerator = self._one - self._filter_forms(self._mirrored_plant)
        up_to_band = self._frequency <= high
        return Cones(numerator[up_to_band], bound[up_to_band])

    def _stability_limits(
        self, x: Floats, late: float, min_distance: Floats | float, damping_fraction: float, where: Flags
    ) -> list[Cones]:
        """Keep waves from growing, and the loop gain from the point 1, if the command is so many seconds `late`.

        The magnitude of the denominator is not convex. Its part along the denominator of the last solution `x` is
        linear, and is never larger.
        """
        delay_phasor = np.exp(2j * np.pi * self._frequency * late)
        numerator = self._one - self._filter_forms(delay_phasor * self._mirrored_plant)
        denominator = self._one - self._filter_forms(delay_phasor * self._plant)
        last_phase = np.angle(denominator @ np.append(x, 1))
        denominator_size = (denominator * np.exp(-1j * last_phase)[:, None]).real
        by_damping = np.exp(np.minimum(damping_fraction * self._round_trip_damping, 5))
        max_reflection = np.minimum(by_damping, MAX_REFLECTION * damping_fraction / MAX_DAMPING_FRACTION)
        distance = np.outer(np.broadcast_to(min_distance, self._frequency.shape) + 0j, self._one)
        return [
            Cones(numerator[where], (max_reflection[:, None] * denominator_size)[where]),
            Cones(distance[where], denominator_size[where]),
        ]

    def solve(self) -> Floats:
        """Return the taps (gauge, tap). R is a ratio, so each round takes its denominator from the round before."""
        low, high = self._band
        in_band = (self._frequency >= low) & (self._frequency <= high)
        everywhere = np.ones(in_band.size, dtype=bool)
        min_distance = np.where(in_band, MIN_DISTANCE_IN_BAND, MIN_DISTANCE_OUTSIDE_BAND)
        gain_limits = self._gain_limits()
        x = np.zeros(self._one.size - 1)
        for _ in range(_LINEARISATION_ROUNDS):
            denominator_size = np.abs((self._one - self._filter_forms(self._plant)) @ np.append(x, 1))
            reflection_limit = self._reflection_limit(denominator_size)
            limits = [reflection_limit, *gain_limits]
            limits += self._stability_limits(x, 0, min_distance, MAX_DAMPING_FRACTION, everywhere)
            for late in (-DELAY_ERROR, DELAY_ERROR):
                limits += self._stability_limits(
                    x, late, MIN_DISTANCE_WITH_DELAY_ERROR, MAX_DAMPING_FRACTION_WITH_DELAY_ERROR, ~in_band
                )
            # The solver must start inside every constraint, so the largest |R| starts well above its present value.
            reflection = reflection_limit.form @ np.append(x, 1) / denominator_size[self._frequency <= high]
            x[-1] = 0.1 + 2 * np.abs(reflection).max()
            cones = Cones(np.vstack([limit.form for limit in limits]), np.vstack([limit.bound for limit in limits]))
            x = minimise_last(cones, x, _REFLECTION_TOLERANCE)
        return x[:-1].reshape(self._gauge_count, -1) @ self._splines


def _unsafe_frequencies(rig: AbsorberRig, taps: Floats) -> Floats:
    """Return frequencies (Hz) at and beside the peaks where |R| is too large, with or without an error of the delay."""
    loop = feedback_loop(rig, taps)
    worst = np.max([loop.reflection(late=late) for late in (-DELAY_ERROR, 0.0, DELAY_ERROR)], axis=0)
    allowed = np.minimum(np.maximum(loop.round_trip, 1e-9) ** -0.97, 2.5 * MAX_REFLECTION)
    excess = worst / allowed
    neighbours = np.maximum(excess[:-2], excess[2:])
    peaks = 1 + np.flatnonzero(excess[1:-1] > np.maximum(neighbours, 1))
    highest_peaks = peaks[np.argsort(-excess[peaks])[:100]]
    return loop.frequency[np.clip(highest_peaks[:, None] + [-2, 0, 2], 0, excess.size - 1)]


def design_taps(rig: AbsorberRig, band: tuple[float, float]) -> Floats:
    """Return the filters (gauge, tap) that absorb best in this `band` (Hz).

    A filter may break its limits between the frequencies at which they are imposed. It is then designed again, with
    more frequencies there.
    """
    splines, highest = _spline_basis(rig, band)
    frequency = _constraint_frequencies(rig, band, splines.shape[1] / rig.rate, highest)
    taps = _DesignProblem(rig, band, splines, frequency).solve()
    for _ in range(_MAX_REDESIGNS):
        unsafe = _unsafe_frequencies(rig, taps)
        if not unsafe.size:
            break
        frequency = np.union1d(frequency, unsafe)
        taps = _DesignProblem(rig, band, splines, frequency).solve()
    return taps
