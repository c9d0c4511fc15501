"""An obstacle as level reaches of water, which is what eigenfunction matching can solve.

The exact linear solution for waves over a bed and under a barrier, by matching eigenfunction expansions.

The unknown is the horizontal velocity in each opening between two level reaches, in that opening's modes. Each
reach turns the velocities at its ends into potentials there, evanescent modes included, and the potentials must
agree across each opening. The equations are symmetric, so energy balance and reciprocity hold for any number of
modes. Time runs as exp(-i w t).
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import Complexes, Floats, InputError, Values, require_finite, require_positive
from ..waves.dispersion import GRAVITY, angular_frequency, wavenumber_or_nan
from .depth_modes import Modes, modes_of, overlaps
from .obstacle import Obstacle

# A slope's treads are at most this share of a wavelength, so that they do not reflect in step with each other,
# and its risers at most this share of the depth.
TREAD, RISER = 1 / 24, 0.02
# Beyond this kh a wave does not feel the bed, to 1e-7.
_UNFELT = 10.0
_MOST_TREADS = 2000
# A plate of no thickness is solved as one this share of the depth thick.
_THINNEST = 1e-6


@dataclass(frozen=True)
class Reach:
    """Level water from `start` to `end`, under a lid if it has a `draft`."""

    start: float
    end: float
    depth: float
    draft: float


def _treads(x1: float, h1: float, x2: float, h2: float, omega: float, gravity: float) -> list[tuple[float, float]]:
    """Where each tread starts, and its depth. Half treads at the two ends keep the slope's mean line."""
    shallowest = min(h1, h2)
    k = float(wavenumber_or_nan(omega, shallowest, 0.0, gravity))
    by_length = (x2 - x1) * k / (2 * np.pi) / TREAD if k * shallowest < _UNFELT else 0
    count = int(min(np.ceil(max(by_length, abs(h2 - h1) / shallowest / RISER)), _MOST_TREADS))
    share = (np.arange(count) + 0.5) / count
    return list(zip((x1 + share * (x2 - x1)).tolist(), np.linspace(h1, h2, count + 1)[1:].tolist(), strict=True))


def reaches_of(obstacle: Obstacle, omega: float, gravity: float) -> list[Reach]:
    """From far before the obstacle to far behind it; neighbours differ."""
    front, back, draft = obstacle.lid or (np.inf, np.inf, 0.0)
    # Modes spent on water that the wave never reaches would be missing near the surface.
    floor = max(2 * draft + _UNFELT * gravity / omega**2, 4 * min(depth for _, depth in obstacle.points) * (not draft))
    points = [(x, min(depth, floor)) for x, depth in obstacle.points]
    thinnest, changes = _THINNEST * points[0][1], [(-np.inf, points[0][1])]
    for (x1, h1), (x2, h2) in pairwise(points):
        if h1 != h2:
            for x, depth in [(x1, h2)] if x1 == x2 else _treads(x1, h1, x2, h2, omega, gravity):
                changes.append((max(x, changes[-1][0] + thinnest), depth))
    starts = [x for x, _ in changes]
    # A lid that ends at a step, but for rounding, must leave no sliver of water between the two.
    front, back = (next((x for x in starts[1:] if abs(x - edge) < thinnest / 2), edge) for edge in (front, back))
    back = max(back, front + thinnest)
    edges = sorted({*starts, front, back, np.inf})
    return [
        Reach(start, end, changes[np.searchsorted(starts, start, side="right") - 1][1], draft * (front <= start < back))
        for start, end in pairwise(edges)
    ]


# Modes in an opening. The flow round a corner is what needs them: a small riser has hardly any, a thin plate most.
RISER_MODES, CORNER_MODES, PLATE_MODES = 8, 40, 200
# A reach has modes as fine as its openings', up to this many.
MOST_MODES = 1500
# Under a lid the uniform mode carries no wave. It is given this trace of one (k² times length and depth).
_RIGID = 1e-8


@dataclass(frozen=True, eq=False)
class _Solved:
    """A reach, with each mode's velocity at its two ends."""

    reach: Reach
    modes: Modes
    at_start: Complexes
    at_end: Complexes


def _rates(modes: Modes, length: float) -> Complexes:
    """Each mode varies along x as exp(± rate x)."""
    if modes.k is None:
        return np.append(-1j * np.sqrt(_RIGID / (length * modes.depth)), modes.kappa[1:])
    return np.append(-1j * modes.k, modes.kappa)


def _response(modes: Modes, length: float, distance: ArrayLike) -> Complexes:
    """The potential at `distance` from an end where each mode flows in at unit speed, with the other end shut."""
    rate, distance = _rates(modes, length), np.asarray(distance)[..., None]
    if np.isinf(length):
        return -np.exp(-rate * distance) / rate
    echoed = np.exp(-rate * distance) + np.exp(-rate * (2 * length - distance))
    return (echoed / (rate * np.expm1(-2 * rate * length))).real + 0j


