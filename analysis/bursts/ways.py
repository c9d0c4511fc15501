"""A burst's lines, separated into the waves that travel each way."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...plumbing import Complexes
from ...tank.setup.geometry import UPSTREAM
from ..methods.separation import LEAST_RESOLUTION, resolution, separate, shapes
from ..probes.arrays import as_if_level, wavenumbers
from ..probes.groups import array_of
from ..probes.traces import Trace
from .packet import Frame

# Probes that resolve this share of the burst can separate it from a reflection that overlaps it.
MOSTLY_RESOLVED = 0.9


def both_ways(
    frame: Frame, lines: Mapping[str, Complexes], array: Sequence[Trace], burst: Complexes
) -> Complexes | None:
    """The incident and the reflected lines at the array's first probe, if it resolves enough of the burst."""
    tank, omega = frame.clocks.tank, 2 * np.pi * frame.frequency
    x, shoaling = as_if_level(array, tank, omega)
    k, k_back = np.nan_to_num(wavenumbers(tank, omega, array[0].depth))
    if np.average(resolution(x, k, k_back) >= LEAST_RESOLUTION, weights=np.abs(burst) ** 2 + 1e-300) < MOSTLY_RESOLVED:
        return None
    z = np.array([lines[trace.name] for trace in array]).T / shoaling
    return np.array(separate(z, *shapes(x, k, k_back), damping=0.002)[:2])


def forward_lines(frame: Frame, traces: Sequence[Trace], levels: Mapping[str, float]) -> Complexes:
    """At the first probe: what travels away from the wavemaker or, if the probes cannot tell, all that it sees."""
    array, own = array_of(traces, UPSTREAM), frame.lines(traces[0], levels[traces[0].name])
    if len(array) < 2 or array[0] is not traces[0] or frame.clocks.solitary_height is not None:
        return own
    if any(trace.lost[trace.part(frame.span)].any() for trace in array):
        return own
    lines = {array[0].name: own} | {trace.name: frame.lines(trace, levels[trace.name]) for trace in array[1:]}
    ways = both_ways(frame, lines, array, own)
    return own if ways is None else ways[0]
