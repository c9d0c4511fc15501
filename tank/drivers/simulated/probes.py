"""From water level to volts: imperfect probes, a 16-bit converter, and faults that can be switched on for practice."""

import zlib

import numpy as np

from ....plumbing import Floats, InputError, join_names
from ...setup.model import Tank
from ...setup.sensors import Probe
from ...setup.units import name_key
from ..interface import DeviceError
from .settings import ProbeFlaws, SimulatedFault, SimulatorSettings

FULL_SCALE_VOLTS = 10.0
VOLTS_PER_COUNT = FULL_SCALE_VOLTS / 32768
MAINS_FREQUENCY = 50.0
# Moving a probe for a calibration takes this long (s). The ripples that it makes die away in about as long.
MOVE_SECONDS = 1.5
# Those ripples have this share of the distance moved as their amplitude, and this period (s).
RIPPLE_SHARE = 0.03
RIPPLE_PERIOD = 0.7

SPIKES_PER_SECOND = 0.5
# The fault `clipping` cuts the crests at this share of the wave amplitude.
CLIPPING_SHARE = 0.6
# The fault `hum` has this share of the wave amplitude.
HUM_SHARE = 0.3
DEFAULT_GAP_SECONDS = 0.5
_FATAL_FAULTS = {
    "overrun": "The simulated card's buffer overran, as requested. Remove that fault from [device.simulated].",
    "unplugged": "The simulated card was unplugged, as requested. Remove that fault from [device.simulated].",
}


def probe_index(name: str, tank: Tank) -> int:
    """Return the index of the probe with this name, or raise InputError if there is none."""
    keys = [name_key(probe.name) for probe in tank.probes]
    if name_key(name) not in keys:
        names = join_names(probe.name for probe in tank.probes)
        raise InputError(f"{tank.source}, [device.simulated]: there is no probe {name!r}. Name one of {names}.")
    return keys.index(name_key(name))


def _typical_flaws(probe: Probe, depth: float) -> ProbeFlaws:
    """Return random flaws of a realistic size.

    They depend on the probe's name and not on the seed, so that a calibration holds from one run to the next.
    """
    generator = np.random.default_rng(zlib.crc32(probe.name.encode()))
    gain, offset, curvature, drift, noise, hum = generator.uniform(-1, 1, 6)
    return ProbeFlaws(
        gain=probe.sign * (probe.gain or depth / 20 * (1 + 0.2 * gain)),
        offset=probe.sign * (probe.offset if probe.gain else depth / 60 * offset),
        curvature=0.006 / depth * curvature,
        drift=0.002 * drift,
        hysteresis=0.0,
        noise=depth / 12_000 * (1 + 0.3 * noise),
        hum=depth / 30_000 * (1 + 0.5 * hum),
    )


class SimulatedProbes:
    """Turns the water level into volts, for all the tank's probes at once.

    Each probe follows level + curvature × level² = gain × (1 + drift)^hours × volts + offset, with noise and hum.
    """

    def __init__(self, tank: Tank, settings: SimulatorSettings) -> None:
        flaws = [_typical_flaws(probe, tank.depth) for probe in tank.probes]
        for name, stated in settings.probes.items():
            if stated.gain == 0:
                raise InputError(f"{tank.source}, [device.simulated]: the gain of {name} is zero. Give it in m/V.")
            index = probe_index(name, tank)
            flaws[index] = flaws[index].model_copy(update=stated.model_dump(exclude_none=True))
        # Each flaw is a column, with a row for each probe.
        self._flaws: dict[str, Floats] = {}
        for key in ProbeFlaws.model_fields:
            self._flaws[key] = np.array([getattr(each, key) for each in flaws]).reshape(-1, 1)
        self._hours = settings.hours
        self._generator = np.random.Generator(np.random.SFC64([settings.seed, 2]))
        # These are the still-water levels (m) on each probe before and after its last move.
        self._previous_level = np.zeros((len(flaws), 1))
        self._still_level = np.zeros((len(flaws), 1))
        self._hysteresis_error = np.zeros((len(flaws), 1))
        self._move_time = -np.inf
        self._scratch = np.empty(0)

    def gains_and_offsets(self, seconds: float = 0.0) -> Floats:
        """Return a row for each probe with its true gain (m/V) and offset (m), so many seconds after the start."""
        gain = self._flaws["gain"] * (1 + self._flaws["drift"]) ** (self._hours + seconds / 3600)
        return np.hstack([gain, self._flaws["offset"]])

    def move(self, rows: list[int], level: float, time: float) -> None:
        """Move these probes, starting at a `time` (s), until the still water stands at `level` (m) on them."""
        self._previous_level = self._still_level.copy()
        self._move_time = time
        for row in rows:
            direction = np.sign(level - self._still_level[row, 0])
            if direction:
                # A film of water clings to a probe from which the level has fallen.
                self._hysteresis_error[row] = -direction * self._flaws["hysteresis"][row] / 2
            self._still_level[row] = level

    def to_volts(self, elevation: Floats, time: Floats) -> Floats:
        """Return the volts before the converter, by probe and time. The array `elevation` (m) is overwritten."""
        level = elevation
        level += self._still_level + self._hysteresis_error
        if time[0] - self._move_time < 20 * MOVE_SECONDS:
            progress = np.maximum(time - self._move_time, 0) / MOVE_SECONDS
            still_to_move = np.cos(np.pi / 2 * np.minimum(progress, 1)) ** 2
            ripples = RIPPLE_SHARE * np.exp(-progress) * np.sin(2 * np.pi * progress * MOVE_SECONDS / RIPPLE_PERIOD)
            level += (self._previous_level - self._still_level) * (still_to_move + ripples)

        # One scratch array is used for every term, because new arrays would cost more than the arithmetic.
        if self._scratch.shape != level.shape:
            self._scratch = np.empty(level.shape)
        scratch = self._scratch
        np.multiply(level, level, out=scratch)
        level += np.multiply(scratch, self._flaws["curvature"], out=scratch)
        self._generator.standard_normal(out=scratch)
        level += np.multiply(scratch, self._flaws["noise"], out=scratch)
        mains = np.cos(2 * np.pi * MAINS_FREQUENCY * time + 1.0)
        level += np.multiply(mains, self._flaws["hum"], out=scratch)

        gain, offset = self.gains_and_offsets(float(time[0])).T[..., None]
        level -= offset
        level *= 1 / gain
        return level

    def idle_inputs(self, channels: int, samples: int) -> Floats:
        """Return the noise (V) that inputs with no signal read."""
        return 3 * VOLTS_PER_COUNT * self._generator.standard_normal((channels, samples))


