"""A sea at an array as free waves each way, the waves that they bind, and what is left.

Eldrup and Lykke Andersen (2019) showed that two things make a steep sea seem to be reflected: its bound waves, and its
running faster than linear theory says. Here second-order theory gives only the pattern of the bound waves. How large
they are, and how much faster the sea runs, is fitted to what the two free waves cannot explain. So a linear sea gets no
correction.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ....plumbing import Complexes, Floats
from ....plumbing.system.long_work import for_each
from ....tank import Tank
from ...methods.separation import THEORY_HOLDS
from ...methods.signals import running_mean
from ...methods.uncertainty import Z95
from ...probes.arrays import wavenumbers
from ...probes.groups import positions
from ...probes.traces import Trace
from ..lines import Lines
from .array import Array
from .bound import Binding
from .spread import Spread

# The fitted numbers: three changes of the wavenumbers, then the sizes of the sum and difference waves over theory's.
SPEEDS, SIZES = slice(0, 3), slice(3, 5)
# Bound waves are between none and this many times theory's, and no wavenumber is further from linear than the second.
MOST_BOUND, MOST_FASTER = 1.5, 0.15
# What a real sea leaves unexplained is much the same at neighbouring lines. At most this many count as independent.
INDEPENDENT_LINES = 200
_PASSES, _SMOOTHED_LINES, _MOST_FITTED = 3, 15, 100_000
# A pass that moves less than this share of the amplitude is the last.
_SETTLED = 0.003


@dataclass(frozen=True, eq=False)
class Fitted:
    """`waves` (way, line) are free. `bound` (sum or difference, line, probe) are theory's, to be times the `SIZES`.

    `numbers` were fitted, and have these standard `errors`. `unexplained` is each line's variance, summed over the
    probes, that neither the waves nor an error of gain or position accounts for.
    """

    array: Array
    binding: Binding
    waves: Complexes = field(repr=False)
    bound: Complexes = field(repr=False)
    numbers: Floats
    errors: Floats
    unexplained: Floats = field(repr=False)


def speed_shapes(frequency: Floats, peak: float) -> Floats:
    """(number, way, line): the relative change of k. It sets in towards the peak, and short waves ride on long ones."""
    rising, beyond, none = np.minimum(frequency / peak, 1) ** 2, np.maximum(frequency / peak - 1, 0), 0 * frequency
    return np.array([[rising, none], [beyond, none], [none, rising + beyond]])


def _likely_speed(variance: float, k: float, depth: float) -> float:
    """How far k may be from linear, as a standard deviation: half of what Stokes' third order gives a narrow sea."""
    t = np.tanh(k * depth)
    third_order = k**2 * variance * (9 - 10 * t**2 + 9 * t**4) / (4 * t**4) / (0.5 + k * depth * (1 - t * t) / (2 * t))
    return float(np.hypot(min(third_order, MOST_FASTER) / 2, THEORY_HOLDS / Z95))


def _weights(left: Complexes, z: Complexes, spare: int) -> Floats:
    """One over the standard deviation of each line's real numbers, from what its neighbours leave."""
    count, power = np.ones(len(left)), np.mean(np.abs(z) ** 2, axis=1)
    variance = running_mean(np.sum(np.abs(left) ** 2, axis=1), _SMOOTHED_LINES) / running_mean(count, _SMOOTHED_LINES)
    variance = variance / (2 * spare) + 1e-6 * power + 1e-12 * power.max()
    return 1 / np.sqrt(variance * max(len(left) / INDEPENDENT_LINES, 1))


