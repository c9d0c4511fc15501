"""The wave that a signal is meant to make at its place: how far another wave misses it, and the motion that mends that.

A rehearsal and a real run use the same classes. `wanted_wave` makes one from a signal's description, which every run
stores. A sea has no wanted elevation, only a spectrum, and is corrected through the gain of each of its components.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from ....plumbing import Complexes, Floats, InputError
from ....theory.paddles.matching import Response, correction_factors, overall_response
from ...setup.model import Tank
from ..corrections import MAX_GAIN, MIN_GAIN
from ..signal import Miss, Recipe, Signal, paddle_transfer
from ..travel import depth_in_front_of, travel_seconds, travel_to
from ..waveforms import RAMP_PERIODS, flat_top, transform_size
from .nonlinear_water import can_rehearse, carried_back
from .options import parse_wave_options
from .random_seas import target_spectrum
from .steepness import error_of_a_record
from .target import Target, band_weights
from .wave_trains import DEFAULT_REPEAT_PERIODS

# A wave that is earlier or later than this (s) is not the wanted one.
MAX_LAG_SECONDS = 1.0
# The waves in this band, in multiples of the peak frequency, are free waves. Beyond it they are more and more bound.
FREE_BAND = (0.5, 1.6)
# The comparison fades out over this many periods on either side of its window.
FADE_PERIODS = 2.0
# A focused group is compared over this many peak periods on either side of its crest.
GROUP_PERIODS = 3.0
# Its shortest waves are far lower than its peak, but they decide where its crest is highest. So ε is this small share.
PHASE_REGULARISATION = 0.003
# Their phases are turned by at most this multiple of the error that is seen.
MAX_LEVERAGE = 1.5
# The response to a record is a mean over this share of the frequency on either side.
RECORD_SMOOTHING = 0.1
# A record is carried back by linear theory alone if its steepness is likely to change it by less than this share.
MAX_LINEAR_ERROR = 0.015
# A sharp crest has waves up to this multiple of the highest frequency that the paddle makes.
CREST_HARMONICS = 4
# A crest grows as this power of the stroke. It is 1 for a linear wave, and 4/3 for a solitary wave far from the paddle.
FOCUSED_GROWTH = 1.1
SOLITARY_GROWTH = 1.2
# Two runs give that power within this range, if their strokes differ by more than this share.
GROWTH_RANGE = (1.0, 1.5)
MIN_TELLING_CHANGE = 0.05
# Regular waves are compared over at most this many periods.
REGULAR_PERIODS = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class WantedWave(ABC):
    """A wave at `x` (m), which is compared within a `window` (s) of the signal's time.

    Its frequencies (Hz) lie in the `band`. Every series of a comparison is sampled at the times `time`.
    """

    tank: Tank = field(repr=False)
    x: float
    period: float
    window: tuple[float, float]
    band: tuple[float, float]
    rate: float
    signal_seconds: float

    fade_periods: ClassVar[float] = FADE_PERIODS

    @property
    def reach(self) -> tuple[float, float]:
        """The times (s) between which the wave that came must be known."""
        fade = self.fade_periods * self.period
        return self.window[0] - fade, self.window[1] + fade

    @cached_property
    def time(self) -> Floats:
        """The times (s) from the signal's start. They go on far enough that no shift wraps round."""
        seconds = max(self.signal_seconds, self.reach[1]) + 10 * max(self.period, MAX_LAG_SECONDS)
        return np.arange(transform_size(round(seconds * self.rate))) / self.rate

    @cached_property
    def frequency(self) -> Floats:
        """The frequencies (Hz) of the transform."""
        return np.fft.rfftfreq(self.time.size, 1 / self.rate)

    @cached_property
    def inside(self) -> slice:
        """The samples of the window."""
        return slice(*np.searchsorted(self.time, self.window).tolist())

    @cached_property
    def elevation(self) -> Floats:
        """The wanted elevation (m)."""
        return self._elevation()

    @cached_property
    def _gate(self) -> Floats:
        return flat_top(self.time, *self.window, self.fade_periods * self.period)

    @cached_property
    def _is_free(self) -> Floats:
        return band_weights(self.frequency * self.period, FREE_BAND)

    def transform(self, series: Floats) -> Complexes:
        """Return the transform of a series that starts with the signal."""
        return np.fft.rfft(series, self.time.size)

    def response(self, came: Floats) -> Response:
        """Return the gain and the lag of the free waves that came."""
        meant, found = (self.transform(series * self._gate) * self._is_free for series in (self.elevation, came))
        return overall_response(self.frequency, meant, found, MAX_LAG_SECONDS)

    def mean_frequency(self, series: Floats) -> float:
        """Return the mean frequency (Hz) of the waves in the window, weighted by their variance."""
        power = np.abs(self.transform(series * self._gate)) ** 2
        return float(np.average(self.frequency, weights=power * (self.frequency <= self.band[1]) + 1e-300))

    def _crest(self, series: Floats) -> float:
        """Return the highest elevation (m) in the window. Noise far above the band would add to it, and is removed."""
        below_noise = flat_top(self.frequency, 0, CREST_HARMONICS * self.band[1], self.band[1])
        return float(np.fft.irfft(self.transform(series * self._gate) * below_noise)[self.inside].max())

    @abstractmethod
    def _elevation(self) -> Floats: ...

    @abstractmethod
    def miss(self, came: Floats) -> Miss:
        """Return how far the elevation that `came` (m) is from the wanted one."""

    @abstractmethod
    def corrected(self, motion: Floats, came: Floats, miss: Miss) -> Floats:
        """Return the paddle's next displacement (m), given the `motion` that made what `came`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class WantedRecord(WantedWave):
    """A whole record, whose first sample arrives as the window opens.

    The wanted record and the one that came are both carried back to the paddle, and their difference is added to the
    motion. In steep water that is done in the nonlinear flume, with time reversed. By linear theory, the short waves
    would be added at the wrong phase, because the drift under the long waves carries them along.
    """

    target: Target = field(repr=False)

    def _elevation(self) -> Floats:
        return self.target.at(self.time - self.window[0])

    def miss(self, came: Floats) -> Miss:
        wanted = self.elevation[self.inside]
        # A record has no level of its own: its mean was removed.
        rms = float(np.std(came[self.inside] - wanted) / np.std(wanted))
        response = self.response(came)
        return Miss(error=rms, height=response.gain - 1, lag=response.lag, rms=rms)

    @cached_property
    def _made(self) -> Floats:
        return band_weights(self.frequency, self.band)

    def _back_by_linear_theory(self, series: Floats) -> Complexes:
        return self.transform(series) * self._made / travel_to(self.x, self.tank, self.frequency)

    def _back_in_nonlinear_water(self, series: Floats) -> Complexes | None:
        in_band = np.fft.irfft(self.transform(series) * self._made)
        known = self.time <= self.reach[1] + RAMP_PERIODS * self.period
        at_paddle = carried_back(in_band[known], self.rate, self.x, self.tank, self.period, self.band)
        return None if at_paddle is None else self.transform(at_paddle) * self._made

    @cached_property
    def _wanted_at_paddle(self) -> Complexes | None:
        return self._back_in_nonlinear_water(self.elevation)

    def _drive(self, sent: Complexes, came: Complexes) -> tuple[Complexes, float]:
        """Return the factors that undo the drive's response, and the share of the variance that they leave."""
        overall = overall_response(self.frequency, sent * self._is_free, came * self._is_free, MAX_LAG_SECONDS)
        factors = correction_factors(self.frequency, sent, came, overall, smoothing=RECORD_SMOOTHING)
        unexplained = np.linalg.norm(came * overall.inverse(self.frequency) - sent) / np.linalg.norm(sent)
        return factors, float(unexplained**2)

    def corrected(self, motion: Floats, came: Floats, miss: Miss) -> Floats:
        transfer = 1j * paddle_transfer(self.tank, self.frequency)
        sent = self.transform(motion) * transfer * self._made
        error = came - self.elevation
        came = self.elevation + (error - error[self.inside].mean()) * self._gate
        came_at_paddle = self._back_by_linear_theory(came)
        lacking = self._back_by_linear_theory(self.elevation) - came_at_paddle
        factors, unexplained = self._drive(sent, came_at_paddle)

        is_steep = error_of_a_record(self.target, self.x, self.period, self.tank) > MAX_LINEAR_ERROR
        if is_steep and can_rehearse(self.tank, self.x) and self._wanted_at_paddle is not None:
            came_at_paddle = self._back_in_nonlinear_water(came)
            if came_at_paddle is not None:
                steep_factors, steep_unexplained = self._drive(sent, came_at_paddle)
                if steep_unexplained < unexplained:
                    factors = steep_factors
                    lacking = self._wanted_at_paddle - came_at_paddle
        return np.fft.irfft(self.transform(motion) + lacking * _limited(factors) / transfer)


