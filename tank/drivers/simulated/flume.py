"""The driver `simulated`."""

import threading
from collections.abc import Callable, Sequence

import numpy as np

from ....plumbing import Floats, InputError, Notice
from ....theory import breaking_height
from ...records.record import Channel
from ...setup.geometry import body_width
from ...setup.model import Tank
from ...setup.sensors import Instrument
from ...setup.tank_file import driver_settings, require_depth
from ...setup.units import KIND_DIMENSIONS, parse_unit
from ...wavemaker.playback.position_lock import leftover_locks
from ...wavemaker.signal import Signal, frequency_range
from ..interface import Block, Sampling, requested_rate, signal_stopped_notice
from ..timing import Pacer
from .paddle import PlayedSignal, SimulatedPaddle
from .probes import FULL_SCALE_VOLTS, FaultInjector, SimulatedProbes, digitise, probe_index
from .response import section_channels
from .settings import SimulatorSettings
from .surface import PASSBAND_MULTIPLE, SimulatedSurface

MAX_RATE = 100_000.0
# By default the waves are this high (m), or a quarter of the breaking height if that is less.
DEFAULT_HEIGHT = 0.04
# A channel for the paddle shows the requested wave. Unless it has a gain of its own, it has this one (m/V).
PADDLE_CHANNEL_GAIN = 0.02


def _channel_calibration(channel: Instrument, tank: Tank) -> tuple[float, float]:
    """Return the gain and the offset of one of the section's channels, in SI units.

    They come from the tank file. If it gives none, the gain is one that suits a model in this depth.
    """
    if channel.gain or channel.points:
        points = channel.points or [(0, channel.offset), (1, channel.offset + (channel.gain or 0))]
        volts, values = np.transpose(points)
        unit = parse_unit(channel.unit or "")
        gain, offset = np.polyfit(volts, values * (unit.size if unit else 1), 1).tolist()
        return gain, offset
    force_per_volt = tank.density * tank.gravity * (body_width(tank) or 1) * tank.depth**2 / 40
    if channel.kind == "force":
        return force_per_volt, 0.0
    if channel.kind == "moment":
        return force_per_volt * tank.depth / 5, 0.0
    motion_per_volt = 0.1 if channel.axis == "y" else tank.depth / 20
    # Each time derivative multiplies the motion by a typical angular frequency of 5 rad/s.
    derivatives = KIND_DIMENSIONS[channel.kind or ""][1]
    return motion_per_volt * 5**derivatives, 0.0


class SimulatedFlume:
    """The driver `simulated`. It is a Driver, a Player and a Parker.

    Samples are computed in chunks of one second, so that they are the same at any pace. `start_paddle`, `stop_paddle`
    and `set_level` stand for the actions of an operator, and may be called from any thread.
    """

    def __init__(self, tank: Tank) -> None:
        self._tank = require_depth(tank)
        settings = self.settings = driver_settings(tank, SimulatorSettings)
        self._rate = requested_rate(tank)
        if self._rate > MAX_RATE:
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
        self._calibrations = {channel.name: _channel_calibration(channel, tank) for channel in section_channels(tank)}
        self._main_frequency = 1 / settings.period
        self._signal_seconds = 0.0
        self._idle_paddle_position = 0.0

        self._lock = threading.Lock()
        self._chunk_size = max(round(self._rate), 1)
        self._chunk_count = 0
        self._chunk = np.empty((0, 0))
        self._position = 0

    def start(self) -> Sampling:
        """Start sampling. If no signal is loaded, the paddle starts by itself at the time that the settings give."""
        tank = self._tank
        settings = self.settings
        self._surface = SimulatedSurface(
            tank, settings, self._paddle, self._main_frequency, self._rate, self._chunk_size
        )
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
        )

    def read(self) -> Block:
        """Return the next samples. The stream never ends, except by a fault in the settings."""
        first, end = self._faults.deliverable_span(self._position)
        chunk_number, start = divmod(first, self._chunk_size)
        count = int(min(self._chunk_size - start, end - first))
        if self.settings.realtime:
            count = self._pace.wait_for_samples(first, count)
            if not count:
                return Block(self._position, np.empty((len(self._tank.sensors), 0)))
        with self._lock:
            while self._chunk_count <= chunk_number:
                self._chunk = self._compute_chunk()
        self._position = first + count
        return Block(first, self._chunk[:, start : start + count])

    def _compute_chunk(self) -> Floats:
        """Return the next chunk of volts, with a row for each sensor."""
        tank = self._tank
        first = self._chunk_count * self._chunk_size
        time = (first + np.arange(self._chunk_size)) / self._rate
        probe_count = len(tank.probes)
        surface = self._surface.chunk(self._chunk_count)
        volts = self._probes.to_volts(surface[:probe_count], time)
        self._faults.apply(volts, first)

        channels = [channel for channel in tank.channels if channel in tank.sensors]
        if channels:
            volts = np.vstack([volts, self._probes.idle_inputs(len(channels), self._chunk_size)])
        section_responses = dict(zip(self._calibrations, surface[probe_count:-1], strict=True))
        wave_at_paddle = surface[-1]
        for row, channel in enumerate(channels, start=probe_count):
            if channel.name in section_responses:
                gain, offset = self._calibrations[channel.name]
                sign = -1 if channel.reversed else 1
                volts[row] += (sign * section_responses[channel.name] - offset) / gain
            elif "paddle" in channel.name.casefold():
                volts[row] += (wave_at_paddle - channel.offset) / (channel.gain or PADDLE_CHANNEL_GAIN)
        self._chunk_count += 1
        return digitise(volts)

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
            self._surface.discard_future()

    def stop_paddle(self) -> None:
        """Stop making waves. Those that are in the flume die away in their own time."""
        with self._lock:
            self._paddle.stop(self._next_chunk_time)
            self._surface.discard_future()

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
            self._surface.discard_future()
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
