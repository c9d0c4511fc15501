"""From water to volts, through probes with flaws of their own and a 16-bit converter.

Faults that can be switched on, to rehearse a bad day.
"""

import zlib

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...setup.model import Tank
from ...setup.sensors import Probe
from ...setup.units import name_key
from ..interface import DeviceError
from .settings import Flaws, SimulatedFault, SimulatorSettings

FULL_SCALE, STEP = 10.0, 10.0 / 32768
MAINS = 50.0
# A probe is moved in this many seconds, and stirs the water by a share of the move that dies away in about as long.
MOVE_SECONDS, STIRRED, STIR_PERIOD = 1.5, 0.03, 0.7


def index_of(name: str, tank: Tank) -> int:
    """The place of a probe that the simulator's settings name."""
    keys = [name_key(probe.name) for probe in tank.probes]
    if name_key(name) not in keys:
        names = join_names(probe.name for probe in tank.probes)
        raise InputError(f"{tank.source}, [device.simulated]: there is no probe {name!r}. Name one of {names}.")
    return keys.index(name_key(name))


def _dealt(probe: Probe, depth: float) -> Flaws:
    """From the probe's name and not the seed, so that a calibration holds from one run to the next."""
    random = np.random.default_rng(zlib.crc32(probe.name.encode()))
    gain, offset, curvature, drift, noise, hum = random.uniform(-1, 1, 6)
    sign = probe.sign
    return Flaws(
        gain=sign * (probe.gain or depth / 20 * (1 + 0.2 * gain)),
        offset=sign * (probe.offset if probe.gain else depth / 60 * offset),
        curvature=0.006 / depth * curvature,
        drift=0.002 * drift,
        hysteresis=0.0,
        noise=depth / 12_000 * (1 + 0.3 * noise),
        hum=depth / 30_000 * (1 + 0.5 * hum),
    )


class Probes:
    """level + curvature × level² = gain × (1 + drift)^hours × volts + offset, and then noise, hum and rounding."""

    def __init__(self, tank: Tank, settings: SimulatorSettings) -> None:
        flaws = [_dealt(probe, tank.depth) for probe in tank.probes]
        for name, own in settings.probes.items():
            if own.gain == 0:
                raise InputError(f"{tank.source}, [device.simulated]: the gain of {name} is zero. Give it in m/V.")
            index = index_of(name, tank)
            flaws[index] = flaws[index].model_copy(update=own.model_dump(exclude_none=True))
        keys = Flaws.model_fields
        self._flaws = {key: np.array([getattr(each, key) for each in flaws]).reshape(-1, 1) for key in keys}
        self._hours, self._random = settings.hours, np.random.Generator(np.random.SFC64([settings.seed, 2]))
        self._from, self._to, self._wetting = (np.zeros((len(flaws), 1)) for _ in range(3))
        self._moved, self._spare = -np.inf, np.empty(0)

    def gains(self, seconds: float = 0.0) -> Floats:
        """(probe, 2): the true gain (m/V) and offset (m) this far into the stream."""
        drifted = self._flaws["gain"] * (1 + self._flaws["drift"]) ** (self._hours + seconds / 3600)
        return np.hstack([drifted, self._flaws["offset"]])

    def move(self, rows: list[int], level: float, time: float) -> None:
        """From `time`, these probes move until the still water stands at `level` on them."""
        self._from, self._moved = self._to.copy(), time
        for row in rows:
            if direction := np.sign(level - self._to[row, 0]):  # a film clings to a probe that the water has left
                self._wetting[row] = -direction * self._flaws["hysteresis"][row] / 2
            self._to[row] = level

    def volts(self, elevation: Floats, time: Floats) -> Floats:
        """`elevation`, which is used up, as volts before the converter."""
        level, flaws = elevation, self._flaws
        level += self._to + self._wetting
        if time[0] - self._moved < 20 * MOVE_SECONDS:
            since = np.maximum(time - self._moved, 0) / MOVE_SECONDS
            stirred = STIRRED * np.exp(-since) * np.sin(2 * np.pi * since * MOVE_SECONDS / STIR_PERIOD)
            level += (self._from - self._to) * (np.cos(np.pi / 2 * np.minimum(since, 1)) ** 2 + stirred)
        if self._spare.shape != level.shape:
            self._spare = np.empty(level.shape)
        spare = np.multiply(level, level, out=self._spare)  # new arrays would cost more than the sums do
        level += np.multiply(spare, flaws["curvature"], out=spare)
        level += np.multiply(self._random.standard_normal(out=spare), flaws["noise"], out=spare)
        level += np.multiply(np.cos(2 * np.pi * MAINS * time + 1.0), flaws["hum"], out=spare)
        gain, offset = self.gains(float(time[0])).T[..., None]
        level -= offset
        level *= 1 / gain
        return level

    def idle(self, channels: int, samples: int) -> Floats:
        """What inputs with no signal read."""
        return 3 * STEP * self._random.standard_normal((channels, samples))


