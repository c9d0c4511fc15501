"""The waves that travel each way past a group of probes, at the fundamental."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank import Tank
from ...tank.setup.geometry import centre_of, current_at
from ...theory.waves.steep import wavenumber_range
from ..methods.both_sides import AtStructure, Wave
from ..methods.separation import (
    LEAST_RESOLUTION,
    THEORY_HOLDS,
    method_name,
    probe_weights,
    resolution,
    separate,
    shapes,
)
from ..methods.uncertainty import Z95
from ..probes.arrays import as_if_level, over_a_slope, wavenumbers
from ..probes.groups import positions
from ..probes.traces import Trace, names
from ..reflection.two_ways import TwoWays
from .harmonics import Amplitudes
from .phases import fit_wavenumber


@dataclass(frozen=True, eq=False)
class Split(TwoWays):
    """With the wavenumber that was used, the range that theory allows it, and the misfit over the amplitude."""

    k: float
    k_expected: tuple[float, float]
    misfit: float = 0.0


def _expected_wavenumbers(
    z: Complexes, x: Floats, k: float, back: float, depth: float, tank: Tank, period: float
) -> tuple[float, float]:
    """What theory allows k, for the incident amplitude that this k itself gives."""
    size, low, high = 0.0, k, k  # the probes' mean amplitude is the first guess
    for _ in range(4):
        before, size = size, float(np.abs(z).mean())
        if before and resolution(x, k, k * back) >= LEAST_RESOLUTION:
            size = min(float(np.abs(separate(z, *shapes(x, k, k * back))[0])), 1.5 * float(np.abs(z).max()))
        if abs(size - before) < 0.03 * size:
            break
        low, high = wavenumber_range(size, period, depth, current_at(tank, depth), tank.gravity)
        k = (low + high) / 2
    return low, high


def _wavenumber(
    amplitudes: Amplitudes, traces: Sequence[Trace], tank: Tank, period: float, linear: Floats, back: float
) -> tuple[Floats, Floats, str, tuple[float, float]]:
    """k for each trial, at the probes and on the way to the structure; where it came from; and theory's range.

    Three or more positions fit k themselves. Noise cannot take it outside what steep-wave theory allows,
    but a fit that is surely outside is believed. The way is long, and a k that is held at the end of its range would
    have a large error there and no scatter. So for that, the fit and theory count by their precision.
    """
    z, x = amplitudes.z(traces)[0], amplitudes.x(traces)[0]
    low, high = _expected_wavenumbers(z, x, linear[0], back, traces[0].depth, tank, period)
    middle, low, high = (low + high) / 2, low * (1 - THEORY_HOLDS), high * (1 + THEORY_HOLDS)
    k = middle * linear / linear[0] + amplitudes.trials.shifts("wavenumber")[:, 0] * (high - low) / 2 / Z95
    fitted = fit_wavenumber(amplitudes, traces, middle, back)[0] if positions(traces) > 2 else None
    if fitted is None:
        return k, k, "steep-wave theory", (low, high)
    outside = max(low - fitted[0], fitted[0] - high)
    own, theory = (amplitudes.trials.measured(each, "rad/m", "").u95 for each in (fitted, k))
    weighed = k + (fitted - k) * theory**2 / (theory**2 + own**2)
    if outside <= 0:
        return np.clip(fitted, low, high), weighed, "the probes' phases", (low, high)
    if outside > own:
        return fitted, fitted, "the probes' phases", (low, high)
    return k + np.clip(fitted[0], low, high) - middle, weighed, "steep-wave theory", (low, high)


def _to_the_model(
    linear: Floats, measured: float, expected: tuple[float, float], reflection: float, shifts: Floats
) -> Floats:
    """k for each trial, with which the incident wave's phase is carried to a model.

    It is theory's: in a wave that partly stands, a small fault of one probe moves the fitted k by several per cent. If
    that k is outside theory's range, either may be wrong, and the error covers both. A steep wave is longer than a
    linear one, but a wave that runs against it shortens it again (Longuet-Higgins and Phillips, 1962).
    """
    low, high = expected if np.isfinite(expected[1]) else linear[0] * (1 + THEORY_HOLDS * np.array([-1, 1]))
    undone = (linear[0] - (low + high) / 2) * min(reflection, 1) ** 2
    k = (low + high) / 2 + undone
    doubt = np.linalg.norm([(high - low) / 2, undone, 0 if low <= measured <= high else measured - k])
    return k * linear / linear[0] + shifts * doubt / Z95


def split_waves(
    amplitudes: Amplitudes,
    traces: Sequence[Trace],
    tank: Tank,
    period: float,
    like: Split | None = None,
    *,
    one_way: bool = False,
) -> Split:
    """Separate with the wavenumber of the real wave: linear theory's would read steepness as reflection.

    `like` is a separation of the same train at the same probes, whose wavenumber then serves again.
    `one_way` says that the window closes before the reflection, which is then not there to be measured.
    """
    z, x = amplitudes.z(traces), amplitudes.x(traces)
    linear, linear_back = wavenumbers(tank, 2 * np.pi / period, amplitudes.depth(traces[0].depth))
    back = float(linear_back[0] / linear[0])
    k, far, source, expected = linear, linear, "", (0.0, np.inf)
    if like:
        k = far = like.k * (1 + amplitudes.trials.shifts("wavenumber")[:, 0] * THEORY_HOLDS / Z95)
        source, expected = "the earlier window", like.k_expected
    elif positions(traces) > 1 and np.isfinite(back):
        k, far, source, expected = _wavenumber(amplitudes, traces, tank, period, linear, back)
    # Far probes may be blind at a wavenumber that is well within its uncertainty.
    within = k[0] + np.linspace(-1, 1, 9) * np.abs(k - k[0]).max()
    clear = resolution(x[0], within, within * back)
    omega, onward = np.array([2 * np.pi / period]), centre_of(tank) - np.mean([trace.x for trace in traces])

    def at_structure(a: Complexes, b: Complexes) -> AtStructure:
        carried = a * np.exp(-1j * far * onward), b * np.exp(1j * far * np.nan_to_num(back) * onward)
        return AtStructure(omega, *(Wave(wave[:1], wave[:, None]) for wave in carried))

    def carrying(a: Complexes, reflection: float = 0.0) -> Callable[[float], Wave]:
        own = _to_the_model(linear, k[0], expected, reflection, amplitudes.trials.shifts("wavenumber")[:, 0])
        middle = traces[0].x + float(np.mean(as_if_level(traces, tank, omega[0])[0]))
        return lambda place: Wave((there := a * np.exp(-1j * own * (place - middle)))[:1], there[:, None])

    if one_way or clear[4] < LEAST_RESOLUTION or clear.min() < LEAST_RESOLUTION / 3:
        method = f"first harmonic at {names(traces)}, not separated from any reflection"
        size = np.abs(z).mean(axis=1)
        alone, waves = carrying((z * np.exp(1j * k[:, None] * x)).mean(axis=1)), at_structure(size, 0 * size)
        return Split(tuple(traces), 2 * size, None, method, waves, float(k[0]), expected, forward_at=alone)

    weights, (forward, backward) = probe_weights(x[0], k[0]), shapes(x, k, k * back)
    left = separate(z[0], forward[0], backward[0], weights)[2]
    extra = amplitudes.unexplained(traces, left, float(k[0]), unknowns=4 + (positions(traces) > 2))
    a, b, _ = separate(amplitudes.z(traces, extra), forward, backward, weights)
    method = f"{method_name(len(traces))} separation of the first harmonic at {names(traces)}, with k from {source}"
    method += over_a_slope(traces)
    heights = 2 * np.abs(a), 2 * np.abs(b)
    about = float(k[0]), expected, extra / abs(a[0])
    return Split(tuple(traces), *heights, method, at_structure(a, b), *about, forward_at=carrying(a, abs(b[0] / a[0])))
