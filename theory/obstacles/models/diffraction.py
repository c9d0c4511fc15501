"""Diffraction round the tips of a thin barrier (Sommerfeld, 1896; Penney and Price, 1952). Time runs as exp(-i w t).

Kd round a breakwater's tip, behind a gap or a detached barrier, by adding Sommerfeld's solution at each tip.
"""

from functools import cache

import numpy as np

from ....plumbing import Complexes, Floats, Values
from ...waves.dispersion import wavenumber
from ...waves.spectra import jonswap, spreading
from ..obstacle import Breakwater, Obstacle
from ..predictions import Case, Prediction
from ..scattering import scatter

# In single precision, which is for maps, Fresnel's integrals come from a table of this many values.
_TABLE = 1 << 15


def _edge_wave(sigma: Floats) -> Complexes:
    """Φ(-σ) exp(-iπσ²/2), for σ of zero or more: the wave from the tip, which changes only slowly."""
    from scipy.special import wofz  # slow to import

    return wofz((1 + 1j) * np.sqrt(np.pi) / 2 * sigma) / 2


@cache
def _table() -> Complexes:
    share = np.arange(_TABLE + 1) / _TABLE
    return np.append(_edge_wave(share[:-1] / (1 - share[:-1])), 0).astype(np.complex64)


def _turned(angle: Floats) -> Complexes:
    """exp(i angle). This is many times quicker in single precision."""
    turned = np.empty(angle.shape, np.result_type(angle, np.complex64))
    turned.real, turned.imag = np.cos(angle), np.sin(angle)
    return turned


def _lit(sigma: Floats, plane: Complexes, from_the_tip: Complexes) -> Complexes:
    """Φ(σ) times a plane wave: that wave where it reaches, less or plus the tip's own."""
    size = np.abs(sigma)
    own = (
        _table()[(_TABLE * size / (1 + size) + 0.5).astype(np.int32)] if sigma.dtype == np.float32 else _edge_wave(size)
    )
    own *= from_the_tip
    return np.where(sigma > 0, plane - own, own)


class DiffractionField:
    """The places (x, y) round a breakwater, at which each wave's elevation is then found."""

    def __init__(self, breakwater: Breakwater, x: Floats, y: Floats) -> None:
        self._gap, self._x, self._y, self._tips = breakwater.gap, x - breakwater.x, y, []
        # Each tip has its barrier on the side of lower y, or is the mirror image of one that has.
        for end, side in zip(breakwater.ends, (1, -1) if breakwater.gap else (-1, 1), strict=True):
            if np.isfinite(end):
                angle = np.arctan2(side * (y - end), self._x)
                half = np.where(angle < -np.pi / 2, angle + 2 * np.pi, angle) / 2
                r = np.hypot(self._x, y - end)
                self._tips.append((end, side, r, np.sqrt(r) * np.sin(half), np.sqrt(r) * np.cos(half)))

    def elevation(self, k: float, direction: float, r: complex, t: complex) -> Complexes:
        """For a wave of unit amplitude, whose `direction` is in radians. `r` and `t` are the section's."""
        along, across = float(k * np.cos(direction)), float(k * np.sin(direction))
        sideways = _turned(across * self._y)
        onward = _turned(along * self._x)
        incident, mirrored = onward * sideways, onward.conj() * sideways
        # Two tips count the open water twice, or else an endless barrier.
        whole = incident if self._gap else np.where(self._x >= 0, t * incident, incident + r * mirrored)
        total = (1 - len(self._tips)) * whole
        for end, side, distance, sine, cosine in self._tips:
            s, c = (float(2 * np.sqrt(k / np.pi) * each(side * direction / 2)) for each in (np.sin, np.cos))
            from_the_tip = _turned(float(k) * distance + across * float(end))
            total += t * incident + (1 - t) * _lit(sine * c - cosine * s, incident, from_the_tip)
            if r:
                total += r * _lit(sine * s - cosine * c, mirrored, from_the_tip)
        return total