@dataclass(frozen=True, eq=False, kw_only=True)
class WantedFocus(WantedWave):
    """A focused group whose `crest` (m) includes its bound waves. Its components have these `amplitudes` (m).

    The free waves get the wanted amplitudes, and every component gets a crest at the middle of the window. The bound
    waves then have their crests there too. The whole motion is scaled until the crest is the wanted one.
    """

    crest: float
    amplitudes: tuple[Floats, Floats] = field(repr=False)

    def _elevation(self) -> Floats:
        amplitudes = np.interp(self.frequency, *self.amplitudes, left=0, right=0)
        phases = np.exp(-2j * np.pi * self.frequency * np.mean(self.window))
        return np.fft.irfft(amplitudes * phases) * self.crest * self.time.size / (2 * amplitudes.sum())

    def miss(self, came: Floats) -> Miss:
        height = self._crest(came) / self.crest - 1
        # A group that is in focus is symmetric in time. What is not, over the whole, is its rms error of phase.
        centred = self.transform(came * self._gate) * np.exp(2j * np.pi * self.frequency * np.mean(self.window))
        in_band = centred[(self.frequency >= self.band[0]) & (self.frequency <= self.band[1])]
        phase = float(np.arctan2(np.linalg.norm(in_band.imag), np.linalg.norm(in_band.real)) / (2 * np.pi))
        return Miss(error=max(abs(height), phase), height=height, lag=self.response(came).lag, phase=phase)

    def corrected(self, motion: Floats, came: Floats, miss: Miss) -> Floats:
        meant = self.transform(self.elevation * self._gate)
        found = self.transform(came * self._gate)
        overall = self.response(came)
        delay = np.exp(2j * np.pi * self.frequency * overall.lag)
        by_amplitude = correction_factors(self.frequency, meant, found, overall)
        by_phase = correction_factors(self.frequency, meant, found, overall, regularisation=PHASE_REGULARISATION)
        sizes = np.abs(_limited(by_amplitude * overall.gain)) ** self._is_free
        turns = np.angle(by_phase / delay)

        # Where bound waves hide the free ones, the paddle must turn further than their sum is off.
        free_amplitudes = np.abs(self.transform(motion) * paddle_transfer(self.tank, self.frequency))
        drive_gain = (np.abs(found) @ self._is_free) / (free_amplitudes @ self._is_free)
        hidden = np.abs(found) / np.maximum(drive_gain * free_amplitudes, np.finfo(float).eps)
        leverage = np.clip(hidden, 1, MAX_LEVERAGE) ** (1 - self._is_free)

        # The crest changes with the sum of the free amplitudes, and with how well their phases come together.
        by_sizes = (free_amplitudes @ sizes) / free_amplitudes.sum()
        in_phase = np.fft.irfft(found * delay * np.exp(1j * turns * self._is_free))
        expected_crest = self._crest(in_phase) * by_sizes
        scale = (self.crest / expected_crest) ** (1 / FOCUSED_GROWTH)
        return np.fft.irfft(self.transform(motion) * scale * sizes * delay * np.exp(1j * turns * leverage))


