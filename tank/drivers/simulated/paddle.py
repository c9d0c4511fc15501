"""The wave that the paddle sends out, as a function of time."""

import numpy as np

from ....plumbing import Floats
from ...setup.model import Tank
from ...wavemaker.playback.halting import deceleration_for, halt
from ...wavemaker.signal import Signal, linear_waves, long_crested_motion
from ...wavemaker.synthesis.options import WaveOptions
from ...wavemaker.synthesis.random_seas import Target, random_sea
from ...wavemaker.waveforms import RAMP_PERIODS, bursts, faded
from .settings import SimulatorSettings

# An irregular sea repeats after this many peak periods.
SEA_PERIODS = 1024
# Waves are interpolated between this many points a period; a signal's between this many for each of its samples.
_POINTS_PER_PERIOD, _FINER = 256, 4


class Played:
    """The waves of a signal that starts at time zero."""

    def __init__(self, signal: Signal, tank: Tank) -> None:
        self._tank, self._rate, self._deceleration = tank, signal.rate, deceleration_for(signal, tank)
        self._follow(long_crested_motion(signal, "the simulated flume"))

    def _follow(self, displacement: Floats) -> None:
        self._displacement, self._waves = displacement, linear_waves(displacement, self._rate, self._tank, _FINER)

    def stop(self, time: float) -> None:
        """Brake from here, and go back to rest."""
        kept = self._displacement[None, : int(time * self._rate) + 1]
        self._follow(np.append(kept, halt(kept, self._rate, self._deceleration, self._tank)))

    def position(self, time: float) -> float:
        """Where (m) the paddle is."""
        return float(self._displacement[min(int(time * self._rate), self._displacement.size - 1)])

    def elevation(self, time: Floats) -> Floats:
        """The wave at the paddle (m)."""
        return np.interp(time * self._rate * _FINER, np.arange(self._waves.size), self._waves, left=0, right=0)


class Paddle:
    """It makes the settings' waves in spells, each of which begins afresh; or it has a signal `played` to it."""

    def __init__(self, settings: SimulatorSettings, height: float) -> None:
        self._settings, self._height = settings, height
        self._spells: list[tuple[float, float]] = []
        self._repeat, self._sea = settings.repeat_period or SEA_PERIODS * settings.period, np.zeros(2)
        self.played: Played | None = None
        if settings.waves == "irregular":
            waves = WaveOptions(
                waves="irregular", period=settings.period, height=height, gamma=settings.gamma, seed=settings.seed
            )
            size = round(_POINTS_PER_PERIOD * self._repeat / settings.period)
            self._sea = random_sea(waves, Target.of(waves, self._repeat)).series(size / self._repeat, 0, size + 1)

    def start(self, time: float) -> None:
        """Begin a spell at `time`, ending any other."""
        self.stop(time)
        self._spells.append((time, time + (self._settings.seconds or np.inf)))

    def stop(self, time: float) -> None:
        """Ramp down from `time`. A spell that has not begun by then never does."""
        self._spells = [(on, min(off, time)) for on, off in self._spells if on < time]

    def elevation(self, time: Floats) -> Floats:
        """The wave at the paddle (m). Spells that were over before these times are forgotten."""
        ramp = RAMP_PERIODS * self._settings.period
        elevation = self.played.elevation(time) if self.played else np.zeros(time.size)
        self._spells = [(on, off) for on, off in self._spells if off + ramp > time[0]]
        for on, off in self._spells:
            rises = on - ramp * (self._settings.waves == "burst")  # which starts at full height
            elevation += (time >= on) * faded(time, rises, off, ramp) * self._signal(time - on)
        return elevation

    def _signal(self, time: Floats) -> Floats:
        settings = self._settings
        if settings.waves in ("irregular", "none"):
            return np.interp(time % self._repeat, np.linspace(0, self._repeat, self._sea.size), self._sea)
        if settings.waves == "burst":
            return self._height / 2 * bursts(time, settings.period, settings.strokes, settings.every)
        return self._height / 2 * np.sin(2 * np.pi * time / settings.period)
