"""The driver `simulated`."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from ....plumbing import Floats, InputError, Notice
from ....theory import breaking_height
from ...records.record import Channel
from ...setup.model import Tank
from ...setup.tank_file import driver_settings, require_depth
from ...wavemaker.playback.position_lock import marks_left
from ...wavemaker.signal import Signal, frequency_range
from ..interface import Block, Sampling, stopped_early, wanted_rate
from ..timing import Pace
from .paddle import Paddle, Played
from .probes import FULL_SCALE, Faults, Probes, converted, index_of
from .response import line_for, moved_channels
from .settings import SimulatorSettings
from .surface import PASSED, SimulatedSurface

HIGHEST_RATE = 100_000.0
# The paddle's channel, unless it has a gain, shows the wave that is asked for at this many metres a volt.
PADDLE_GAIN = 0.02


class SimulatedFlume:
    """Samples are made a second at a time, so that they are the same at any pace. Its controls suit any thread."""

    def __init__(self, tank: Tank) -> None:
        self._tank, self.settings = require_depth(tank), driver_settings(tank, SimulatorSettings)
        settings, self._rate = self.settings, wanted_rate(tank)
        if self._rate > HIGHEST_RATE:
            raise InputError(f"{tank.source}: the simulated card runs at up to {HIGHEST_RATE:g} Hz. Lower the rate.")
        highest = float(breaking_height(settings.period, tank.depth, gravity=tank.gravity))
        self.height = settings.height or min(0.04, highest / 4)
        if self.height > highest:
            raise InputError(
                f"{tank.source}, [device.simulated]: waves {self.height:g} m high at {settings.period:g} s would "
                f"break. Give a height in metres below {highest:.3g}."
            )
        self._size, self._lock = max(round(self._rate), 1), threading.Lock()
        self._probes = Probes(tank, settings)
        gain, offset = self._probes.gains().T
        self._faults = Faults(tank, settings, self._rate, -offset / gain, self.height / 2 / np.abs(gain))
        self._position, self._made, self._chunk = 0, 0, np.empty((0, 0))
        self._paddle, self._main, self._ends = Paddle(settings, self.height), 1 / settings.period, 0.0
        self._parked, self._lines = 0.0, {channel.name: line_for(channel, tank) for channel in moved_channels(tank)}

    def load(self, signal: Signal) -> None:
        """In place of the settings' waves."""
        _, middle, highest = frequency_range(signal, self._tank)
        self._paddle.played = Played(signal, self._tank)
        self._main = max(middle, highest / PASSED)
        self._ends = signal.duration

    def where(self) -> Floats:
        """The paddle's position (m). Its mark keeps this, as a real card keeps its voltage."""
        played = self._paddle.played
        return np.array([played.position(self._position / self._rate) if played and self.playing else self._parked])

    def held(self) -> Floats | None:
        """Where the last mark has left it."""
        marks = sorted(marks_left(self._tank), key=lambda mark: mark.path.stat().st_mtime)
        return marks[-1].position if marks else np.zeros(1)

    def load_parking(self, motion: Signal) -> None:
        """It makes no waves worth simulating."""
        self._parking, self._parked = motion, float(motion.displacement[0, 0])

    def park(self, stop: Callable[[], bool]) -> bool:
        """It takes as long as a real paddle would."""
        motion, sent = self._parking.displacement[0], 0
        pace = Pace(self._parking.rate * self.settings.speed)
        while sent < motion.size and not stop():
            sent += pace.due(sent, motion.size - sent) if self.settings.realtime else motion.size
            self._parked = float(motion[max(sent - 1, 0)])
        return sent == motion.size

    def zero(self) -> None:
        """There is no output to set."""

    @property
    def playing(self) -> bool:
        """Whether a signal has still to end."""
        return self._position < self._ends * self._rate - 1

    def bring_to_rest(self) -> Notice | None:
        """From the first sample that is not made yet. The paddle is then taken to be at rest."""
        if not (self.playing and self._paddle.played and self._made):
            self._ends = 0.0
            return None
        with self._lock:
            self._paddle.played.stop(self._now)
            self._water.replan()
        self._ends = 0.0
        return stopped_early(self._now)

    def start(self) -> Sampling:
        """With no signal the paddle starts by itself, after the calm that its settings give."""
        tank, settings = self._tank, self.settings
        self._water = SimulatedSurface(tank, settings, self._paddle, self._main, self._rate, self._size)
        if not self._paddle.played:
            self.start_paddle()
        self._pace = Pace(self._rate * settings.speed)
        gains = dict(zip((probe.name for probe in tank.probes), self._probes.gains().tolist(), strict=True))
        gains |= {name: list(line) for name, line in self._lines.items()}
        return Sampling(
            rate=self._rate,
            channels=tuple(Channel(sensor.name, "V", range=(-FULL_SCALE, FULL_SCALE)) for sensor in tank.sensors),
            device={"model": "simulated flume", **settings.model_dump(), "height": self.height, "gains": gains},
            simulated=True,
            paced=settings.realtime,
            ahead=3600 * settings.hours,
        )

    @property
    def _now(self) -> float:
        """The time of the first sample that is not made yet."""
        return self._made * self._size / self._rate

    def start_paddle(self, after: float | None = None) -> None:
        """Make waves from `after` seconds on; by default, after the settings' calm."""
        with self._lock:
            self._paddle.stop(self._now)
            self._paddle.start(self._now + (self.settings.start if after is None else after))
            self._water.replan()

    def stop_paddle(self) -> None:
        """Make no more waves. Those in the flume die away in their own time."""
        with self._lock:
            self._paddle.stop(self._now)
            self._water.replan()

    def set_level(self, probes: Sequence[str], level: float) -> None:
        """Raise or lower these probes until the still water stands `level` (m) above their zero."""
        with self._lock:
            self._probes.move([index_of(name, self._tank) for name in probes], level, self._now)

    def _make(self) -> Floats:
        first, count = self._made * self._size, len(self._tank.probes)
        water = self._water.chunk(self._made)
        volts = self._probes.volts(water[:count], (first + np.arange(self._size)) / self._rate)
        self._faults.spoil(volts, first)
        if others := [channel for channel in self._tank.channels if channel in self._tank.sensors]:
            volts = np.vstack([volts, self._probes.idle(len(others), self._size)])
        moved = dict(zip(self._lines, water[count:-1], strict=True))
        for row, other in enumerate(others, start=count):
            if other.name in moved:
                gain, offset = self._lines[other.name]
                volts[row] += ((-1 if other.reversed else 1) * moved[other.name] - offset) / gain
            elif "paddle" in other.name.casefold():
                volts[row] += (water[-1] - other.offset) / (other.gain or PADDLE_GAIN)
        self._made += 1
        return converted(volts)

    def read(self) -> Block:
        """The next samples. It never ends, unless by a fault that was asked for."""
        first, end = self._faults.passable(self._position)
        number, start = divmod(first, self._size)
        count = int(min(self._size - start, end - first))
        if self.settings.realtime and not (count := self._pace.due(first, count)):
            return Block(self._position, np.empty((len(self._tank.sensors), 0)))
        with self._lock:
            while self._made <= number:
                self._chunk = self._make()
        self._position = first + count
        return Block(first, self._chunk[:, start : start + count])

    def close(self) -> None:
        """Nothing is held open."""