@dataclass(frozen=True, eq=False, kw_only=True)
class WantedSolitary(WantedWave):
    """A solitary wave of this `height` (m). It takes its own shape and speed, so only its stroke is corrected.

    The round of an `earlier_run`, which had another `stroke_factor`, shows how its height grows with the stroke.
    """

    fade_periods: ClassVar[float] = 0.25
    height: float
    stroke_factor: float
    earlier_run: Mapping[str, Any] | None

    def _elevation(self) -> Floats:
        # Within one `period`, the phase of sech² runs from -π to π.
        phase = 2 * np.pi * (self.time - np.mean(self.window)) / self.period
        return self.height / np.cosh(np.clip(phase, -30, 30)) ** 2

    def response(self, came: Floats) -> Response:
        meant, found = (self.transform(series * self._gate) for series in (self.elevation, came))
        return overall_response(self.frequency, meant, found, float(np.ptp(self.window)) / 2)

    def miss(self, came: Floats) -> Miss:
        height = self._crest(came) / self.height - 1
        return Miss(error=abs(height), height=height)

    def corrected(self, motion: Floats, came: Floats, miss: Miss) -> Floats:
        growth = SOLITARY_GROWTH
        if earlier := self.earlier_run:
            stroke_change = np.log(self.stroke_factor / earlier["stroke_factor"])
            if abs(stroke_change) > MIN_TELLING_CHANGE:
                growth = np.clip(np.log((1 + miss.height) / (1 + earlier["height"])) / stroke_change, *GROWTH_RANGE)
        return motion / (1 + miss.height) ** (1 / growth)


