"""The wave that the simulated paddle sends out, as a function of time."""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats
from ...setup.model import Tank
from ...wavemaker.playback.halting import deceleration_for, halting_motion
from ...wavemaker.signal import Signal, linear_waves, long_crested_motion
from ...wavemaker.synthesis.options import WaveOptions
from ...wavemaker.synthesis.random_seas import long_crested_sea, target_spectrum
from ...wavemaker.waveforms import RAMP_PERIODS, burst_train, ramp_envelope
from .settings import SimulatorSettings

# By default, an irregular sea repeats after this many peak periods.
DEFAULT_REPEAT_PERIODS = 1024
# An irregular sea is interpolated between this many points in each peak period.
_POINTS_PER_PERIOD = 256
# The waves of a played signal are interpolated between this many points for each of its samples.
_OVERSAMPLING = 4
# A drive whose gain varies with frequency moves on for up to this long (s) after its signal.
_SETTLING_SECONDS = 5.0


def drive_response(settings: SimulatorSettings, frequency: Floats) -> Complexes:
    """Return the paddle's true motion over the requested one at each frequency (Hz), as a factor on exp(+iωt)."""
    gain_frequency, gain = np.transpose(sorted(settings.wavemaker or [(0.0, 1.0)]))
    return np.interp(frequency, gain_frequency, gain) * np.exp(-2j * np.pi * frequency * settings.lag)


def driven_motion(displacement: Floats, rate: float, settings: SimulatorSettings) -> Floats:
    """Return the paddle's true motion (m) for a requested one at this `rate` (Hz). Both end at rest."""
    count = displacement.size + round((settings.lag + _SETTLING_SECONDS) * rate)
    size = 2 ** count.bit_length()
    spectrum = np.fft.rfft(displacement, size) * drive_response(settings, np.fft.rfftfreq(size, 1 / rate))
    return np.fft.irfft(spectrum)[:count]


class PlayedSignal:
    """The paddle's position and its waves, for a signal that starts at time zero."""

    def __init__(self, signal: Signal, tank: Tank) -> None:
        self._tank = tank
        self.rate = signal.rate
        self._deceleration = deceleration_for(signal, tank)
        self._set_motion(long_crested_motion(signal, "the simulated flume"))

    def _set_motion(self, displacement: Floats) -> None:
        self.displacement = displacement
        self._elevation = linear_waves(displacement, self.rate, self._tank, _OVERSAMPLING)

    def stop(self, time: float) -> None:
        """Replace the motion after this time (s) by braking and a return to rest."""
        sent = self.displacement[None, : int(time * self.rate) + 1]
        self._set_motion(np.append(sent, halting_motion(sent, self.rate, self._deceleration, self._tank)))

    def position(self, time: float) -> float:
        """Return the paddle's position (m) at a time (s)."""
        return float(self.displacement[min(int(time * self.rate), self.displacement.size - 1)])

    def elevation(self, time: Floats) -> Floats:
        """Return the wave (m) at the paddle at these times (s)."""
        index = time * self.rate * _OVERSAMPLING
        return np.interp(index, np.arange(self._elevation.size), self._elevation, left=0, right=0)


class _RunningInterval(NamedTuple):
    """The times (s) at which the paddle begins to ramp up and to ramp down."""

    on: float
    off: float


class SimulatedPaddle:
    """A paddle that makes the waves in the settings, or those of a `played` signal.

    The waves in the settings can be switched on and off. Each time they start again from their beginning.
    """

    def __init__(self, settings: SimulatorSettings, height: float) -> None:
        self._settings = settings
        self._height = height
        self._intervals: list[_RunningInterval] = []
        self._repeat_period = settings.repeat_period or DEFAULT_REPEAT_PERIODS * settings.period
        self._sea = self._one_repeat_of_sea() if settings.waves == "irregular" else np.zeros(2)
        self.played: PlayedSignal | None = None

    def _one_repeat_of_sea(self) -> Floats:
        """Return the elevation (m) at even steps over one repeat period, with both ends included."""
        settings = self._settings
        options = WaveOptions(
            waves="irregular", period=settings.period, height=self._height, gamma=settings.gamma, seed=settings.seed
        )
        components = long_crested_sea(options, target_spectrum(options, self._repeat_period))
        steps = round(_POINTS_PER_PERIOD * self._repeat_period / settings.period)
        return components.time_series(steps / self._repeat_period, 0, steps + 1)

    def start(self, time: float) -> None:
        """Start the waves at this time (s). Any earlier waves stop then."""
        self.stop(time)
        self._intervals.append(_RunningInterval(time, time + (self._settings.seconds or np.inf)))

    def stop(self, time: float) -> None:
        """Ramp the waves down from this time (s). Waves that have not started by then never do."""
        self._intervals = [_RunningInterval(on, min(off, time)) for on, off in self._intervals if on < time]

    def elevation(self, time: Floats) -> Floats:
        """Return the wave (m) at the paddle at these times (s). Waves that ended before them are forgotten."""
        ramp = RAMP_PERIODS * self._settings.period
        elevation = self.played.elevation(time) if self.played else np.zeros(time.size)
        self._intervals = [interval for interval in self._intervals if interval.off + ramp > time[0]]
        for on, off in self._intervals:
            # A burst starts at full height.
            ramp_start = on - ramp if self._settings.waves == "burst" else on
            envelope = np.where(time >= on, ramp_envelope(time, ramp_start, off, ramp), 0.0)
            elevation += envelope * self._waves_at_full_height(time - on)
        return elevation

    def _waves_at_full_height(self, time: Floats) -> Floats:
        settings = self._settings
        if settings.waves == "regular":
            return self._height / 2 * np.sin(2 * np.pi * time / settings.period)
        if settings.waves == "burst":
            return self._height / 2 * burst_train(time, settings.period, settings.strokes, settings.every)
        sea_time = np.linspace(0, self._repeat_period, self._sea.size)
        return np.interp(time % self._repeat_period, sea_time, self._sea)
