"""Each burst as an incident wave, and how long a model's response to it is free of echoes."""

from collections.abc import Sequence

import numpy as np

from ...tank import Tank
from ...tank.setup.geometry import UPSTREAM
from ..methods.both_sides import Wave
from ..methods.separation import THEORY_HOLDS
from ..methods.uncertainty import Z95, Trials
from ..probes.arrays import wavenumbers
from ..probes.traces import Trace, Window, in_group
from ..results.incident import Transient
from .gating import EDGE, Gated
from .means import GATE_FLOOR


def _transient(gated: Gated, front: Trace, tank: Tank) -> Transient:
    frame, trials = gated.frame, Trials({"gain": 1, "position": 1, "wavenumber": 1, "gate": 2})
    lines, k = (
        frame.carried(gated.incident, gated.focus, front.x),
        wavenumbers(tank, 2 * np.pi * frame.frequency, front.depth)[0],
    )
    peak, gate = (
        np.argmax(np.abs(lines), keepdims=True),
        GATE_FLOOR + gated.echoes.get(front.name, 0) * (not gated.separated),
    )
    gate += float(np.linalg.norm(gated.tail) / np.linalg.norm(gated.incident)) / 3
    size = 1 + trials.shifts("gain") * front.gain_u95 / Z95 + trials.shifts("gate") @ np.array([[gate], [1j * gate]])

    def at(x: float) -> Wave:
        there = np.nan_to_num(lines * np.exp(-1j * k * (x - front.x)))
        further = trials.shifts("position") * tank.uncertainty.position + trials.shifts("wavenumber") * THEORY_HOLDS * (
            x - front.x
        )
        return Wave(there, there[peak] * size * np.exp(-1j * k[peak] * further / Z95), peak)

    def window_at(x: float) -> Window:
        start = frame.extent(at(x).lines, EDGE)[0]
        end = min(start + frame.period + frame.clocks.first_echo(x, structure=False), frame.time[-1], front.end)
        return max(start - 2 * frame.period, front.start, frame.time[0]), float(end)

    about = {"probes": (front,), "frequency": frame.frequency, "start": float(frame.time[0]), "size": frame.size}
    return Transient(**about, at=at, trials=trials, window_at=window_at)


def transients(bursts: Sequence[Gated], traces: Sequence[Trace], tank: Tank) -> list[Transient]:
    """Those that pass the first upstream probe whole."""
    fronts = in_group(traces, UPSTREAM)[:1]
    return [_transient(gated, front, tank) for front in fronts for gated in bursts if front.name not in gated.cut_off]
