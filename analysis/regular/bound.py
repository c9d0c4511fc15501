"""The second and third harmonics as four waves each: bound and free, incident and reflected."""

import numpy as np

from ...tank import Tank
from ..methods.separation import THEORY_HOLDS
from ..methods.uncertainty import Z95
from ..probes.arrays import wavenumbers
from ..probes.groups import on_one_depth, positions
from ..probes.traces import names
from ..results.harmonics import HarmonicSplit
from .harmonics import Amplitudes
from .split import Split

# The four waves are told apart while no error is amplified more than this many times.
MOST_AMPLIFIED = 10.0


def split_harmonics(
    amplitudes: Amplitudes, split: Split, tank: Tank, period: float
) -> tuple[dict[str, HarmonicSplit], dict[str, str]]:
    """By `second` and `third`: those that could be split, and why the others could not (Lin and Huang's method)."""
    traces, found, reasons = split.traces, {}, {}
    x, depth = amplitudes.x(traces), amplitudes.depth(traces[0].depth)
    linear, linear_back = wavenumbers(tank, 2 * np.pi / period, traces[0].depth)
    k = split.k * (1 + amplitudes.trials.shifts("wavenumber")[:, 0] * THEORY_HOLDS / Z95)
    for order, name in ((2, "second"), (3, "third")):
        free, free_back = wavenumbers(tank, 2 * np.pi * order / period, depth)
        if positions(traces) < 4 or split.backward is None:
            reasons[name] = "Probes at four positions are needed."
        elif len(on_one_depth(traces)) < len(traces):
            reasons[name] = "The bed under the probes must be level."
        elif order > amplitudes.harmonics:
            reasons[name] = "The sampling rate is too low for this harmonic."
        elif np.isnan(free + free_back).any():
            reasons[name] = "The current blocks a free wave at the frequency of this harmonic."
        else:
            wavenumber = np.column_stack([-order * k, order * k * linear_back / linear, -free, free_back])
            shapes = np.exp(1j * x[:, :, None] * wavenumber[:, None, :])
            if np.linalg.svd(shapes[0], compute_uv=False)[-1] < 1 / MOST_AMPLIFIED:
                cause = f"Probes {names(traces)} cannot separate the four bound and free waves of this harmonic."
                reasons[name] = f"{cause} Space the probes more widely and unevenly."
                continue
            adjoint = shapes.conj().transpose(0, 2, 1)
            z = amplitudes.z(traces, harmonic=order)[..., None]
            sizes = np.abs(np.linalg.solve(adjoint @ shapes, adjoint @ z)[..., 0])
            method = f"four waves fitted to the {name} harmonic at {names(traces)}"
            found[name] = HarmonicSplit(*(amplitudes.trials.measured(size, "m", method) for size in sizes.T))
    return found, reasons