def components(count: int, tp: float, gamma: float, direction: float, s: float | None) -> tuple[Floats, Floats]:
    """Frequencies (Hz) and directions (radians) that each stand for an equal share of a sea's variance.

    They lie on a lattice with the golden ratio, which covers both evenly with few waves.
    """
    shares, f = (np.arange(count) + 0.5) / count, np.linspace(0.5, 3, 1001) / tp
    density = np.asarray(jonswap(f, 1.0, tp, gamma))
    frequency = np.interp(shares, (np.cumsum(density) - density / 2) / density.sum(), f)
    if s is None:
        return frequency, np.full(count, np.radians(direction))
    angles = np.linspace(-89.99, 89.99, 3601)
    spread = np.asarray(spreading(angles, direction, s))
    order = np.argsort(np.argsort(np.arange(count) * (np.sqrt(5) - 1) / 2 % 1))
    return frequency, np.radians(np.interp(shares[order], (np.cumsum(spread) - spread / 2) / spread.sum(), angles))


# Adding two tips holds for a gap, and for a detached barrier, of at least these many wavelengths.
NARROWEST, SHORTEST = 0.25, 1.0
# A sea is this many waves at a few places, and fewer on a map, which has over this many places.
_WAVES, _WAVES_ON_A_MAP, _A_MAP = 1597, 987, 2000
RANGE = (
    "small waves on a level bed, far from the basin's walls, within 60° of head on; a gap of over a quarter of a "
    "wavelength, or a detached barrier of over one"
)


def section_coefficients(breakwater: Breakwater, depth: float, frequency: Floats, gravity: float) -> Complexes:
    """(frequency, R and T), referred to its centre. A box is solved for a few frequencies, and for head-on waves."""
    if not breakwater.draft:
        return np.tile([breakwater.reflection + 0j, breakwater.transmission], (frequency.size, 1))
    box, far, found = Obstacle.barrier(depth, breakwater.draft, breakwater.length), breakwater.length + 15 * depth, []
    nodes = np.unique(np.linspace(frequency.min(), frequency.max(), 30))
    for f in nodes.tolist():
        wave = np.exp(1j * wavenumber(2 * np.pi * f, depth, gravity=gravity) * far)
        front, behind = np.asarray(scatter(box, 1 / f, gravity=gravity).elevation([-far, far]))
        found.append([(front - 1 / wave) / wave, behind / wave])
    return np.array([np.interp(frequency, nodes, each) for each in np.array(found).T]).T


def predict(case: Case) -> Prediction | None:
    """There is no Kt: behind a barrier, the height differs from place to place."""
    if not isinstance(breakwater := case.obstacle.coastal, Breakwater):
        return None
    depth, way = case.obstacle.depths[2], case.seaway

    def pattern(x: Values, y: Values) -> Values:
        x, y = np.broadcast_arrays(x, y)
        kind, count = (np.float32, _WAVES_ON_A_MAP) if x.size > _A_MAP else (float, _WAVES)
        one = np.array([1 / case.period]), np.radians([way.direction])
        frequency, direction = (
            components(count, case.period, way.gamma, way.direction, way.spreading) if way.sea else one
        )
        k = np.asarray(wavenumber(2 * np.pi * frequency, depth, gravity=case.gravity))
        plan, total = DiffractionField(breakwater, x.astype(kind).ravel(), y.astype(kind).ravel()), np.zeros(x.size)
        for each, angle, (r, t) in zip(
            k, direction, section_coefficients(breakwater, depth, frequency, case.gravity).tolist(), strict=True
        ):
            eta = plan.elevation(each, angle, r, t)
            total += eta.real**2 + eta.imag**2
        return np.sqrt(total / k.size).reshape(x.shape)[()]

    places = np.array([(x, y) for _, x, y in breakwater.probes]).reshape(-1, 2).T
    kd = (
        dict(zip((name for name, *_ in breakwater.probes), np.asarray(pattern(*places)).tolist(), strict=True))
        if places.size
        else {}
    )
    size = (breakwater.ends[1] - breakwater.ends[0]) * case.k(depth) / (2 * np.pi)
    level = len({depth for _, depth in case.obstacle.points}) == 1
    valid = level and abs(way.direction) <= 60 and size >= (NARROWEST if breakwater.gap else SHORTEST)
    return Prediction(place="behind", valid=valid, range=RANGE, kd=kd, pattern=pattern)
