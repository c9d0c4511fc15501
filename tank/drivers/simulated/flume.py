"""The driver `simulated`."""

import threading
from collections.abc import Callable, Sequence
from math import ceil

import numpy as np

from ....plumbing import Complexes, Floats, InputError, Notice
from ....theory import breaking_height
from ...records.record import Channel
from ...setup.geometry import body_width
from ...setup.model import Tank
from ...setup.sensors import Instrument
from ...setup.tank_file import driver_settings, require_depth
from ...setup.units import KIND_DIMENSIONS, parse_unit
from ...wavemaker.playback.position_lock import leftover_locks
from ...wavemaker.signal import Signal, frequency_range
from ..interface import Block, Sampling, fast_group, requested_rate, signal_stopped_notice
from ..timing import Pacer
from .impacts import Impact
from .nonlinear import NonlinearSurface, check_nonlinear_tank
from .paddle import PlayedSignal, SimulatedPaddle
from .probes import FULL_SCALE_VOLTS, FaultInjector, SimulatedProbes, digitise, probe_index
from .response import flume_response, section_channels, wall_channels
from .settings import SimulatorSettings
from .surface import PASSBAND_MULTIPLE, SimulatedSurface
from .wall import SimulatedWall

MAX_RATE = 100_000.0
# By default the waves are this high (m), or a quarter of the breaking height if that is less.
DEFAULT_HEIGHT = 0.04
# A channel for the paddle shows the requested wave. Unless it has a gain of its own, it has this one (m/V).
PADDLE_CHANNEL_GAIN = 0.02


def _channel_calibration(channel: Instrument, typical_gain: float) -> tuple[float, float]:
    """Return a channel's gain and offset in SI units. They come from the tank file, if it gives them."""
    if not (channel.gain or channel.points):
        return typical_gain, 0.0
    points = channel.points or [(0, channel.offset), (1, channel.offset + (channel.gain or 0))]
    volts, values = np.transpose(points)
    unit = parse_unit(channel.unit or "")
    gain, offset = np.polyfit(volts, values * (unit.size if unit else 1), 1).tolist()
    return gain, offset


def _section_gain(channel: Instrument, tank: Tank) -> float:
    """Return a gain, in SI units per volt, that suits one of the channels of a section in this depth."""
    force_per_volt = tank.density * tank.gravity * (body_width(tank) or 1) * tank.depth**2 / 40
    if channel.kind == "force":
        return force_per_volt
    if channel.kind == "moment":
        return force_per_volt * tank.depth / 5
    motion_per_volt = 0.1 if channel.axis == "y" else tank.depth / 20
    # Each time derivative multiplies the motion by a typical angular frequency of 5 rad/s.
    derivatives = KIND_DIMENSIONS[channel.kind or ""][1]
    return motion_per_volt * 5**derivatives


def _shows_paddle(channel: Instrument) -> bool:
    return "paddle" in channel.name.casefold()