def converted(volts: Floats) -> Floats:
    """`volts`, which is used up, as the converter gives it."""
    volts *= 1 / STEP
    np.clip(np.rint(volts, out=volts), -32768, 32767, out=volts)
    volts *= STEP
    return volts


SPIKES_A_SECOND, CLIPPED_AT, LOUD_HUM = 0.5, 0.6, 0.3
LOST_SECONDS = 0.5
_ENDINGS = {
    "overrun": "The simulated card's buffer overran, as requested. Remove that fault from [device.simulated].",
    "unplugged": "The simulated card was unplugged, as requested. Remove that fault from [device.simulated].",
}


class Faults:
    """`zero` and `amplitude` are each probe's still water and waves, in volts."""

    def __init__(self, tank: Tank, settings: SimulatorSettings, rate: float, zero: Floats, amplitude: Floats) -> None:
        everyone = list(range(len(tank.probes)))
        self._faults = [(f, [index_of(f.probe, tank)] if f.probe else everyone) for f in settings.faults]
        self._rate, self._zero, self._amplitude = rate, zero, amplitude
        self._random = np.random.default_rng([settings.seed, 3])
        self._stuck = dict[int, float]()

    def _span(self, fault: SimulatedFault) -> tuple[int, float]:
        seconds = fault.seconds or (LOST_SECONDS if fault.kind == "lost" else np.inf)
        return round(fault.at * self._rate), np.rint((fault.at + seconds) * self._rate)

    def spoil(self, volts: Floats, first: int) -> None:
        """Put the probes' faults into the samples that start at number `first`."""
        for fault, rows in self._faults:
            start, end = np.clip(np.subtract(self._span(fault), first), 0, volts.shape[1]).astype(int)
            for row in rows if start < end else ():
                self._spoil(fault.kind, row, volts[row, start:end], (first + np.arange(start, end)) / self._rate)

    def _spoil(self, kind: str, row: int, volts: Floats, time: Floats) -> None:
        if kind == "spikes":
            volts[self._random.random(volts.size) < SPIKES_A_SECOND / self._rate] = FULL_SCALE
        elif kind == "dead":
            volts[:] = self._random.normal(0, 0.001, volts.size)
        elif kind == "stuck":
            volts[:] = self._stuck.setdefault(row, float(volts[0]))
        elif kind == "clipping":
            np.minimum(volts, self._zero[row] + CLIPPED_AT * self._amplitude[row], out=volts)
        elif kind == "hum":
            volts += LOUD_HUM * self._amplitude[row] * np.cos(2 * np.pi * MAINS * time)

    def passable(self, position: int) -> tuple[int, float]:
        """The next sample that gets through from `position` on, and the first after it that does not."""
        end = np.inf
        for fault in sorted((fault for fault, _ in self._faults), key=lambda fault: fault.at):
            first, last = self._span(fault)
            if fault.kind in _ENDINGS and first <= position:
                raise DeviceError(_ENDINGS[fault.kind])
            if fault.kind == "lost" and first <= position < last:
                position = int(last)
            elif fault.kind in ("lost", *_ENDINGS) and first > position:
                end = min(end, first)
        return position, end
