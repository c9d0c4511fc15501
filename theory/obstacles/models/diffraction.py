"""Kd round a breakwater's tip, behind a gap or a detached barrier, by adding Sommerfeld's solution at each tip."""

import numpy as np

from ....plumbing import Complexes, Floats, Values
from ...waves.dispersion import wavenumber
from ..coastal import Breakwater
from ..diffraction import DiffractionField, components
from ..obstacle import Obstacle
from ..predictions import Case, Prediction
from ..scattering import scatter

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