def _step(
    array: Array, z: Complexes, changes: Complexes, set_up: Complexes, so_far: Floats, likely: Floats
) -> tuple[Floats, Floats, Complexes]:
    """The most likely numbers and their errors; and what the probes' own errors then add to `z`.

    `changes` (number, line, probe) is what each number adds, and `set_up` (gain or position, line, probe) what a
    standard error of each probe does. Those are fitted too, so that they cannot pass for the sea's doing.
    """
    probes = z.shape[1]
    some = slice(None, None, 1 + len(z) * probes**2 // _MOST_FITTED)
    own = (set_up[:, None, some] * np.eye(probes)[:, None]).reshape(2 * probes, -1, probes)
    columns = array.left(np.concatenate([changes[:, some] * likely[:, None, None], own, z[None, some]]), some)
    spare = probes - 2
    if not spare:  # two probes leave nothing, but no real reflection keeps step with the incident wave's bound waves
        columns, spare = np.zeros((*columns.shape[:2], 1), dtype=complex), 1
        columns[SIZES, :, 0] = array.read(changes[SIZES, some], some)[:, 1] * likely[SIZES, None]
        columns[-1, :, 0] = array.read(z[some], some)[1]
    weights = _weights(columns[-1], z[some], spare) * array.resolved[some]
    columns = (columns * weights[:, None]).reshape(len(columns), -1)
    products = (columns[:-1].conj() @ columns.T).real
    covariance = np.linalg.inv(products[:, :-1] + np.eye(len(products)))
    step = covariance @ (products[:, -1] - np.pad(so_far / likely, (0, 2 * probes)))
    numbers, of_probes = np.split(step, [likely.size])
    errors = likely * np.sqrt(np.diag(covariance)[: likely.size])
    return so_far + likely * numbers, errors, np.einsum("slp,sp->lp", set_up, of_probes.reshape(2, -1))


def set_up_errors(array: Array, z: Complexes, waves: Complexes, traces: Sequence[Trace], tank: Tank) -> Complexes:
    """(gain or position, line, probe): what a standard error of each probe adds to its own lines."""
    gain = z * [trace.gain_u95 for trace in traces]
    return np.array([gain, array.slopes(waves).sum(axis=0) * tank.uncertainty.position]) / Z95


def fit_sea(lines: Lines, traces: Sequence[Trace], tank: Tank, peak: float, spread: Spread | None) -> Fitted:
    """Gauss-Newton passes. Each separates the free waves anew, and has them bind."""
    z, omega, depth = lines.of(traces), 2 * np.pi * lines.frequency, float(np.mean([t.depth for t in traces]))
    linear, shapes = np.array(wavenumbers(tank, omega, traces[0].depth)), speed_shapes(lines.frequency, peak)
    array = Array.of(traces, tank, omega, linear, spread)
    k = np.nan_to_num(wavenumbers(tank, omega, depth), nan=1e3)
    binding = Binding.of(lines, peak, k, waves := array.read(z), depth)
    speed = _likely_speed(float(np.mean(z.real**2 + z.imag**2) * len(z)), np.interp(peak, lines.frequency, k[0]), depth)
    # From no bound waves at all, the lines that hold nothing would fit best, and so outweigh those that hold them.
    likely, numbers = np.array([speed, 2 * speed, speed, 1, 1]), np.array([0.0, 0, 0, 1, 1])
    bound, errors, of_probes = np.zeros((2, *z.shape), dtype=complex), likely, 0 * z
    for _ in range(_PASSES):
        at_probes = list(np.moveaxis(waves[..., None] * array.shapes, -1, 0))
        bound = np.stack(for_each("Separating the waves", binding.waves, at_probes, 50 * len(z)), axis=-1)
        faster = np.einsum("nwl,wlp->nlp", shapes, array.slopes(waves) * array.x)
        changes = np.concatenate([faster * (positions(traces) > 2), bound])
        free = z - np.tensordot(numbers[SIZES], bound, 1)
        set_up = set_up_errors(array, z, waves, traces, tank)
        numbers, errors, of_probes = _step(array, free, changes, set_up, numbers, likely)
        numbers = np.clip(numbers, [-MOST_FASTER] * 3 + [0] * 2, [MOST_FASTER] * 3 + [MOST_BOUND] * 2)
        array = Array.of(traces, tank, omega, linear * (1 + np.tensordot(numbers[SPEEDS], shapes, 1)), spread)
        before, waves = waves, array.read(z - np.tensordot(numbers[SIZES], bound, 1))
        if np.linalg.norm(waves - before) < _SETTLED * np.linalg.norm(waves):
            break
    left = array.left(z - np.tensordot(numbers[SIZES], bound, 1) - of_probes)
    return Fitted(array, binding, waves, bound, numbers, errors, np.sum(np.abs(left) ** 2, axis=1) * array.resolved)