class SimulatedFlume:
    """The driver `simulated`. It is a Driver, a Player and a Parker.

    Samples are computed in chunks of one second, so that they are the same at any pace. `start_paddle`, `stop_paddle`
    and `set_level` stand for the actions of an operator, and may be called from any thread.
    """

    gives_fast_group = True

    def __init__(self, tank: Tank) -> None:
        self._tank = require_depth(tank)
        settings = self.settings = driver_settings(tank, SimulatorSettings)
        if settings.nonlinear:
            check_nonlinear_tank(tank, settings)
        self._rate = requested_rate(tank)
        group = fast_group(tank)
        self._fast_factor = group.factor
        if self._rate * group.factor > MAX_RATE:
            raise InputError(f"{tank.source}: the simulated card runs at up to {MAX_RATE:g} Hz. Lower the rate.")
        breaking = float(breaking_height(settings.period, tank.depth, gravity=tank.gravity))
        self.height = settings.height or min(DEFAULT_HEIGHT, breaking / 4)
        if self.height > breaking:
            raise InputError(
                f"{tank.source}, [device.simulated]: waves {self.height:g} m high at {settings.period:g} s would "
                f"break. Give a height in metres below {breaking:.3g}."
            )
        self._probes = SimulatedProbes(tank, settings)
        gain, offset = self._probes.gains_and_offsets().T
        self._faults = FaultInjector(tank, settings, self._rate, -offset / gain, self.height / 2 / np.abs(gain))
        self._paddle = SimulatedPaddle(settings, self.height)
        self._main_frequency = 1 / settings.period
        self._signal_seconds = 0.0
        self._idle_paddle_position = 0.0

        channels = {row: sensor for row, sensor in enumerate(tank.sensors) if isinstance(sensor, Instrument)}
        self._fast_channels = [channels[row] for row in group.rows]
        self._slow_channels = [channels[row] for row in group.other_rows if row in channels]
        on_section = section_channels(tank)
        self._section_rows = {channel.name: row for row, channel in enumerate(on_section, start=len(tank.probes))}
        gains = {channel: _section_gain(channel, tank) for channel in on_section}
        on_wall = wall_channels(tank)
        self._wall = SimulatedWall(tank, settings, on_wall) if on_wall else None
        if self._wall:
            gains |= {channel: self._wall.typical_gain(channel) for channel in on_wall}
        self._calibrations = {channel.name: _channel_calibration(channel, gain) for channel, gain in gains.items()}

        self._lock = threading.Lock()
        self._chunk_size = max(round(self._rate), 1)
        self._chunk_count = 0
        self._chunk = Block(0, np.empty((0, 0)))
        self._position = 0

    def start(self) -> Sampling:
        """Start sampling. If no signal is loaded, the paddle starts by itself at the time that the settings give."""
        tank = self._tank
        settings = self.settings
        self._surface = self._new_surface(1)
        is_wanted_fast = any(each.name in self._section_rows or _shows_paddle(each) for each in self._fast_channels)
        self._fast_surface = self._new_surface(self._fast_factor) if is_wanted_fast else None
        self._nonlinear = None
        if settings.nonlinear:
            self._nonlinear = NonlinearSurface(
                tank, settings, self._paddle, self._main_frequency, self._rate, self._chunk_size
            )
        if self._wall:
            self._wall.start(self._paddle, self._main_frequency)
        if not self._paddle.played:
            self.start_paddle()
        self._pace = Pacer(self._rate * settings.speed)
        probe_names = [probe.name for probe in tank.probes]
        gains = dict(zip(probe_names, self._probes.gains_and_offsets().tolist(), strict=True))
        gains |= {name: list(calibration) for name, calibration in self._calibrations.items()}
        input_range = (-FULL_SCALE_VOLTS, FULL_SCALE_VOLTS)
        return Sampling(
            rate=self._rate,
            channels=tuple(Channel(sensor.name, "V", range=input_range) for sensor in tank.sensors),
            device={"model": "simulated flume", **settings.model_dump(), "height": self.height, "gains": gains},
            simulated=True,
            paced=settings.realtime,
            ahead=3600 * settings.hours,
            fast_factor=self._fast_factor,
        )

    def _new_surface(self, factor: int) -> SimulatedSurface:
        """Return the source of the waves at the probes and the section, at this multiple of the probes' rate."""
        return SimulatedSurface(
            self._tank,
            self.settings,
            self._paddle,
            self._sensor_response,
            self._main_frequency,
            self._rate * factor,
            self._chunk_size * factor,
        )

    def _sensor_response(self, frequency: Floats) -> Complexes:
        """Return the response of the probes and of the section's channels, by sensor and frequency (Hz)."""
        tank = self._tank
        settings = self.settings
        delays = [0.0] * len(tank.probes) + [channel.delay or 0.0 for channel in section_channels(tank)]
        response = np.exp(2j * np.pi * np.outer(delays, frequency))
        if settings.waves != "none" or self._paddle.played:
            response *= flume_response(tank, frequency, self._main_frequency, settings.beach, settings.paddle)
        return response

    def read(self) -> Block:
        """Return the next samples. The stream never ends, except by a fault in the settings."""
        first, end = self._faults.deliverable_span(self._position)
        chunk_number, start = divmod(first, self._chunk_size)
        count = int(min(self._chunk_size - start, end - first))
        if self.settings.realtime:
            count = self._pace.wait_for_samples(first, count)
            if not count:
                return Block(self._position, np.empty((len(self._tank.probes) + len(self._slow_channels), 0)))
        with self._lock:
            while self._chunk_count <= chunk_number:
                self._chunk = self._compute_chunk()
        self._position = first + count
        fast = self._chunk.fast
        if fast is not None:
            fast = fast[:, start * self._fast_factor : (start + count) * self._fast_factor]
        return Block(first, self._chunk.volts[:, start : start + count], fast=fast)

    def _compute_chunk(self) -> Block:
        """Return the next chunk of volts."""
        first = self._chunk_count * self._chunk_size
        time = (first + np.arange(self._chunk_size)) / self._rate
        probe_count = len(self._tank.probes)
        surface = self._surface.chunk(self._chunk_count)
        if self._nonlinear:
            surface[:probe_count] = self._nonlinear.chunk(self._chunk_count)
        volts = self._probes.to_volts(surface[:probe_count], time)
        self._faults.apply(volts, first)
        if self._wall:
            self._wall.advance(first / self._rate, (first + self._chunk_size) / self._rate)
        if self._slow_channels:
            volts = np.vstack([volts, self._channel_volts(self._slow_channels, surface, time)])

        fast = None
        if self._fast_channels:
            fast_time = (first + np.arange(self._chunk_size * self._fast_factor) / self._fast_factor) / self._rate
            fast_surface = self._fast_surface.chunk(self._chunk_count) if self._fast_surface else surface
            fast = digitise(self._channel_volts(self._fast_channels, fast_surface, fast_time))
        self._chunk_count += 1
        return Block(first, digitise(volts), fast=fast)

    def _channel_volts(self, channels: list[Instrument], surface: Floats, time: Floats) -> Floats:
        """Return the volts of these channels at these times (s), at which `surface` holds the rows of the waves."""
        volts = self._probes.idle_inputs(len(channels), time.size)
        for row, channel in enumerate(channels):
            if channel.name in self._section_rows:
                volts[row] += self._to_volts(channel, surface[self._section_rows[channel.name]])
            elif self._wall and channel.name in self._calibrations:
                volts[row] += self._to_volts(channel, self._wall.reading(channel, time))
            elif _shows_paddle(channel):
                volts[row] += (surface[-1] - channel.offset) / (channel.gain or PADDLE_CHANNEL_GAIN)
        return volts

    def _to_volts(self, channel: Instrument, values: Floats) -> Floats:
        gain, offset = self._calibrations[channel.name]
        return (channel.sign * values - offset) / gain

    def _discard_future(self) -> None:
        """Forget the waves that have been computed ahead, because the paddle's future motion has changed."""
        for surface in (self._surface, self._fast_surface, self._nonlinear, self._wall.surface if self._wall else None):
            if surface:
                surface.discard_future()

    def close(self) -> None:
        """Do nothing, because nothing is held open."""

    @property
    def _next_chunk_time(self) -> float:
        """The time (s) of the first sample that has not been computed yet. Any change takes effect from then."""
        return self._chunk_count * self._chunk_size / self._rate

    def start_paddle(self, after: float | None = None) -> None:
        """Start the waves `after` so many seconds. The default is `start` in the settings."""
        delay = self.settings.start if after is None else after
        with self._lock:
            self._paddle.stop(self._next_chunk_time)
            self._paddle.start(self._next_chunk_time + delay)
            self._discard_future()

    def stop_paddle(self) -> None:
        """Stop making waves. Those that are in the flume die away in their own time."""
        with self._lock:
            self._paddle.stop(self._next_chunk_time)
            self._discard_future()

    def set_level(self, probes: Sequence[str], level: float) -> None:
        """Raise or lower these probes until the still water stands `level` (m) above their zero."""
        with self._lock:
            self._probes.move([probe_index(name, self._tank) for name in probes], level, self._next_chunk_time)

    def load(self, signal: Signal) -> None:
        """Accept a signal, whose waves replace those in the settings."""
        frequencies = frequency_range(signal, self._tank)
        self._paddle.played = PlayedSignal(signal, self._tank)
        self._main_frequency = max(frequencies.median, frequencies.high / PASSBAND_MULTIPLE)
        self._signal_seconds = signal.duration

    @property
    def playing(self) -> bool:
        """Whether a signal has not ended yet."""
        return self._position < self._signal_seconds * self._rate - 1

    def bring_to_rest(self) -> Notice | None:
        """Brake from the next chunk onwards, and return to rest. The paddle counts as being at rest at once."""
        if not (self.playing and self._paddle.played and self._chunk_count):
            self._signal_seconds = 0.0
            return None
        with self._lock:
            self._paddle.played.stop(self._next_chunk_time)
            self._discard_future()
        self._signal_seconds = 0.0
        return signal_stopped_notice(self._next_chunk_time)

    def live_position(self) -> Floats:
        """Return the paddle's position (m). The position lock stores this, just as a real card keeps its voltage."""
        played = self._paddle.played
        if played and self.playing:
            return np.array([played.position(self._position / self._rate)])
        return np.array([self._idle_paddle_position])

    def held_position(self) -> Floats | None:
        """Return the position (m) in the latest position lock, or zero if there is none."""
        locks = sorted(leftover_locks(self._tank), key=lambda lock: lock.path.stat().st_mtime)
        return locks[-1].position if locks else np.zeros(1)

    def load_parking(self, motion: Signal) -> None:
        """Accept a motion to rest. It is too slow to make waves that are worth simulating."""
        self._parking = motion
        self._idle_paddle_position = float(motion.displacement[0, 0])

    def park(self, stop: Callable[[], bool]) -> bool:
        """Follow the parking motion at the pace of a real paddle, and return whether it was completed."""
        motion = self._parking.displacement[0]
        pacer = Pacer(self._parking.rate * self.settings.speed)
        sent = 0
        while sent < motion.size and not stop():
            sent += pacer.wait_for_samples(sent, motion.size - sent) if self.settings.realtime else motion.size
            self._idle_paddle_position = float(motion[max(sent - 1, 0)])
        return sent == motion.size

    def zero(self) -> None:
        """Do nothing, because there is no output to set."""


def built_impacts(tank: Tank, seconds: float) -> list[Impact]:
    """Return the impacts whose peaks lie in the first so many seconds of a run with the waves in the settings."""
    flume = SimulatedFlume(tank)
    flume.start()
    wall = flume._wall
    if not wall:
        return []
    impacts = []
    for second in range(ceil(seconds)):
        wall.advance(second, second + 1)
        impacts += [impact for impact in wall.impacts if second <= impact.time < min(second + 1, seconds)]
    return impacts