def _opening_modes(before: Reach, behind: Reach) -> int:
    gaps = sorted(reach.depth - reach.draft for reach in (before, behind))
    if gaps[0] > 0.95 * gaps[1] and before.draft == behind.draft:
        return RISER_MODES
    narrow = min(before, behind, key=lambda reach: reach.depth - reach.draft)
    # The modes must also resolve a face that is small beside the opening.
    fine = CORNER_MODES * max(1, 0.15 * gaps[0] / max(gaps[1] - gaps[0], 1e-9))
    return PLATE_MODES if narrow.end - narrow.start < 0.03 * gaps[0] else int(min(fine, PLATE_MODES))


@dataclass(frozen=True, eq=False)
class Scattering:
    """Far-field Kr, and Kt behind the obstacle (on the shelf, for a step), of a wave of unit amplitude."""

    kr: float
    kt: float
    _reaches: tuple[_Solved, ...] = field(repr=False)

    def elevation(self, x: ArrayLike) -> Values:
        """Complex elevation at x, for an incident wave exp(ikx). It is NaN under a barrier, which has no surface."""
        x = require_finite("position", x)
        first = self._reaches[0]
        k, eta = first.modes.k or 0.0, np.full(x.shape, np.nan, dtype=complex)
        edge = first.reach.end if len(self._reaches) > 1 else 0.0
        for part in self._reaches:
            start, end = part.reach.start, part.reach.end
            here = (x >= start) & (x <= end)
            if part.modes.k is None or not here.any():
                continue
            eta[here] = 0
            for distance, inflow in ((x[here] - start, part.at_start), (end - x[here], -part.at_end)):
                if inflow.size:
                    eta[here] += _response(part.modes, end - start, distance) @ (inflow * part.modes.at_surface())
            if part is first:  # the incident wave, and its reflection off a wall where the opening is
                wave = np.exp(1j * k * (x[here] - edge))
                eta[here] += first.modes.at_surface()[0] * (wave + wave.conj() * (len(self._reaches) > 1))
        return (eta * np.exp(1j * k * edge) / first.modes.at_surface()[0])[()]


def scatter(obstacle: Obstacle, period: float, *, gravity: float = GRAVITY) -> Scattering:
    """Solve for a small wave of `period` (s) that comes from low x. No current, friction or breaking."""
    if obstacle.shape in ("section", "coastal"):
        raise InputError("This structure has no exact solution. Use `transmission`, which gives its own models.")
    omega = float(angular_frequency(period))
    gravity = float(require_positive("gravity", gravity))
    reaches, nothing = reaches_of(obstacle, omega, gravity), np.empty(0, dtype=complex)
    if len(reaches) == 1:
        modes = modes_of(omega, reaches[0].depth, 0, 1, gravity)
        return Scattering(0.0, 1.0, (_Solved(reaches[0], modes, nothing, nothing),))
    openings = [
        modes_of(omega, min(a.depth, b.depth), max(a.draft, b.draft), _opening_modes(a, b), gravity)
        for a, b in pairwise(reaches)
    ]
    layers = []
    for index, reach in enumerate(reaches):
        fineness = max(o.norms.size / (o.depth - o.draft) for o in openings[max(index - 1, 0) : index + 1])
        count = min(round(fineness * (reach.depth - reach.draft)), MOST_MODES)
        layers.append(modes_of(omega, reach.depth, reach.draft, count, gravity))
    before = [overlaps(layer, opening) for layer, opening in zip(layers, openings, strict=False)]
    behind = [overlaps(layer, opening) for layer, opening in zip(layers[1:], openings, strict=True)]
    velocities = _velocities(reaches, layers, before, behind)

    at_ends = [*(overlap @ u for overlap, u in zip(before, velocities, strict=True)), nothing]
    at_starts = [nothing, *(overlap @ u for overlap, u in zip(behind, velocities, strict=True))]
    reflected = 1 - at_ends[0][0] * _response(layers[0], np.inf, 0)[0]
    passed = at_starts[-1][0] * _response(layers[-1], np.inf, 0)[0]
    transmitted = passed * layers[-1].at_surface()[0] / layers[0].at_surface()[0]
    solved = tuple(map(_Solved, reaches, layers, at_starts, at_ends))
    return Scattering(float(abs(reflected)), float(abs(transmitted)), solved)


def _velocities(
    reaches: list[Reach], layers: list[Modes], before: list[Floats], behind: list[Floats]
) -> list[Complexes]:
    """Each opening is tied only to its neighbours: eliminate them in turn, then substitute back."""
    lengths = [reach.end - reach.start for reach in reaches]
    near = [_response(layer, length, 0) for layer, length in zip(layers, lengths, strict=True)]
    sweep, tie = [], np.empty(0)
    for i, (left, right) in enumerate(zip(before, behind, strict=True)):
        own = (left.T * near[i]) @ left + (right.T * near[i + 1]) @ right
        drive = 2 * left[0] + 0j
        if sweep:
            own, drive = own - tie.T @ sweep[-1][:, 1:], tie.T @ sweep[-1][:, 0]
        tie = np.empty((len(own), 0))
        if i + 1 < len(before):
            tie = (right.T * _response(layers[i + 1], lengths[i + 1], lengths[i + 1])) @ before[i + 1]
        sweep.append(np.linalg.solve(own, np.column_stack([drive, tie])))
    velocities = [sweep[-1][:, 0]]
    for solved in reversed(sweep[:-1]):
        velocities.append(solved[:, 0] + solved[:, 1:] @ velocities[-1])
    return velocities[::-1]