@dataclass(frozen=True, eq=False, kw_only=True)
class WantedRegular(WantedWave):
    """Regular waves whose first harmonic has this `height` (m). A crest leaves the paddle at `start`."""

    height: float
    start: float

    @cached_property
    def _carrier(self) -> Complexes:
        phase = np.angle(travel_to(self.x, self.tank, np.array([1 / self.period])))
        return np.exp(1j * (2 * np.pi * (self.time - self.start) / self.period + phase))

    def _elevation(self) -> Floats:
        return self.height / 2 * self._carrier.real

    def response(self, came: Floats) -> Response:
        samples = came[self.inside]
        weights = np.hanning(samples.size)
        first_harmonic = 2 * np.average(samples * self._carrier[self.inside].conj(), weights=weights)
        rms = np.sqrt(np.average(samples**2, weights=weights))
        lag = -np.angle(first_harmonic) * self.period / (2 * np.pi)
        return Response(2 * abs(first_harmonic) / self.height, float(lag), abs(first_harmonic) / (np.sqrt(2) * rms))

    def miss(self, came: Floats) -> Miss:
        response = self.response(came)
        return Miss(error=abs(response.gain - 1), height=response.gain - 1, lag=response.lag)

    def corrected(self, motion: Floats, came: Floats, miss: Miss) -> Floats:
        return np.fft.irfft(self.transform(motion) * Response(1 + miss.height, miss.lag or 0.0).inverse(self.frequency))


def _limited(factors: Complexes) -> Complexes:
    """Return the factors with their phases, but no further from one than a correction may be."""
    return np.clip(np.abs(factors), 1 / MAX_GAIN, 1 / MIN_GAIN) * np.exp(1j * np.angle(factors))


def _regular_window(recipe: Recipe, x: float, tank: Tank) -> tuple[float, float]:
    """Return a time in which regular waves are steady at x (m). The first and the last few are not."""
    first, last = np.add(recipe.steady, travel_seconds(x, tank, recipe.period)).tolist()
    margin = min(RAMP_PERIODS * recipe.period, (last - first) / 4)
    start = first + margin
    return start, max(min(last - margin, start + REGULAR_PERIODS * recipe.period), start + 2 * recipe.period)


def wanted_wave(signal: Signal, tank: Tank, x: float) -> WantedWave:
    """Return the wave that a signal is meant to make at x (m). Raise InputError if it has no such wave."""
    recipe = Recipe.of(signal.about)
    period = recipe.period
    height = recipe.height or 0.0
    common = {"tank": tank, "x": x, "rate": signal.rate, "signal_seconds": signal.duration}
    if recipe.target and recipe.arrival_time:
        target = Target.from_stored(recipe.target)
        window = (recipe.arrival_time, recipe.arrival_time + target.seconds)
        return WantedRecord(**common, period=period, window=window, band=target.band, target=target)
    if recipe.waves == "focused" and recipe.focus_time:
        spectrum = target_spectrum(parse_wave_options(recipe.asked).at_model_scale(), DEFAULT_REPEAT_PERIODS * period)
        return WantedFocus(
            **common,
            period=period,
            window=(recipe.focus_time - GROUP_PERIODS * period, recipe.focus_time + GROUP_PERIODS * period),
            band=(spectrum.frequency[0], spectrum.frequency[-1]),
            crest=height / 2,
            amplitudes=(spectrum.frequency, spectrum.density),
        )
    if recipe.waves == "regular":
        window = _regular_window(recipe, x, tank)
        band = (0.5 / period, 3 / period)
        return WantedRegular(**common, period=period, window=window, band=band, height=height, start=recipe.steady[0])
    if recipe.waves == "solitary":
        depth = depth_in_front_of(x, tank)
        kappa = np.sqrt(3 * height / (4 * depth**3))
        period = float(2 * np.pi / (kappa * np.sqrt(tank.gravity * (depth + height))))
        # The crest is faster than a low long wave, by the factor √(1 + H/h).
        low_wave_seconds = travel_seconds(x, tank, 1e3)
        crest_seconds = low_wave_seconds / np.sqrt(1 + height / depth)
        arrival = float(np.mean(recipe.steady) + crest_seconds)
        half_width = period / 2 + low_wave_seconds - crest_seconds
        window = (arrival - half_width, arrival + half_width)
        earlier_run = recipe.runs[-1] if recipe.runs else None
        band = (0.0, 3 / period)
        return WantedSolitary(
            **common,
            period=period,
            window=window,
            band=band,
            height=height,
            stroke_factor=recipe.stroke_factor or 1.0,
            earlier_run=earlier_run,
        )
    raise InputError(f"The description of {signal.source} lacks its wanted wave. Generate the signal again.")