def digitise(volts: Floats) -> Floats:
    """Round and clip the volts as a 16-bit converter does. The array is changed in place, and returned."""
    volts *= 1 / VOLTS_PER_COUNT
    np.rint(volts, out=volts)
    np.clip(volts, -32768, 32767, out=volts)
    volts *= VOLTS_PER_COUNT
    return volts


class FaultInjector:
    """Applies the faults in the settings. `zero` and `amplitude` are each probe's still water and waves, in volts."""

    def __init__(self, tank: Tank, settings: SimulatorSettings, rate: float, zero: Floats, amplitude: Floats) -> None:
        all_rows = list(range(len(tank.probes)))
        self._faults = settings.faults
        self._rows = [[probe_index(fault.probe, tank)] if fault.probe else all_rows for fault in settings.faults]
        self._rate = rate
        self._zero = zero
        self._amplitude = amplitude
        self._generator = np.random.default_rng([settings.seed, 3])
        self._stuck_volts: dict[int, float] = {}

    def _sample_span(self, fault: SimulatedFault) -> tuple[int, float]:
        """Return the number of a fault's first sample, and of the first after it. That may be infinite."""
        seconds = fault.seconds or (DEFAULT_GAP_SECONDS if fault.kind == "lost" else np.inf)
        return round(fault.at * self._rate), np.rint((fault.at + seconds) * self._rate)

    def apply(self, volts: Floats, first: int) -> None:
        """Put the probes' faults into these samples, which start at number `first`."""
        for fault, rows in zip(self._faults, self._rows, strict=True):
            span_in_block = np.subtract(self._sample_span(fault), first)
            start, end = np.clip(span_in_block, 0, volts.shape[1]).astype(int)
            if start < end:
                time = (first + np.arange(start, end)) / self._rate
                for row in rows:
                    self._apply_to_probe(fault.kind, row, volts[row, start:end], time)

    def _apply_to_probe(self, kind: str, row: int, volts: Floats, time: Floats) -> None:
        if kind == "spikes":
            volts[self._generator.random(volts.size) < SPIKES_PER_SECOND / self._rate] = FULL_SCALE_VOLTS
        elif kind == "dead":
            volts[:] = self._generator.normal(0, 0.001, volts.size)
        elif kind == "stuck":
            volts[:] = self._stuck_volts.setdefault(row, float(volts[0]))
        elif kind == "clipping":
            np.minimum(volts, self._zero[row] + CLIPPING_SHARE * self._amplitude[row], out=volts)
        elif kind == "hum":
            volts += HUM_SHARE * self._amplitude[row] * np.cos(2 * np.pi * MAINS_FREQUENCY * time)

    def deliverable_span(self, position: int) -> tuple[int, float]:
        """Return the next sample from `position` that is not lost, and the first after it that is.

        Raise DeviceError if a fault has ended the stream by then.
        """
        end = np.inf
        for fault in sorted(self._faults, key=lambda fault: fault.at):
            fault_start, fault_end = self._sample_span(fault)
            if fault.kind in _FATAL_FAULTS and fault_start <= position:
                raise DeviceError(_FATAL_FAULTS[fault.kind])
            if fault.kind == "lost" and fault_start <= position < fault_end:
                position = int(fault_end)
            elif fault.kind in ("lost", *_FATAL_FAULTS) and fault_start > position:
                end = min(end, fault_start)
        return position, end
