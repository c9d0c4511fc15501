"""From water to volts, through probes with flaws of their own and a 16-bit converter."""

import zlib

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...setup.model import Tank
from ...setup.sensors import Probe
from ...setup.units import name_key
from .settings import Flaws, SimulatorSettings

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
