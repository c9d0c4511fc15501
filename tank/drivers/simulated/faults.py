"""Faults that can be switched on, to rehearse a bad day."""

import numpy as np

from ....plumbing import Floats
from ...setup.model import Tank
from ..interface import DeviceError
from .probes import FULL_SCALE, MAINS, index_of
from .settings import SimulatedFault, SimulatorSettings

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
